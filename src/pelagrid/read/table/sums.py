"""Refuse a last row that adds up the others, when no label shows it to be a total."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from pelagrid.errors import InputError
from pelagrid.read.table import furniture
from pelagrid.read.table.rows import Rows
from pelagrid.read.table.typed import cell_text

_ROWS_COMPARED = 20
# A spreadsheet saves each value as it is shown, so the rounded rows may not quite add up.
_TOLERANCE = 1e-3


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
        if not all(_could_be_sum(last.numbers(name)) for name in figures):
            return
        parts = [[rows.numbers(name) for name in figures] for rows in again(figures)]
    except InputError:
        return  # These are not all numbers, which is for the reader to judge.
    if all(_is_sum(np.concatenate(column)) for column in zip(*parts, strict=True)):
        raise last.error(
            len(last) - 1,
            f"this looks like a row of totals, since {figures[0]} is the sum of the rows above "
            f"and it has no {gaps[0]}.",
            "Delete it. If it is a row of data, move it up.",
        )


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
