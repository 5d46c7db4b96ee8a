"""Find out what a file is, and sum up what it holds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from pelagrid.geo.antimeridian import extent
from pelagrid.geo.boxes import box_text
from pelagrid.geo.ellipsoid import area_km2
from pelagrid.geo.land import bundled_land
from pelagrid.layers import ledger
from pelagrid.layers.periods import spans_text
from pelagrid.layers.records import SQUARE
from pelagrid.names import counted, listed
from pelagrid.read.effort import read_effort
from pelagrid.read.files import local_path
from pelagrid.read.range import read_range, summarise_ranges
from pelagrid.read.vector import is_vector
from pelagrid.write.record import RECORD_NAME, read_record

# Past this many species, only the attribute table is read.
_MOST_SHAPES = 30


class Hints(NamedTuple):
    """The reading options that were given."""

    species: list[str] | None
    layer: str | None
    square: float | None
    anchor: str | None
    column: dict[str, str]
    crs: str | None


class Survey(NamedTuple):
    facts: dict[str, str]
    table: pd.DataFrame
    notes: tuple[str, ...]


def survey(source: str, hints: Hints) -> Survey:
    path = local_path(source)
    kind = _result if (path / RECORD_NAME).is_file() else _ranges if is_vector(path) else _effort
    facts, table, notes = kind(path, hints)
    return Survey({"file": path.name, **facts}, table, notes)


def _result(path: Path, hints: Hints) -> Survey:
    record = read_record(path)
    facts = {
        "kind": f"result of {record.get('kind')}",
        "written by": f"pelagrid {record.get('pelagrid_version')}",
        "files": listed(record["files"], most=40),
    }
    sources = pd.DataFrame(record.get("sources"), columns=["role", "name", "layout", "sha256"])
    return Survey(facts, sources, tuple(record.get("notes", ())))


def _ranges(path: Path, hints: Hints) -> Survey:
    table = summarise_ranges(path, layer=hints.layer, column=hints.column)
    facts = {"kind": "range", "layout": table.attrs["layout"], "species": f"{len(table):,}"}
    if len(table) > _MOST_SHAPES and not hints.species:
        hint = "Choose a species with --species to see its area, extent and repairs."
        return Survey(facts, table, (*table.attrs["notes"], hint))
    ranges = read_range(
        path, species=hints.species, layer=hints.layer, column=hints.column, crs=hints.crs
    )
    shapes = pd.DataFrame(
        {
            "species": member.name,
            "area_km2": area_km2(member.geometry),
            "vertices": shapely.get_num_coordinates(member.geometry),
            "extent": member.problem or box_text(*extent(member.geometry)),
        }
        for member in ranges._members
    )
    return Survey(facts, table.merge(shapes, how="right"), ranges.notes)


def _effort(path: Path, hints: Hints) -> Survey:
    effort = read_effort(
        path, square=hints.square, anchor=hints.anchor, column=hints.column, crs=hints.crs
    )
    files, records = effort._files.values(), effort._usable()._records
    totals = effort.to_dataframe().groupby("unit", observed=True)["effort"].sum()
    sizes = records[["height", "width"]].drop_duplicates().sort_values(["height", "width"])
    facts = {
        "kind": "effort",
        "layout": listed(dict.fromkeys(file.source.layout for file in files)),
        "rows": f"{effort._records['rows'].sum():,}",
        "effort": listed(f"{ledger.amount(total)} {unit}" for unit, total in totals.items()),
        "fleets": f"{len(records['fleet'].cat.categories):,}",
        "years": spans_text(effort._years()) or "none given",
        "time step": listed(dict.fromkeys(file.time_step or "mixed" for file in files)),
        "squares": listed(
            f"{high:g}° by {wide:g}°" if wide else "positions" for high, wide in sizes.to_numpy()
        ),
        "extent": _extent_text(records),
        "problems": "; ".join(_problems(effort.ledger, records)) or "none found",
    }
    return Survey(facts, effort._summary(), effort.notes)


def _extent_text(records: pd.DataFrame) -> str:
    if records.empty:
        return "none"
    west, south, width, height = records[list(SQUARE)].drop_duplicates().to_numpy().T
    order = np.argsort(west)
    west, reach = west[order], np.maximum.accumulate((west + width)[order])
    gaps = west - np.append(reach[-1] - 360, reach[:-1])
    widest = int(np.argmax(gaps))
    start = west[widest] if gaps[widest] > 0 else -180
    return box_text(start, south.min(), start + 360 - max(gaps[widest], 0), (south + height).max())


def _problems(account: pd.DataFrame, records: pd.DataFrame) -> list[str]:
    on_land = _is_on_land(records)
    lines = pd.concat(
        [account, ledger.entries(records, ledger.ON_LAND, rows=on_land, effort=on_land)]
    )
    lines = lines[~lines["fate"].isin([ledger.READ, ledger.USED])]
    return [
        f"{counted(line.rows, 'row')} ({ledger.amount(line.effort)} {line.unit}) {line.fate}"
        for line in lines.itertuples()
    ]


def _is_on_land(records: pd.DataFrame) -> np.ndarray:
    """Whether each square is all land. Small squares and positions go by their centres."""
    places = records.groupby(list(SQUARE), sort=False).ngroup().to_numpy()
    west, south, width, height = records[list(SQUARE)].drop_duplicates().to_numpy().T
    land = bundled_land()
    on_land = land.holds(west + width / 2, south + height / 2)
    large = on_land & (width >= 0.1)
    boxes = (edge[large] for edge in (west, south, west + width, south + height))
    on_land[large] = land.sea_km2(*boxes) == 0
    return on_land[places]
