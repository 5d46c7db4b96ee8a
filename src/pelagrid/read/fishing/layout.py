"""What a published layout must provide, and the reading that most of them share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.geo.projection import is_lonlat
from pelagrid.names import listed
from pelagrid.read.fishing import fields
from pelagrid.read.fishing.options import Options
from pelagrid.read.fishing.squares import Boxes, boxes, off_grid, wording
from pelagrid.read.table import Header, Rows, Table


@dataclass(frozen=True)
class Reading:
    """A table's rows as the records that `Effort.from_records` takes, with what was assumed."""

    records: pd.DataFrame
    notes: tuple[str, ...] = ()
    month_problem: str | None = None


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


@dataclass(frozen=True)
class Layout:
    """A published layout: how to know it by its header, and how to read a table of it."""

    name: str
    citation: str | None
    recognise: Callable[[Header], bool]
    scheme: Callable[[Table, Options], Scheme]

    def read(self, table: Table, options: Options) -> Reading:
        """Every row of the table."""
        scheme = self.scheme(table, options)
        return Reading(scheme.records(table.read(scheme.columns)), scheme.notes)


@dataclass(frozen=True)
class Measure:
    """Effort as the sum of some columns, times a factor."""

    columns: tuple[str, ...]
    unit: str
    factor: float = 1.0

    def __str__(self) -> str:
        times = f" × {self.factor:g}" if self.factor != 1 else ""
        return f"{' + '.join(map(_one_line, self.columns))}{times}, in {self.unit}"

    def read(self, rows: Rows) -> np.ndarray:
        """The effort of each row, NaN where every column is blank."""
        parts = np.array([fields.amounts(rows, column) for column in self.columns])
        total = np.nansum(parts, axis=0) * self.factor
        return np.where(np.isnan(parts).all(axis=0), np.nan, total)


@dataclass(frozen=True)
class Gridded:
    """The scheme of a table whose rows are squares of one size, named by one anchor.

    `roles` gives the column for `lon`, `lat`, `year` and any of `fleet`, `gear`, `quarter` and
    `month`. `blank_fleets` are the codes that stand for no fleet. A row is withheld when its
    effort is blank, or when both it and the `zero_withholds` measure are zero.
    """

    square: float
    anchor: str
    roles: Mapping[str, str]
    effort: Measure
    gear: str = ""
    zero_withholds: Measure | None = None
    blank_fleets: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        """The columns that `records` needs."""
        witness = self.zero_withholds.columns if self.zero_withholds else ()
        return list(dict.fromkeys([*self.roles.values(), *self.effort.columns, *witness]))

    @property
    def notes(self) -> tuple[str, ...]:
        """The conventions that `records` applies."""
        no_fleet = () if "fleet" in self.roles else ("no column names the fleets.",)
        return (
            f"{_one_line(self.roles['lon'])} and {_one_line(self.roles['lat'])} are the "
            f"{wording(self.square, self.anchor)}; effort is {self.effort}.",
            *no_fleet,
            *self.remarks,
        )

    def records(self, rows: Rows) -> pd.DataFrame:
        """One record for each row."""
        roles, effort = self.roles, self.effort.read(rows)
        count = len(effort)
        fleet = rows.text(roles["fleet"]) if "fleet" in roles else fields.constant("", count)
        gear = rows.text(roles["gear"]) if "gear" in roles else fields.constant(self.gear, count)
        return pd.DataFrame(
            {
                **self._squares(rows),
                "effort": np.nan_to_num(effort),
                "withheld": self._withheld(rows, effort),
                "unit": fields.constant(self.effort.unit, count),
                "fleet": fields.renamed(fleet, dict.fromkeys(self.blank_fleets, "")),
                "gear": gear,
                "year": fields.years(rows, roles["year"], required=True),
                **fields.months_covered(
                    rows, month=roles.get("month"), quarter=roles.get("quarter"), has_year=True
                ),
            }
        )

    def _withheld(self, rows: Rows, effort: np.ndarray) -> np.ndarray:
        if self.zero_withholds is None:
            return np.isnan(effort)
        witness = effort if self.zero_withholds == self.effort else self.zero_withholds.read(rows)
        return np.isnan(effort) | ((effort == 0) & (np.nan_to_num(witness) == 0))

    def _squares(self, rows: Rows) -> Boxes:
        lon, lat = rows.degrees(self.roles["lon"], "lon"), rows.degrees(self.roles["lat"], "lat")
        placed = boxes(rows, lon, lat, self.square, self.anchor)
        for row in off_grid(placed, self.square)[:1]:
            raise rows.error(
                int(row),
                f"longitude {lon[row]:g}, latitude {lat[row]:g} is not one of the "
                f"{wording(self.square, self.anchor)} that this layout gives.",
                "Correct the row. If the coordinates were converted on purpose, rename the "
                "columns to lon, lat and effort, and give --square and --anchor.",
            )
        return placed

    def agreed(self, table: Table, options: Options) -> "Gridded":
        """This scheme, once it is clear that no option contradicts it."""
        given = [
            f"--{name} {value}"
            for name, value, own in (
                ("square", options.square and f"{options.square:g}", f"{self.square:g}"),
                ("anchor", options.anchor, self.anchor),
            )
            if value not in (None, own)
        ]
        given += [
            f"--column {role}={name}"
            for role, name in options.column.items()
            if role != "effort"
            and options.named(table.header, role, table.label) != self.roles.get(role)
        ]
        if options.crs is not None and not is_lonlat(options.crs):
            given.append("--crs")
        if given:
            raise InputError(
                f"{table.label}: {listed(given)} contradicts the file's published layout, in "
                f"which {self.notes[0]}\nLeave that out: it is for plain tables."
            )
        return self


def roles_found(table: Table, options: Options, **spellings: tuple[str, ...]) -> dict[str, str]:
    """The table's column for each role that it has. The analyst may choose another fleet column."""
    found = {role: _first(table.header, names) for role, names in spellings.items()}
    found["fleet"] = options.named(table.header, "fleet", table.label) or found.get("fleet")
    for role in ("lon", "lat", "year"):
        if found[role] is None:
            raise InputError(
                f"{table.label} has a published layout, but lacks its column "
                f"{spellings[role][0]}.\nColumns found: {listed(table.header.columns, most=30)}.\n"
                "Restore the column, or download the file again."
            )
    return {role: column for role, column in found.items() if column is not None}


def measures_found(header: Header, unit: str, *names: str, factor: float = 1) -> dict[str, Measure]:
    """A measure for each of these columns that the table has, by its name."""
    columns = (header.find(name) for name in names)
    return {column: Measure((column,), unit, factor) for column in columns if column}


def chosen(table: Table, options: Options, measures: Mapping[str, Measure]) -> Measure:
    """The measure that the analyst named, or else the first."""
    if "effort" not in options.column:
        return next(iter(measures.values()))
    name = options.column["effort"]
    column = table.header.find(name) or name.strip().lower()
    if column not in measures:
        raise InputError(
            f"{table.label}: {name!r} is not a measure of effort in this layout.\n"
            f"Choose from: {listed(map(_one_line, measures))}."
        )
    return measures[column]


def _first(header: Header, names: tuple[str, ...]) -> str | None:
    return next(filter(None, map(header.find, names)), None)


def _one_line(name: str) -> str:
    return " ".join(name.split())
