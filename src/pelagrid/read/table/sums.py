"""Refuse rows that seem to add up others, but cannot be left out for certain."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.errors import InputError
from pelagrid.names import fold
from pelagrid.read.table import furniture
from pelagrid.read.table.rows import Rows
from pelagrid.read.table.typed import cell_text

_ROWS_COMPARED = 20
# A spreadsheet saves each value as it is shown, so the rounded rows may not quite add up.
_TOLERANCE = 1e-3
_ALL_FLEETS = re.compile(
    r"(grand |sub ?)?total(s|es| general)?|(all|total)( (fleets|flags|countries))?"
    r"|tod[oa]s|tou(te)?s"
)


def separate_fleets(rows: Rows, column: str) -> pd.Categorical:
    """A column of fleets, none of which may stand for the others together."""
    names = rows.text(column)
    totals = [name for name in names.categories if _ALL_FLEETS.fullmatch(fold(name))]
    if totals and set(names.categories) - {"", *totals}:
        raise rows.error(
            int((names == totals[0]).argmax()),
            f"{column} is {totals[0]!r}, so this row looks like a total of others.",
            "Delete such rows, which would count twice. If it is a fleet, rename it.",
        )
    return names


def refuse_sum(
    last: Rows, columns: list[str], again: Callable[[list[str]], Iterable[Rows]]
) -> None:
    """Raise if the final row has a gap, and holds only sums, labels and the year of the others.

    `last` is the table's last chunk. `again` reads the table once more, which is seldom needed.
    """
    ends = {
        name: [cell_text(cell).strip() for cell in last.cells(name)[-_ROWS_COMPARED:].to_pylist()]
        for name in columns
    }
    gaps = [name for name, cells in ends.items() if _ends_in_gap(cells)]
    figures = [name for name, cells in ends.items() if _ends_in_new_figure(cells)]
    if not gaps or not figures:
        return
    try:
        is_total = _sums_its_group(last, gaps[0], figures) or _sums_all(last, figures, again)
    except InputError:
        return  # These are not all numbers, which is for the reader to judge.
    if is_total:
        raise last.error(
            len(last) - 1,
            f"this looks like a row of totals, since {figures[0]} is the sum of rows above "
            f"and it has no {gaps[0]}.",
            "Delete it. If it is a row of data, move it up.",
        )


def _sums_its_group(last: Rows, gap: str, figures: list[str]) -> bool:
    """Whether the final row adds up those since an earlier gap, or all those without a gap."""
    is_full = np.append(last.text(gap)[:-1] != "", True)
    earlier = np.flatnonzero(~is_full)
    return bool(len(earlier)) and any(
        all(_is_sum(last.numbers(name)[group]) for name in figures)
        for group in (is_full, slice(earlier[-1] + 1, None))
    )


def _sums_all(last: Rows, figures: list[str], again: Callable[[list[str]], Iterable[Rows]]) -> bool:
    if not all(_could_be_sum(last.numbers(name)) for name in figures):
        return False
    parts = [[rows.numbers(name) for name in figures] for rows in again(figures)]
    return all(_is_sum(np.concatenate(column)) for column in zip(*parts, strict=True))


def _ends_in_gap(cells: list[str]) -> bool:
    *above, last = map(furniture.is_filler, cells)
    return last and (not above or not all(above))


def _ends_in_new_figure(cells: list[str]) -> bool:
    return furniture.is_figure(cells[-1]) and cells[-1] not in cells[-2:-1]


def _could_be_sum(values: NDArray[np.float64]) -> bool:
    return bool(np.nansum(values[:-1]) <= values[-1] + _TOLERANCE * abs(values[-1]))


def _is_sum(values: NDArray[np.float64]) -> bool:
    above = np.nan_to_num(values[:-1])
    return bool(np.count_nonzero(above) > 1 and np.isclose(above.sum(), values[-1], _TOLERANCE, 0))
