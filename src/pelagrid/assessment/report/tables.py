"""A data frame as text cells, cut to a readable length and split to fit a page's width."""

import re
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.assessment.report import glossary, numbers
from pelagrid.names import is_number

MOST_ROWS = 60
_ROWS_WHEN_CUT = 40
_PAGE_CHARACTERS = 98  # digits across an A4 page, in the widest of the usual fonts
_GUTTER_CHARACTERS = 2
_WRAPPED_CHARACTERS = 22
_STATED_ONCE = ("stock", "species", "unit", "file", "fleet")
_AMOUNTS = (
    "effort",
    "hooks",
    "removals",
    "rows",
    "catch",
    "estimate",
    "reported",
    "estimated",
    "aic",
    "total",
)
_LABELS = ("threshold", "value", "lon", "lat")
_STRONG = {"kind": ("in use", "span"), "fate": ("read",), "scenario": ("status quo",)}


@dataclass(frozen=True)
class Column:
    """`key` columns say which row is which."""

    heading: str
    cells: list[str]
    numeric: bool
    key: bool

    @property
    def width(self) -> int:
        """The characters that it needs, with its heading and any long text wrapped."""
        longest = max(map(len, self.cells), default=0)
        body = longest if self.numeric else min(longest, _WRAPPED_CHARACTERS)
        heading = max(map(len, re.split(r"[\s-]", self.heading)))
        return max(body, min(heading, _WRAPPED_CHARACTERS)) + _GUTTER_CHARACTERS


@dataclass(frozen=True)
class Layout:
    """`blocks` stand one above another. `constants` are the same in every row."""

    blocks: list[list[Column]]
    strong: list[bool]
    constants: list[tuple[str, str]]
    total_rows: int


def lay_out(frame: pd.DataFrame, kind: str, *, cut: bool) -> Layout:
    """Set a table. If `cut`, a long one keeps only its first rows and its most pooled ones."""
    frame = frame.reset_index(drop=not any(frame.index.names))
    if len(frame):
        frame = frame.loc[:, [not _is_empty_remark(name, frame) for name in frame]]
    once = [name for name in _STATED_ONCE if _is_constant(name, frame)]
    constants = [(glossary.label(name, kind), str(frame[name].iloc[0])) for name in once]
    frame, total_rows = frame.drop(columns=once), len(frame)
    if cut and total_rows > MOST_ROWS:
        kept = _pooling(frame).sort_values(ascending=False, kind="stable").index[:_ROWS_WHEN_CUT]
        frame = frame.loc[kept.sort_values()]
    columns = [_column(name, frame, kind) for name in frame]
    return Layout(_blocks(columns), _strong_rows(frame), constants, total_rows)


def _is_blank(value: Any) -> bool:
    return pd.api.types.is_scalar(value) and (pd.isna(value) or value == "")


def _is_empty_remark(name: object, frame: pd.DataFrame) -> bool:
    return name in ("note", "reason", "flag") and all(map(_is_blank, frame[name]))


def _is_constant(name: str, frame: pd.DataFrame) -> bool:
    if name not in frame or len(frame) < 2 or frame[name].isna().any():
        return False
    return frame[name].nunique() == 1 and not set(frame) <= set(_STATED_ONCE)


def _pooling(frame: pd.DataFrame) -> pd.Series:
    """How many of each row's columns are pooled."""
    return frame.astype(str).eq("all").sum(axis="columns")


def _strong_rows(frame: pd.DataFrame) -> list[bool]:
    marked = [frame[name].isin(values) for name, values in _STRONG.items() if name in frame]
    pooling = _pooling(frame)
    return list(marked[0] if marked and marked[0].any() else pooling > pooling.min())


def _column(name: Any, frame: pd.DataFrame, kind: str) -> Column:
    values = frame[name].tolist()
    cells = [_text(value, name, kind) for value in values]
    heading = numbers.plain(name, year=True) if is_number(name) else glossary.label(name, kind)
    places = [row for row, value in enumerate(values) if is_number(value) and cells[row]]
    if glossary.is_year(name) or name in _LABELS:
        return Column(heading, cells, numeric=name in ("lon", "lat"), key=True)
    if "quantity" in frame:
        # Each row is in a unit of its own.
        texts = [_numbers([values[row]], frame["quantity"].iloc[row])[0] for row in places]
    elif kind == "icm" and str(name).isdigit():
        # The rebuilding table has a column of probabilities for each year.
        texts = _numbers([values[row] for row in places], "p_not_overfished")
    else:
        texts = _numbers([values[row] for row in places], name)
    for row, text in zip(places, texts, strict=True):
        cells[row] = text
    numeric = bool(places) or not any(cells) or all(map(_looks_numeric, cells))
    return Column(heading, cells, numeric, key=not numeric)


def _looks_numeric(cell: str) -> bool:
    return re.fullmatch(r"([<>+−-]?[\d,.]+%?)?", cell) is not None


def _numbers(values: list[float], name: object) -> list[str]:
    if name == "type1_change":
        return numbers.points(values)
    if glossary.is_share(name):
        return numbers.shares(values)
    return numbers.aligned(values, exact=name in _AMOUNTS)


def _text(value: Any, name: object, kind: str) -> str:
    if _is_blank(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if is_number(value):
        return numbers.plain(value, year=glossary.is_year(name))
    if name == "quantity":
        return glossary.label(value, kind)
    return str(value).replace("_", " ") if name in ("state", "choice") else str(value)


def _blocks(columns: list[Column]) -> list[list[Column]]:
    """Columns in even groups that each fit the page, with the leading keys repeated in each."""
    if _width(columns) <= _PAGE_CHARACTERS:
        return [columns]
    keys = columns[:1]
    for column in takewhile(lambda column: column.key, columns[1:]):
        if _width([*keys, column]) > _PAGE_CHARACTERS * 2 / 3:
            break
        keys.append(column)
    rest, room = columns[len(keys) :], _PAGE_CHARACTERS - _width(keys)
    fewest = len(_grouped(rest, room))
    groups = next(g for width in range(room + 1) if len(g := _grouped(rest, width)) == fewest)
    return [keys + group for group in groups]


def _width(columns: list[Column]) -> int:
    return sum(column.width for column in columns)


def _grouped(columns: list[Column], room: int) -> list[list[Column]]:
    groups: list[list[Column]] = [[]]
    for column in columns:
        if groups[-1] and _width([*groups[-1], column]) > room:
            groups.append([])
        groups[-1].append(column)
    return groups
