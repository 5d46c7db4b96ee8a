"""Catch and effort by year and flag, from tables or from an availability result."""

from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models.spatial import Spatial
from pelagrid.names import fold, listed, match
from pelagrid.read.table import UnrecognisedTable, open_table
from pelagrid.read.table.sums import separate_fleets

_YEAR, _FLAG = ("year", "YearC"), ("flag", "FlagName", "fleet")
_TYPE = ("catch_type", "type", "CatchTypeCode")
_AMOUNTS = {"catch": ("catch", "tonnes", "catch_t", "Qty_t"), "effort": ("hooks", "effort")}


def flag_key(name: object) -> str:
    """One key for "U.S.A." and "USA", and for "EU.España" and "EU-Espana"."""
    return "".join(filter(str.isalnum, fold(name)))


def read_amounts(source: Any, amount: str, notes: list[str]) -> pd.DataFrame:
    """The `year`, `flag`, its `key`, the `type` of a catch, and the amount of each row."""
    needed = (_YEAR, _FLAG, _AMOUNTS[amount])
    try:
        table = open_table(source, recognise=lambda head: all(head.find(*n) for n in needed))
    except UnrecognisedTable as error:
        raise InputError(f"{error}\nIt needs the columns year, flag and {needed[2][0]}.") from None
    year, flag, value = (str(table.header.find(*names)) for names in needed)
    kind = table.header.find(*_TYPE) if amount == "catch" else None
    rows = table.read([year, flag, value, *([kind] if kind else [])])
    frame = pd.DataFrame(
        {
            "year": rows.numbers(year, whole=True, required=True, maximum=9999).astype(int),
            "flag": separate_fleets(rows, flag).astype(str),
            "type": rows.text(kind).astype(str) if kind else "catch",
            amount: rows.numbers(value, minimum=0),
        }
    )
    frame["type"] = frame.groupby(frame["type"].map(fold))["type"].transform("first")
    frame["key"] = frame["flag"].map(flag_key)
    faults = {
        "the flag or type is empty.": (frame["key"] == "") | (frame["type"] == ""),
        "this row repeats another's year and flag.": frame.duplicated(["year", "key", "type"]),
    }
    for cause, wrong in faults.items():
        for index in np.flatnonzero(wrong)[:1]:
            raise rows.error(
                index, cause, "Give one row for each year and flag, and type of catch."
            )
    notes += table.notes
    if blank := frame[amount].isna().sum():
        notes.append(f"{table.label}: rows with blank {amount}, taken as unknown: {blank:,}.")
    if frame[amount].isna().all():
        raise InputError(f"{table.label} holds no {amount}.")
    frame.attrs["column"] = value
    return frame


def read_effort(
    effort: Any, in_range: bool, species: str | None, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """The `effort` of each year and flag, and its unit, which is "effort" if none is stated."""
    if isinstance(effort, Spatial):
        rows, unit = _spatial_effort(effort.table, in_range, species)
        return read_amounts(rows, "effort", notes), unit
    if in_range or species:
        raise InputError(
            "in_range and species need a range, and effort is a plain table.\n"
            'Give the result of availability(..., by=["fleet", "year"]) as effort.'
        )
    amounts = read_amounts(effort, "effort", notes)
    return amounts, "hooks" if fold(amounts.attrs["column"]) == "hooks" else "effort"


def _spatial_effort(
    table: pd.DataFrame, in_range: bool, species: str | None
) -> tuple[pd.DataFrame, str]:
    if not {"fleet", "year"} <= set(table):
        raise InputError(
            'effort is not split by fleet and year.\nMake it with by=["fleet", "year"].'
        )
    names = table["species"].unique()
    if in_range and species is None and len(names) > 1:
        raise InputError(f"effort has several ranges: {listed(names)}.\nChoose one with species.")
    table = table[table["species"] == (match(species, names, "species") if species else names[0])]
    for name in table.columns.intersection(["gear", "quarter", "month", "zone"]):
        table = table[table[name] == "all"]
    table = table[(table["fleet"] != "all") & (table["year"] != "all")]
    if in_range and table.duplicated(["fleet", "year"]).any():
        raise InputError("effort has several thresholds.\nMake it with one, to use in_range.")
    table = table.drop_duplicates(["fleet", "year"])
    units = table["unit"][table["effort"] > 0].dropna().unique()
    if table["effort"].isna().all() or len(units) > 1:
        raise InputError('effort has no amounts in one unit.\nSelect one, as in unit="hooks".')
    inside = table["type2_effort"].mask(table["effort"] == 0, 0) if in_range else 1
    unit = str(next(iter(units), "")) or "effort"
    return table[["year", "fleet"]].assign(effort=table["effort"] * inside), unit
