"""Settle, once for a whole column, its decimal mark and its order of day and month."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from pelagrid.read.table.body import Body, Note, Options
from pelagrid.read.table.dates import order_shown
from pelagrid.read.table.numbers import mark_shown


class Conventions:
    """What a table's own values show about how it is written. Every chunk gets the same answer."""

    def __init__(self, body: Body, options: Options, note: Note) -> None:
        self._body, self._options, self.note = body, options, note
        self._marks_at_top: dict[int, str | None] = {}
        self._marks: dict[int, str | None] = {}
        self._orders: dict[int, str | None] = {}

    def mark_at_top(self, position: int) -> str | None:
        """The decimal mark, if the column's first rows or the file's format settle it."""
        if position not in self._marks_at_top:
            own = _first(mark_shown, (row[position] for row in self._sample))
            implied = not own and self._body.implies_point and not self._commas_in_numbers
            self._marks_at_top[position] = "." if implied else own
        return self._marks_at_top[position]

    def decimal_mark(self, position: int) -> str | None:
        """The decimal mark shown by the column, or else by all other columns that show one."""
        if position not in self._marks:
            self._marks[position] = (
                self.mark_at_top(position)
                or _first(mark_shown, self._texts([position], r"[.,]"))
                or self._mark_elsewhere
            )
        return self._marks[position]

    def date_order(self, position: int) -> str | None:
        """Whether "day" or "month" comes first, by the first date in the column that shows it."""
        if position not in self._orders:
            self._orders[position] = _first(order_shown, self._texts([position], r"\d"))
        return self._orders[position]

    @cached_property
    def _sample(self) -> list[list[str]]:
        return self._body.sample

    @cached_property
    def _commas_in_numbers(self) -> bool:
        cells = (cell for row in self._sample for cell in row if "," in cell)
        return any(cell.strip(" +-0123456789.,") == "" for cell in cells)

    @cached_property
    def _mark_elsewhere(self) -> str | None:
        marks = {mark_shown(cell) for row in self._sample for cell in row} - {None}
        if not marks:
            everywhere = range(len(self._body.header.columns))
            return _first(mark_shown, self._texts(everywhere, r"\d[.,]\d"))
        return marks.pop() if len(marks) == 1 else None

    def _texts(self, positions: Sequence[int], pattern: str) -> Iterator[str]:
        """The distinct text cells that match, through the whole table."""
        for batch in self._body.batches(positions, self._options, self.note):
            for cells in batch.columns.values():
                if pa.types.is_string(cells.values.type):
                    distinct = pc.unique(cells.typed_in())
                    yield from distinct.filter(
                        pc.match_substring_regex(distinct, pattern)
                    ).to_pylist()


def _first(shown: Callable[[str], str | None], texts: Iterable[str]) -> str | None:
    return next(filter(None, map(shown, texts)), None)
