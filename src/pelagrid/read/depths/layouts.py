"""Wildlife Computers' Series and Histos, plain depth readings and ready histograms."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.errors import InputError
from pelagrid.names import counted, fold
from pelagrid.read.depths import columns, histos
from pelagrid.read.depths.columns import Roles
from pelagrid.read.files import local_path
from pelagrid.read.table import Header, Rows, Table, UnrecognisedTable, open_tables

SERIES, HISTOS = "Wildlife Computers Series", "Wildlife Computers Histos"
READINGS, HISTOGRAM = "plain depth readings", "ready histogram"
_DEEPEST_M = 11_000
_SENSOR_DRIFT_M = 10
_PERIODS = {"": ""} | {
    word: period
    for period, words in {"day": "day d dia jour", "night": "night n noche nuit"}.items()
    for word in words.split()
}


@dataclass(frozen=True)
class DepthFile:
    """One table of depths.

    Attributes
    ----------
    records
        A row for each of the table's: `line`, `individual`, and `fate`, which is "" if the row
        can be used. Where known, also `time`, `end`, `period`, `lon` and `lat`.
    spans
        `top_m`, `bottom_m` and the `amount` of each record spent between them, indexed by record.
        A reading is one span with no thickness, and a histogram one span for each bin.
    """

    label: str
    layout: str
    path: Path | None
    records: pd.DataFrame
    spans: pd.DataFrame
    notes: list[str]


def read_depth_files(source: Any, column: Mapping[str, str] | None = None) -> list[DepthFile]:
    """Every table of depths in a file, folder, archive or DataFrame."""
    named = columns.checked(column)
    path = None if isinstance(source, pd.DataFrame) else local_path(source)
    try:
        tables = open_tables(source, recognise=lambda header: bool(_layout(header, named)))
    except UnrecognisedTable as error:
        raise InputError(
            f"{error}\nDepths need the columns time and depth, or period and depth, or top, "
            'bottom, day and night. Name others with column={"depth": "NAME"}.'
        ) from None
    # A tag's other files, such as that of sea temperatures, have a time and a depth too.
    own = [table for table in tables if _layout(table.header, named) in (SERIES, HISTOS)]
    return [_read(table, path, named) for table in own or tables]


def _layout(header: Header, named: Roles) -> str:
    roles = columns.find_roles(header, named)
    fits = {
        SERIES: columns.is_series(header),
        HISTOS: columns.is_histos(header),
        HISTOGRAM: columns.is_histogram(roles),
        READINGS: columns.is_readings(roles),
    }
    return next((layout for layout, fit in fits.items() if fit), "")


def _read(table: Table, path: Path | None, named: Roles) -> DepthFile:
    for name in named.values():
        table.header.position(name)
    layout, roles = _layout(table.header, named), columns.find_roles(table.header, named)
    extra = ["HistType", *histos.bin_columns(table.header)] if layout == HISTOS else []
    rows = table.read([*roles.values(), *extra])
    if not len(rows):
        raise InputError(f"{table.label} has a header but no rows.")
    notes: list[str] = []
    reader = {HISTOS: histos.read, HISTOGRAM: _histogram}.get(layout, _readings)
    records, spans = reader(rows, roles, notes)
    records["line"] = rows.lines[records.index]
    records["individual"] = columns.individuals(rows, roles)[records.index]
    if layout == READINGS and "time" in records and "period" not in records:
        notes.append("times that state no zone were taken as UTC.")
    notes = [*table.notes, *(f"{table.label}: {note}" for note in notes)]
    return DepthFile(table.label, layout, path, records, spans, notes)


def _readings(rows: Rows, roles: Roles, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    depth = _depths(rows, roles["depth"], notes)
    records = pd.DataFrame({"fate": np.where(np.isnan(depth), "no depth", "")})
    if "period" in roles:
        records["period"] = _periods(rows, roles["period"])
        records.loc[(records["period"] == "") & (records["fate"] == ""), "fate"] = "no period"
    if {"date", "time"} & roles.keys():
        time = columns.times(rows, roles)
        if (time > time.astype("datetime64[D]")).any():
            records["time"] = time
            records.loc[np.isnat(time) & (records["fate"] == ""), "fate"] = "no time"
        elif "period" not in roles:
            raise InputError(
                f"{rows.label} gives no times of day, so day cannot be told from night.\n"
                'Name their column with column={"time": "NAME"}, or add a period column.'
            )
    if {"lon", "lat"} <= roles.keys():
        records = records.assign(**columns.places(rows, roles))
    return records, pd.DataFrame({"top_m": depth, "bottom_m": depth, "amount": 1.0})


def _depths(rows: Rows, name: str, notes: list[str]) -> NDArray[np.float64]:
    remedy = "Give depths in metres, positive downwards, and leave unknown ones blank."
    depth = rows.numbers(name, minimum=-_SENSOR_DRIFT_M, maximum=_DEEPEST_M, remedy=remedy)
    above = depth < 0
    if above.sum() > (depth > 0).sum():
        raise rows.error(int(above.argmax()), "most depths are negative, like this one.", remedy)
    if above.any():
        notes.append(
            f"{counted(above.sum(), 'reading')} up to {-depth[above].min():g} m above the "
            "surface counted as 0 m."
        )
    return np.maximum(depth, 0)


def _periods(rows: Rows, name: str) -> NDArray[Any]:
    text = rows.text(name)
    for word in text.categories:
        if fold(word) not in _PERIODS:
            raise rows.error(
                int((text == word).argmax()),
                f"{name} is {word[:60]!r}, but it must be day or night.",
                "Correct it, or delete the column to have day and night worked out from the sun.",
            )
    return np.array([_PERIODS[fold(word)] for word in text.categories], dtype=object)[text.codes]


def _histogram(rows: Rows, roles: Roles, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    def amounts(role: str) -> NDArray[np.float64]:
        return rows.shares(roles[role], required=True)

    rows, is_open = rows.without_sign(roles["bottom"], ">")
    top, bottom = (rows.numbers(roles[end], minimum=0, required=True) for end in ("top", "bottom"))
    for index in np.flatnonzero(is_open & (top != bottom))[:1]:
        raise rows.error(index, "the bin has no bottom, but starts elsewhere.", "Correct one end.")
    bins = pd.DataFrame({"top_m": top, "bottom_m": np.where(is_open, np.inf, bottom)})
    for index in np.flatnonzero(bins["top_m"] >= bins["bottom_m"])[:1]:
        raise rows.error(index, "the bin's bottom is not below its top.", "Depths grow downwards.")
    if {"day", "night"} <= roles.keys():
        spans = pd.concat(
            bins.assign(period=part, amount=amounts(part)) for part in ("day", "night")
        )
    else:
        spans = bins.assign(period=_periods(rows, roles["period"]), amount=amounts("share"))
        for index in np.flatnonzero(spans["period"] == "")[:1]:
            raise rows.error(index, "the period is empty.", "Write day or night.")
    animals = columns.individuals(rows, roles)[spans.index]
    for _, own in spans.groupby([animals, spans["period"].to_numpy()]):
        own = own.sort_values("top_m")
        for index in own.index[own["top_m"] < own["bottom_m"].shift()][:1]:
            raise rows.error(
                index, "this bin overlaps another.", "Tell animals apart in an individual column."
            )
    return pd.DataFrame({"fate": ""}, index=bins.index), spans
