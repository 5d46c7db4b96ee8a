"""Read SAFE's inputs from a table with a row for each fleet."""

import math
from dataclasses import dataclass
from typing import Any

from pelagrid.errors import InputError
from pelagrid.names import fold, listed, match
from pelagrid.read.table import Header, Rows, open_table
from pelagrid.read.table.opener import TableSource

COMPONENTS = ("availability", "encounterability", "selectivity", "post_capture_mortality")
FATES = ("kept", "dead", "lost", "unknown", "released")
_WEIGHTS = {
    "catch": ("catch", "catch_t", "catch_total_t"),
    "effort": ("effort", "effort_hooks", "hooks"),
}
_ENDS = ("_low", "_high")


@dataclass(frozen=True)
class FleetTable:
    """Each fleet's inputs, and the availability in the row of the fleets combined."""

    fleets: dict[str, dict[str, Any]]
    availability: Any
    notes: list[str]


def read_safe_fleets(source: TableSource, *, stock: str | None = None) -> FleetTable:
    """The rows of one stock. The row `all`, or one marked `is_combined`, is not a fleet."""
    table = open_table(source, recognise=lambda header: header.has("fleet"))
    table, header = table.with_options(keep_sums=True), table.header
    rows = table.read([name for name in header.columns if name.strip()])
    numbers, names = _numbers(rows), rows.text("fleet")
    spatial = rows.text("spatial_fleet") if header.has("spatial_fleet") else None
    entries: dict[str, dict[str, Any]] = {}
    for index in _rows_of_stock(rows, stock):
        cells = {key: float(v[index]) for key, v in numbers.items() if not math.isnan(v[index])}
        name = "all" if cells.get("is_combined") or fold(names[index]) == "all" else names[index]
        if not name or fold(name) in map(fold, entries):
            cause = f"the fleet {name!r} is repeated." if name else "the fleet has no name."
            raise rows.error(index, cause, "Give each fleet one row, with its name.")
        entries[name] = _entry(cells, rows, index)
        if spatial is not None and spatial[index]:
            entries[name]["spatial_fleet"] = spatial[index]
    combined, notes = entries.pop("all", {}), table.notes
    if combined.keys() - {"availability"}:
        notes.append(f"{table.label}: of the combined row, only availability is read.")
    if unused := _unused(header, list(numbers)):
        notes.append(f"{table.label}: these columns are not used: {listed(unused)}.")
    return FleetTable(entries, combined.get("availability"), notes)


def _numbers(rows: Rows) -> dict[str, Any]:
    shares = ["is_combined", *(name + end for name in COMPONENTS for end in ("", *_ENDS))]
    remedy = "Write a proportion from 0 to 1, such as 0.31."
    found = {
        name: rows.shares(name, maximum=1, remedy=remedy)
        for name in shares
        if rows.header.has(name)
    }
    for name, synonyms in ({fate: (fate,) for fate in FATES} | _WEIGHTS).items():
        columns = list(filter(None, map(rows.header.find, synonyms)))
        if len(columns) > 1:
            raise InputError(f"{rows.label}: {name} could be {listed(columns)}.\nKeep just one.")
        if columns:
            found[name] = rows.numbers(columns[0], minimum=0)
    return found


def _unused(header: Header, read: list[str]) -> list[str]:
    known = ["fleet", "spatial_fleet", "stock", "area", *read, *sum(_WEIGHTS.values(), ())]
    used = set(map(header.find, known))
    return [name for name in header.columns if name.strip() and name not in used]


def _rows_of_stock(rows: Rows, stock: str | None) -> list[int]:
    column = rows.header.find("stock", "area")
    stocks = list(rows.text(column)) if column else [""] * len(rows)
    known = list({fold(name): name for name in stocks}.values())
    if len(known) > 1 and "" in known:
        raise rows.error(stocks.index(""), f"{column} is empty.", "Fill it in on every row.")
    if stock is None and len(known) > 1:
        raise InputError(f"{rows.label} has several stocks.\nChoose a stock: {listed(known)}.")
    if stock is None or column is None:
        return list(range(len(rows)))
    chosen = fold(match(stock, known, "stock", rows.label))
    return [index for index, name in enumerate(stocks) if fold(name) == chosen]


def _entry(cells: dict[str, float], rows: Rows, index: int) -> dict[str, Any]:
    entry: dict[str, Any] = {key: cells[key] for key in (*COMPONENTS, *_WEIGHTS) if key in cells}
    for name in COMPONENTS:
        ends = tuple(cells[name + end] for end in _ENDS if name + end in cells)
        if len(ends) == 1 or (ends and name in entry):
            raise rows.error(index, f"give either {name}, or both {name}_low and {name}_high.")
        if ends:
            entry[name] = ends
    if fates := {fate: cells[fate] for fate in FATES if fate in cells}:
        if "post_capture_mortality" in entry:
            raise rows.error(index, "give post_capture_mortality or counts of fates, not both.")
        entry["post_capture_mortality"] = fates
    return entry
