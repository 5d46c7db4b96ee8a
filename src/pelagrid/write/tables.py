"""Tables as CSV and JSON, at full precision and safe to open in a spreadsheet."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from pelagrid.names import legible
from pelagrid.write.columns import joined_rows
from pelagrid.write.damage import reading
from pelagrid.write.record import strict_json

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
# Spreadsheets in many countries split on semicolons, and some on tabs.
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')


def csv_text(frame: pd.DataFrame) -> str:
    """`frame` as CSV without its index: undefined values are blank, and empty text is `""`.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    commas = ["," if place else "" for place in range(frame.shape[1])]
    return ",".join(map(_field, frame.columns)) + "\n" + joined_rows(frame, _field, commas, "\n")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write `csv_text` as UTF-8.

    Excel garbles accents without a byte order mark, so a file that is not pure ASCII
    gets one. pandas skips the mark; the csv module needs `encoding="utf-8-sig"`.
    """
    text = csv_text(frame)
    Path(path).write_bytes(legible(text).encode("ascii" if text.isascii() else "utf-8-sig"))


def read_csv(path: str | os.PathLike[str], *, text_columns: Sequence[str]) -> pd.DataFrame:
    """The frame that `write_csv` wrote.

    Those of `text_columns` that the file has stay text, even if they look like numbers.
    """
    import pyarrow as pa
    from pyarrow import csv

    with reading(path):
        table = csv.read_csv(
            pa.BufferReader(Path(path).read_bytes()),
            read_options=csv.ReadOptions(use_threads=False),
            parse_options=csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
            # Unlike pandas, Arrow tells a blank from quoted empty text.
            convert_options=csv.ConvertOptions(
                column_types={_guard(name): pa.string() for name in text_columns},
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
        columns = {}
        for name, column in zip(table.column_names, table.columns, strict=True):
            if pa.types.is_string(column.type):
                texts = [text and unguarded(text) for text in column.to_pylist()]
                column = pa.array(texts, pa.string())
            elif pa.types.is_null(column.type):
                column = column.cast(pa.float64())
            columns[unguarded(name)] = column
        return pa.table(columns).to_pandas()


def json_text(frame: pd.DataFrame) -> str:
    """`frame` as a JSON list with an object for each row, and null for undefined values."""
    keys = [
        f"{',' if place else '  {'}\n    {_json_value(str(name))}: "
        for place, name in enumerate(frame.columns)
    ]
    rows = joined_rows(frame, _json_value, keys, "\n  },\n")
    return f"[\n{rows[:-2]}\n]\n" if rows else "[]\n"


def _json_value(value: object) -> str:
    return strict_json(value)[:-1].replace("\n", "\n    ")


def _field(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return repr(float(value))
    text = _guard(str(value))
    return '"' + text.replace('"', '""') + '"' if not text or _NEEDS_QUOTES.search(text) else text


def _is_formula(text: str) -> bool:
    # Text that already looks guarded is guarded again, which makes the guard reversible.
    bare = text.lstrip("'")
    return bool(_FORMULA.match(bare)) and not _NUMBER.fullmatch(bare)


def _guard(text: str) -> str:
    return f"'{text}" if _is_formula(text) else text


def unguarded(text: str) -> str:
    """Text without the apostrophe that `csv_text` puts before a formula."""
    return text.removeprefix("'") if _is_formula(text) else text
