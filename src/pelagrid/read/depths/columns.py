"""Find and read the columns that depth records, tracks and Summary files share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.errors import InputError
from pelagrid.names import match
from pelagrid.read.table import Header, Rows

Roles = dict[str, str]


def _in_metres(*names: str) -> tuple[str, ...]:
    return tuple(name + unit for name in names for unit in ("", " m", " (m)", " [m]"))


_SYNONYMS = {
    "depth": _in_metres("depth", "profundidad", "profondeur"),
    "date": ("timestamp", "datetime", "datetime utc", "date", "date utc", "fecha", "day"),
    "time": ("time", "time utc", "hora"),
    "lon": ("most likely longitude", "longitude", "lon", "long", "location-long", "longitud"),
    "lat": ("most likely latitude", "latitude", "lat", "location-lat", "latitud"),
    "individual": (
        *("individual", "individual-local-identifier", "individual id", "animal id", "animal"),
        *("shark id", "ptt", "deploy id", "tag id", "tag"),
    ),
    "period": ("period", "day night", "day/night", "diel", "diel period"),
    "top": _in_metres("top", "min depth", "depth min", "depth from"),
    "bottom": _in_metres("bottom", "max depth", "depth max", "depth to"),
    "day": ("day",),
    "night": ("night",),
    "share": ("share", "percent", "proportion", "hours"),
}


def checked(column: Mapping[str, str] | None) -> Roles:
    """The `column` option, with each role in its own spelling."""
    if not isinstance(column, Mapping | None):
        raise InputError('column must pair roles with names, such as {"depth": "Pressure"}.')
    return {match(role, _SYNONYMS, "role"): str(name) for role, name in (column or {}).items()}


def find_roles(header: Header, column: Roles | None = None) -> Roles:
    """The column that plays each role, among those that the table has."""
    named = {role: name for role, name in (column or {}).items() if header.has(name)}
    taken = {header.find(name) for name in named.values()}
    found = {role: header.find(*names) for role, names in _SYNONYMS.items()}
    return {role: name for role, name in found.items() if name and name not in taken} | named


def is_series(header: Header) -> bool:
    return header.has("DRange", "Depth", "Day", "Time")


def is_histos(header: Header) -> bool:
    return header.has("HistType", "Bin1", "Date")


def is_histogram(roles: Roles) -> bool:
    amounts = {"day", "night"} <= roles.keys() or {"period", "share"} <= roles.keys()
    return amounts and {"top", "bottom"} <= roles.keys()


def is_readings(roles: Roles) -> bool:
    return "depth" in roles and bool({"date", "time", "period"} & roles.keys())


def is_depth_table(header: Header) -> bool:
    """Whether a table holds depth records. A plain one with positions may as well be points."""
    roles = find_roles(header)
    unplaced = is_readings(roles) and not any(
        word in name.casefold() for name in header.columns for word in ("latitud", "northing")
    )
    unplaced &= "lat" not in roles and not header.has("x", "y")
    return is_series(header) or is_histos(header) or is_histogram(roles) or unplaced


def times(rows: Rows, roles: Roles) -> NDArray[np.datetime64]:
    """Each row's time in UTC, from one column or from a date and a time of day."""
    first, *clock = (roles[role] for role in ("date", "time") if role in roles)
    dates = rows.dates(first, time_column=clock[0] if clock else None)
    if dates.ambiguity:
        raise InputError(dates.ambiguity)
    time = dates.time.astype("datetime64[ms]")
    if clock:
        # A date without its time of day would pass for midnight.
        time[(rows.text(clock[0]) == "") & (time == time.astype("datetime64[D]"))] = "NaT"
    return time


def individuals(rows: Rows, roles: Roles) -> NDArray[Any]:
    """Each row's animal, or "" where none is named."""
    if "individual" not in roles:
        return np.full(len(rows), "", dtype=object)
    return np.asarray(rows.text(roles["individual"]), dtype=object)


def places(rows: Rows, roles: Roles) -> dict[str, NDArray[np.float64]]:
    return {"lon": rows.degrees(roles["lon"], "lon"), "lat": rows.degrees(roles["lat"], "lat")}


def shown(when: Any) -> str:
    return f"{pd.Timestamp(when):%Y-%m-%d %H:%M} UTC"
