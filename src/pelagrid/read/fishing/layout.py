"""What a published layout must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from pelagrid.errors import InputError
from pelagrid.read.fishing.catches import Catches, Caught, Mask, Wide
from pelagrid.read.fishing.options import Options
from pelagrid.read.table import Header, Rows, Table


@dataclass(frozen=True)
class Reading:
    """A table's rows as records, with their catch if it was asked for, and what was assumed."""

    records: pd.DataFrame
    notes: tuple[str, ...] = ()
    month_problem: str | None = None
    caught: Caught | None = None
    #: How many positions are exactly 0°, 0°.
    at_origin: int = 0


class Scheme(Protocol):
    """How to read one table. Rows are read independently, so they may come in chunks."""

    @property
    def columns(self) -> list[str]:
        """The columns that `records` needs."""

    @property
    def notes(self) -> tuple[str, ...]:
        """The conventions that `records` applies."""

    def records(self, rows: Rows) -> pd.DataFrame:
        """One record for each row."""

    def month_problem(self, rows: Rows) -> str | None:
        """Why the months cannot be trusted, where dates could be read in two ways."""


@dataclass(frozen=True)
class Layout:
    """A published layout: how to know it by its header, and how to read a table of it.

    `repeats` marks the records that repeat another's effort. A layout that has it needs all its
    rows at once. `no_effort` is the advice for someone who asks a catch-only layout for effort.
    """

    name: str
    citation: str | None
    recognise: Callable[[Header], bool]
    scheme: Callable[[Table, Options], Scheme]
    catches: Callable[[Table], Catches] | None = None
    repeats: Callable[[Rows, pd.DataFrame], Mask] | None = None
    no_effort: str | None = None

    def read(self, table: Table, options: Options, *, with_catch: bool = False) -> Reading:
        """Every row of the table."""
        if self.no_effort and not with_catch:
            raise InputError(
                f"{table.label} is {self.name}, which holds catch and no effort.\n{self.no_effort}"
            )
        scheme = self.scheme(table, options)
        catches = self.catches(table) if with_catch and self.catches else Wide(())
        rows = table.read([*scheme.columns, *catches.columns])
        records = scheme.records(rows)
        if self.repeats:
            records["repeated"] = self.repeats(rows, records)
        caught = catches.read(rows, records) if with_catch else None
        return Reading(records, scheme.notes, scheme.month_problem(rows), caught)
