"""Any table of squares or positions with effort or catch."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.geo.projection import is_lonlat, parse_crs, points_to_lonlat
from pelagrid.names import counted, listed
from pelagrid.read.fishing import cwp, fields, plain_catch, synonyms
from pelagrid.read.fishing.anchors import Coordinates, Placement, require_one_grid, settle
from pelagrid.read.fishing.layout import Reading
from pelagrid.read.fishing.options import Options
from pelagrid.read.fishing.places import distinct_places
from pelagrid.read.fishing.schemes import NO_EFFORT
from pelagrid.read.fishing.squares import Boxes, boxes
from pelagrid.read.table import Rows, Table
from pelagrid.read.table.sums import separate_fleets

NAME = "plain table"
# What `Effort.to_dataframe` writes beside its squares, so that such a table reads back whole.
_MONTH_SPAN = ("first_month", "last_month")
_WITHHELD = "withheld"


def read(table: Table, options: Options, *, with_catch: bool = False) -> Reading:
    """Every row of the table. Its anchor may depend on all of them."""
    header, label = table.header, table.label
    roles, extras = _columns(table, options, with_catch=with_catch)
    catches = plain_catch.catches(header, roles, label) if with_catch else None
    species = None if with_catch else synonyms.species_column(header)
    others = catches.columns if catches else filter(None, [species])
    rows = table.read([*roles.values(), *extras.values(), *others])
    reading = _reading(rows, roles, extras, options, lambda found: _settled(found, options))
    return replace(
        reading,
        notes=(*reading.notes, *_by_species(rows, reading.records, species)),
        caught=catches.read(rows, reading.records) if catches else None,
    )


def chunk_reader(table: Table, options: Options) -> tuple[list[str], Callable[[Rows], Reading]]:
    """The columns of effort, and how to read any chunk of them. The anchor takes a pass first."""
    roles, extras = _columns(table, options, with_catch=False)
    place = _placing(table, roles, options)
    columns = [*roles.values(), *extras.values()]
    return columns, lambda rows: _reading(rows, roles, extras, options, place)


def _columns(
    table: Table, options: Options, *, with_catch: bool
) -> tuple[dict[str, str], dict[str, str]]:
    roles = synonyms.roles(table.header, options, table.label, with_catch=with_catch)
    own = {name: table.header.find(name) for name in (*synonyms.BOX, *_MONTH_SPAN, _WITHHELD)}
    has_boxes = not {"lon", "cwp"} & set(roles)
    return roles, {name: column for name, column in own.items() if column and has_boxes}


def _settled(found: Coordinates, options: Options) -> Placement:
    return settle(found, options.square, options.anchor)


def _placing(
    table: Table, roles: dict[str, str], options: Options
) -> Callable[[Coordinates], Placement]:
    """One placement for every chunk of a table."""
    if "lon" not in roles or options.anchor == "point" or _is_projected(options):
        return lambda found: _settled(found, options)
    places, is_complete = distinct_places(table, roles)
    placement = _settled(places, options)
    if is_complete:
        return lambda _: placement
    note = f"that reading rests on the first {places.counts.sum():,} positions."
    sampled = replace(placement, notes=(*placement.notes, note))

    def checked(found: Coordinates) -> Placement:
        if sampled.square:
            require_one_grid(found, sampled.square, places)
        return sampled

    return checked


def _is_projected(options: Options) -> bool:
    return options.crs is not None and not is_lonlat(options.crs)


def _reading(
    rows: Rows,
    roles: dict[str, str],
    extras: dict[str, str],
    options: Options,
    place: Callable[[Coordinates], Placement],
) -> Reading:
    amounts, unit_notes = _effort(rows, roles, extras)
    notes: tuple[str, ...] = ()
    at_origin = 0
    if "lon" not in roles:
        placed = _own_squares(rows.label, rows, roles, extras, options)
    elif _is_projected(options):
        placed, notes = _reprojected(rows.label, rows, roles, options)
    else:
        lon, lat = rows.degrees(roles["lon"], "lon"), rows.degrees(roles["lat"], "lat")
        placement = place(Coordinates.of(rows.label, rows, lon, lat, amounts["effort"]))
        placed, notes = boxes(rows, lon, lat, placement.square, placement.anchor), placement.notes
        at_origin = int(np.sum((lon == 0) & (lat == 0))) if placement.anchor == "point" else 0
    period, month_problem = _period(rows, roles, extras)
    names: dict[str, Any] = {
        role: read(rows, roles[role])
        for role, read in {"fleet": separate_fleets, "gear": Rows.text}.items()
        if role in roles
    }
    records = pd.DataFrame(amounts | placed | names | period)
    used = listed(f"{role}={name}" for role, name in roles.items())
    notes = (f"columns read: {used}.", *notes, *unit_notes)
    return Reading(records, notes, month_problem, at_origin=at_origin)


def _effort(
    rows: Rows, roles: dict[str, str], extras: dict[str, str]
) -> tuple[dict[str, Any], tuple[str, ...]]:
    """The `effort`, `withheld` and `unit` of each row. With no column, it is unknown."""
    if "effort" in roles:
        effort = fields.amounts(rows, roles["effort"])
        unit, notes = _unit(rows, roles, len(rows))
    else:
        effort, unit, notes = NO_EFFORT.read(rows), NO_EFFORT.units(rows), ()
    withheld = np.isnan(effort)
    if _WITHHELD in extras:
        withheld |= _marked(rows, extras[_WITHHELD]) & (effort == 0)
    return {"effort": np.nan_to_num(effort), "withheld": withheld, "unit": unit}, notes


def _by_species(rows: Rows, records: pd.DataFrame, species: str | None) -> tuple[str, ...]:
    """A warning where a long table seems to give the same effort again for each species."""
    if species is None:
        return ()
    distinct = records.assign(species=rows.text(species))[records["effort"] > 0].drop_duplicates()
    if not (again := distinct.drop(columns="species").duplicated().sum()):
        return ()
    return (
        warn(
            f"{rows.label}: the same effort appears again under another {species} in "
            f"{counted(again, 'row')}, and is added. If it is one fishing, keep one row."
        ),
    )


def _reprojected(
    label: str, rows: Rows, roles: dict[str, str], options: Options
) -> tuple[Boxes, tuple[str, ...]]:
    system = parse_crs(options.crs)
    # Values in other degrees may well be a grid's, so they are positions only when said to be.
    stated = options.anchor == "point" or (system.is_projected and options.anchor is None)
    if options.square is not None or not stated:
        raise InputError(
            f"{label}: coordinates in {system.name} can only be read as positions, since squares "
            "are in WGS84 degrees.\nFor positions give --anchor point; for squares leave out --crs."
        )
    x, y = (rows.numbers(roles[axis], required=False) for axis in ("lon", "lat"))
    given = ~np.isnan(x) & ~np.isnan(y)
    looks_like_degrees = (np.abs(x[given]) <= 360).all() and (np.abs(y[given]) <= 90).all()
    if system.is_projected and given.any() and looks_like_degrees and (x[given] != 0).any():
        raise InputError(
            f"{label}: every coordinate is small enough to be in degrees, but {system.name} is "
            "projected.\nLeave out --crs for longitudes and latitudes."
        )
    lon, lat = points_to_lonlat(x, y, system)
    for row in np.flatnonzero(given & np.isnan(lon))[:1]:
        raise rows.error(
            int(row),
            f"{x[row]:.10g}, {y[row]:.10g} is off the map of {system.name}.",
            "Correct the row, or name the right system: --crs EPSG:NUMBER",
        )
    note = f"coordinates are read as exact positions in {system.name}."
    return boxes(rows, lon, lat, 0.0, "point"), (note,)


def _own_squares(
    label: str, rows: Rows, roles: dict[str, str], extras: dict[str, str], options: Options
) -> Boxes:
    if options.square or options.anchor or not (options.crs is None or is_lonlat(options.crs)):
        raise InputError(
            f"{label}: each row gives its own square, so --square, --anchor and "
            "--crs do not apply.\nLeave them out."
        )
    return cwp.read(rows, roles["cwp"]) if "cwp" in roles else _given_boxes(rows, extras)


def _given_boxes(rows: Rows, columns: dict[str, str]) -> Boxes:
    west, south = rows.degrees(columns["west"], "lon"), rows.degrees(columns["south"], "lat")
    width, height = (
        rows.numbers(columns[side], minimum=0, maximum=180, required=False, what=side)
        for side in ("width", "height")
    )
    missing = np.isnan(west) | np.isnan(south)
    fits = (south + height <= 90 + 1e-9) & ((width > 0) == (height > 0)) & ~np.isnan(width)
    for row in np.flatnonzero(~fits & ~missing)[:1]:
        raise rows.error(
            int(row),
            f"a square {width[row]:g}° wide and {height[row]:g}° high cannot start at latitude "
            f"{south[row]:g}.",
            "Give both sides in degrees, or 0 for both if the row is a position.",
        )
    return {
        "west": np.where(missing, np.nan, west),
        "south": south,
        "width": np.nan_to_num(width),
        "height": np.nan_to_num(height),
    }


def _unit(rows: Rows, roles: dict[str, str], count: int) -> tuple[pd.Categorical, tuple[str, ...]]:
    named = fields.known_unit(roles["effort"])
    if "unit" in roles:
        units = fields.renamed(
            fields.units(rows, roles["unit"]), {fields.UNSTATED: named or fields.UNSTATED}
        )
        for row in np.flatnonzero(units != named)[:1] if named else ():
            raise rows.error(
                int(row),
                f"{roles['unit']} is {units[row]!r}, but the effort's column is {roles['effort']}.",
                f"Rename {roles['effort']} to effort if {roles['unit']} holds its unit, "
                f"or else rename {roles['unit']}.",
            )
        return units, ()
    if named:
        return fields.constant(named, count), (f"the unit, {named}, comes from the column's name.",)
    note = "the unit is unstated; to state it, add a unit column or name the column hooks or sets."
    return fields.constant(fields.UNSTATED, count), (note,)


def _period(
    rows: Rows, roles: dict[str, str], extras: dict[str, str]
) -> tuple[dict[str, Any], str | None]:
    """Year and months, each from its own column where there is one, and else from the date."""
    period: dict[str, Any] = {}
    month_problem = None
    if "date" in roles and not {"year", "month"} <= set(roles):
        dates = rows.dates(roles["date"])
        period["year"] = dates.year
        if "month" not in roles and not (dates.ambiguity and "quarter" in roles):
            period |= dict.fromkeys(_MONTH_SPAN, dates.month)
            month_problem = dates.ambiguity
    if "year" in roles:
        period["year"] = fields.years(rows, roles["year"], required=False)
    if all(name in extras for name in _MONTH_SPAN):
        period |= {name: _whole_months(rows, extras[name]) for name in _MONTH_SPAN}
    elif "first_month" not in period:
        period |= fields.months_covered(
            rows, month=roles.get("month"), quarter=roles.get("quarter"), has_year="year" in period
        )
    return period, month_problem


def _whole_months(rows: Rows, column: str) -> np.ndarray:
    months = rows.numbers(column, minimum=0, maximum=12, whole=True, required=False, what="month")
    return np.nan_to_num(months).astype(np.int64)


def _marked(rows: Rows, column: str) -> np.ndarray:
    marks = pd.Series(rows.text(column)).str.lower()
    is_true = marks.isin(["true", "1", "yes"]).to_numpy()
    for row in np.flatnonzero(~is_true & ~marks.isin(["false", "0", "no", ""]))[:1]:
        raise rows.error(int(row), f"{column} is {marks[row]!r}.", "Write true or false.")
    return is_true
