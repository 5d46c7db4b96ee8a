"""Column names, matched however they are spelt."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

from pelagrid.errors import InputError
from pelagrid.names import fold, listed


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return fold(name.replace("\ufeff", "")).replace(" ", "")


class Header:
    """The column names of a table. Case, accents, spaces, `.`, `-` and `_` make no difference."""

    def __init__(self, columns: Iterable[str], label: str = "the table") -> None:
        names = list(columns)
        while names and not names[-1].strip():
            names.pop()
        self.columns = tuple(names)
        self._label = label

    def __repr__(self) -> str:
        return f"Header({listed(self.columns)})"

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.columns):
            positions.setdefault(_key(name), []).append(position)
        return positions

    def has(self, *names: str) -> bool:
        """Whether all of these columns are present."""
        return all(_key(name) in self._positions for name in names)

    def find(self, *synonyms: str) -> str | None:
        """The first of these columns that is present, as the file writes it."""
        for name in synonyms:
            if positions := self._positions.get(_key(name)):
                return self.columns[positions[0]]
        return None

    def position(self, name: str) -> int:
        """Where a column is, from 0. It is an error if there is none, or more than one."""
        positions = self._positions.get(_key(name), [])
        if not positions:
            raise InputError(
                f"{self._label} has no column {name!r}.\n"
                f"Its columns are: {listed(self.columns, most=40)}."
            )
        if len(positions) > 1:
            raise InputError(
                f"{self._label}: columns {listed(position + 1 for position in positions)} are "
                f"each named {name!r}, so it is not clear which to use.\n"
                "Rename or delete all but one."
            )
        return positions[0]
