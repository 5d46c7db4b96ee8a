"""Cells that carry a type, as in workbooks, Parquet files and DataFrames."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pelagrid.read.table.body import Cells

_NUMBERS = (int, float, np.integer, np.floating)


def cell_text(value: Any) -> str:
    """A cell as a person would type it: 6235140.0 is "6235140", and a date is in ISO form."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return str(value).removeprefix("0 days ")
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    return str(value)


def from_objects(values: Sequence[Any]) -> Cells:
    """A column of Python objects of any mix of types."""
    kinds = set(map(type, values))
    if kinds <= {float}:
        return Cells(pa.chunked_array([np.array(values, dtype=np.float64)]))
    texts = pa.chunked_array([list(map(cell_text, values))], pa.string())
    numeric = {kind for kind in kinds if issubclass(kind, _NUMBERS) and kind is not bool}
    if not numeric:
        return Cells(texts)
    stored = [value if type(value) in numeric else np.nan for value in values]
    return Cells(texts, np.array(stored, dtype=np.float64))


def from_arrow(values: pa.Array | pa.ChunkedArray) -> Cells:
    """A typed Arrow column."""
    values = values if isinstance(values, pa.ChunkedArray) else pa.chunked_array([values])
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_float64(kind):
        return Cells(values)
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        # By way of text, so that a 32-bit 0.7 does not become 0.69999999 and change cell.
        return Cells(values.cast(pa.string()).cast(pa.float64()))
    if pa.types.is_timestamp(kind):
        values = values.cast(pa.timestamp(kind.unit)).cast(pa.timestamp("ms"), safe=False)
    try:
        return Cells(values.cast(pa.string()).fill_null(""))
    except pa.ArrowException:
        return from_objects(values.to_pylist())


def from_series(values: pd.Series) -> Cells:
    """A DataFrame's column."""
    kind = values.dtype
    if isinstance(kind, pd.CategoricalDtype):
        kind = kind.categories.dtype
    if kind.kind in "iufbM" or isinstance(kind, pd.StringDtype):
        return from_arrow(pa.array(values))
    return from_objects(values.tolist())
