"""The columns of a table of points, by role."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pelagrid.errors import InputError, warn
from pelagrid.names import counted, fold
from pelagrid.read.table import Rows, Table

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

_TRUE, _FALSE = ("true", "t", "1", "yes", "y"), ("false", "f", "0", "no", "n")


class Fields:
    """Every row of a table. A role may have several columns, best first, or none."""

    def __init__(self, table: Table, roles: Mapping[str, Sequence[str]]) -> None:
        self.label, self.roles = table.label, {r: list(c) for r, c in roles.items() if c}
        self.rows: Rows = table.read([name for names in roles.values() for name in names])
        self.notes: list[str] = []
        self._texts: dict[str, pa.Array] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def name(self, role: str) -> str:
        """The best column for a role."""
        return self.roles[role][0]

    def note(self, text: str, *, warning: bool = False) -> None:
        """Keep a note about this table."""
        text = f"{self.label}: {text}"
        self.notes.append(warn(text) if warning else text)

    def note_rows(self, rows: Mask, text: str) -> None:
        """Warn of some rows, if there are any, with their number and the first."""
        if rows.any():
            cause = f"{text} ({counted(rows.sum(), 'row')} in all)."
            self.notes.append(warn(str(self.rows.error(int(rows.argmax()), cause))))

    def cells(self, column: str) -> pa.Array:
        """A column as trimmed text, with "" for a missing value, all done within Arrow."""
        if column not in self._texts:
            self._texts[column] = self.rows.strings(column)
        return self._texts[column]

    def strings(self, role: str) -> pa.Array:
        """Each row's first value for a role that is not blank."""
        if role not in self:
            return pa.repeat("", len(self))
        found, *others = map(self.cells, self.roles[role])
        for cells in others:
            found = pc.if_else(pc.equal(found, ""), cells, found)
        return found

    def text(self, role: str) -> pd.Categorical:
        """`strings` as a categorical."""
        if role not in self:
            return pd.Categorical.from_codes(np.zeros(len(self), np.int8), pd.Index([""]))
        return categorical(self.strings(role))

    def among(self, role: str, values: Sequence[str]) -> Mask:
        """Whether each row has one of these lower-case values, however it is spaced or cased."""
        return self.translated(role, dict.fromkeys(values, "yes")) == "yes"

    def translated(self, role: str, meanings: Mapping[str, str]) -> pd.Categorical:
        """What each row's value means; "" if it is none of those given."""
        text = self.text(role)
        meant = [meanings.get(fold(value).replace(" ", ""), "") for value in text.categories]
        return pd.Categorical(pd.array(meant, dtype=str)).take(text.codes)

    def says(self, role: str, answer: bool) -> Mask:
        """Whether each row gives this answer. A blank gives neither."""
        if role not in self:
            return np.zeros(len(self), bool)
        true, false = self.among(role, _TRUE), self.among(role, _FALSE)
        text = self.text(role)
        for row in np.flatnonzero(~true & ~false & (text != ""))[:1]:
            cause = f"{self.name(role)} is {text[row][:60]!r}."
            raise self.rows.error(int(row), cause, "Write true or false, or leave it blank.")
        return true if answer else false

    def numbers(self, role: str) -> Floats:
        """Each row's first number for a role. An unreadable one is unknown, with a warning."""
        found = np.full(len(self), np.nan)
        for column in self.roles.get(role, ()):
            found = np.where(np.isnan(found), self._lenient(column), found)
        return found

    def largest(self, role: str) -> Floats:
        """Each row's largest distance for a role."""
        found = np.full(len(self), np.nan)
        for column in self.roles.get(role, ()):
            values = self.rows.numbers(column)
            self.note_rows(values < 0, f"{column} is negative, and was taken as unknown")
            found = np.fmax(found, np.where(values < 0, np.nan, values))
        return found

    def _lenient(self, column: str) -> Floats:
        try:
            return self.rows.numbers(column)
        except InputError:
            text = categorical(self.cells(column))
        values = pd.to_numeric(text.categories, errors="coerce").to_numpy(float)[text.codes]
        lost = ~np.isfinite(values) & (text != "")
        self.note_rows(lost, f"{column} is not a number, and was taken as unknown")
        return np.where(lost, np.nan, values)


def categorical(text: pa.Array) -> pd.Categorical:
    """Arrow text as a categorical."""
    encoded = pc.dictionary_encode(text)
    names = pd.Index(encoded.dictionary.to_pandas(), dtype=str)
    return pd.Categorical.from_codes(encoded.indices.to_numpy(), names, validate=False)


def matches(text: pa.Array, pattern: str) -> Mask:
    """Whether each text holds a regular expression."""
    found: Mask = pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)
    return found
