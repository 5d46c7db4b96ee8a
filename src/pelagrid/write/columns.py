"""A table's rows as text, made a column at a time."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

Spelling = Callable[[object], str]

_ROWS_AT_ONCE = 100_000
# Between these, Arrow writes a float with the digits of `repr` and, like it, no exponent.
_PLAIN_FLOATS = (1e-4, 1e10)
# Equal values of these types are spelt alike, which is not so of 1, 1.0 and True.
_LABEL_TYPES = {str, int, type(None)}


def joined_rows(frame: pd.DataFrame, spell: Spelling, before: Sequence[str], end: str) -> str:
    """Every row as its values, each after its column's text from `before`, and then `end`.

    `spell` gets None for an undefined value, and must spell finite floats as `repr` does.
    """
    *leads, last = _encoded([*before, end])
    nothing, blocks = _encoded([""])[0], []
    for first in range(0, len(frame) if leads else 0, _ROWS_AT_ONCE):
        columns = frame.iloc[first : first + _ROWS_AT_ONCE].items()
        parts = [
            part
            for lead, (_, column) in zip(leads, columns, strict=True)
            for part in (lead, _spelt(column, spell))
        ]
        rows = pc.binary_join_element_wise(*parts, last, nothing)
        blocks.append(b"".join(rows.to_pylist()).decode("utf-8", "surrogatepass"))
    return "".join(blocks)


def _encoded(texts: Sequence[str]) -> pa.Array:
    return pa.array([text.encode("utf-8", "surrogatepass") for text in texts], pa.large_binary())


def _each(values: Sequence[object], spell: Spelling) -> pa.Array:
    return _encoded([spell(None if pd.isna(value) is True else value) for value in values])


def _spelt(column: pd.Series, spell: Spelling) -> pa.Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":
        return _floats(column.to_numpy(np.float64), spell)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu":
        return pa.array(column.to_numpy()).cast(pa.large_string()).cast(pa.large_binary())
    if getattr(column.dtype, "storage", None) == "pyarrow":
        codes, labels = column.factorize(use_na_sentinel=False)
        return _each(list(labels), spell).take(codes)
    values = column.tolist()
    if not set(map(type, values)) <= _LABEL_TYPES:
        return _each(values, spell)
    places = {label: place for place, label in enumerate(dict.fromkeys(values))}
    return _each(list(places), spell).take(np.fromiter(map(places.get, values), np.int64))


def _floats(values: np.ndarray, spell: Spelling) -> pa.Array:
    # Comparing bits keeps -0.0 apart from 0.0.
    codes, bits = pd.factorize(values.view(np.int64))
    distinct = bits.view(np.float64)
    low, high = _PLAIN_FLOATS
    is_plain = (abs(distinct) >= low) & (abs(distinct) < high)
    plain, others = distinct[is_plain], distinct[~is_plain]
    digits = pa.array(plain).cast(pa.large_string()).cast(pa.large_binary())
    endings = _encoded(["", ".0"])
    ending = endings.take((plain == np.floor(plain)).astype(np.int8))
    finite = np.isfinite(others)
    texts = [
        pc.binary_join_element_wise(digits, ending, endings[0]),
        _encoded(list(map(repr, others[finite].tolist()))),
        _each(others[~finite].tolist(), spell),
    ]
    rest = np.flatnonzero(~is_plain)
    place = np.empty(distinct.size, np.int64)
    place[np.concatenate([np.flatnonzero(is_plain), rest[finite], rest[~finite]])] = np.arange(
        distinct.size
    )
    return pa.concat_arrays(texts).take(place[codes])
