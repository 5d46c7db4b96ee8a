"""How much of a range is fished, and how much of the fishing is in the range."""

from collections.abc import Sequence
from typing import Any

from pelagrid.errors import InputError, warn
from pelagrid.geo.grid import Grid
from pelagrid.overlap.availability.layers import GriddedAvailability
from pelagrid.overlap.availability.result import Availability
from pelagrid.overlap.batch_table import batch_table
from pelagrid.overlap.footprints import grid_effort
from pelagrid.overlap.gridded_ranges import Gridding, grid_ranges
from pelagrid.overlap.gridded_result import Shapes
from pelagrid.overlap.setup import Setup
from pelagrid.overlap.strata import check_rows
from pelagrid.overlap.zones import Waters, cut_into_zones
from pelagrid.parallel import using


def availability(
    range: Any,
    effort: Any,
    *,
    area: Any = None,
    within: Any = None,
    zones: Any = None,
    zone_column: str | None = None,
    by: str | Sequence[str] = "fleet",
    resolution: float | None = None,
    rule: str = "exact",
    weight: str = "area",
    min_effort: float = 0,
    land: Any = "default",
    indices: bool | None = None,
    workers: int | str = 1,
    scheduler: Any = None,
) -> Availability:
    """Type 1 and Type 2 availability of each species to each fleet.

    Parameters
    ----------
    range
        A `Range`, or anything that `read_range` takes. Each species gets its own rows, and so
        does each threshold of a surface.
    effort
        An `Effort`, or anything that `read_effort` takes. Filter it with `Effort.select`.
    area
        The study area: a name such as "iccat-south", a box (west, south, east, north), a polygon
        file or polygons. Those in a list unite. It has no default, because the range's area
        inside it is the denominator of Type 1.
    within
        Another area, which cuts the first.
    zones
        A polygon file or GeoDataFrame, such as EEZs or stocks. The table gains a `zone` column,
        in which "all" is the whole study area. With no `area`, the zones together are the area.
    zone_column
        The column that names the zones. The default is the only column of text.
    by
        The table's rows, from "fleet", "gear", "year", "quarter" and "month". Each column also
        gets the level "all", which pools its records.
    resolution
        The cell size in degrees. By default it matches the squares with the most effort.
    rule
        "exact" counts the range's true area in a cell. "touched" and "centre" count all of a
        cell's sea if the range touches it, or covers its centre.
    weight
        "area" weighs cells by their sea, and "cells" weighs them equally.
    min_effort
        A cell is fished if its effort is above this.
    land
        "default" for the bundled Natural Earth land, "none", a polygon file or polygons.
    indices
        Whether the table has `type1_density`, `schoener_d` and `bhattacharyya`. By default it has
        them for surfaces and for a single species, but not for a batch of polygon ranges.
    workers
        The number of processes that share the species, or "all" for one on each core.
    scheduler
        The address of a Dask scheduler, or a `distributed.Client`, whose workers share them
        instead. It needs the `dask` extra. The result is the same wherever the work is done.

    Examples
    --------
    >>> import pandas as pd, shapely, pelagrid as pg
    >>> sets = pd.DataFrame({"lon": [-27.5], "lat": [-32.5], "hooks": [1000]})
    >>> effort = pg.read_effort(sets, square=5, anchor="centre")
    >>> result = pg.availability(shapely.box(-30, -35, -10, -30), effort, area="iccat-south")
    >>> result.table[["fleet", "type1", "type2_effort"]]
         fleet  type1  type2_effort
    0  unknown   0.25           1.0
    1      all   0.25           1.0
    """
    if indices not in (None, True, False):
        raise InputError(f"indices is {indices!r}.\nGive True, False or None.")
    with using(workers, scheduler):
        setup = Setup.read(
            range,
            effort,
            area=area,
            within=within,
            land=land,
            zones=zones,
            zone_column=zone_column,
            by=by,
            resolution=resolution,
            rule=rule,
            weight=weight,
            min_effort=min_effort,
        )
        return _measure(setup, indices)


def _measure(setup: Setup, indices: bool | None) -> Availability:
    ranges, study_area, conventions = setup.ranges, setup.area, setup.conventions
    sea = study_area.sea(Grid(conventions.resolution))
    whole = Waters(study_area, sea)
    parts, notes = cut_into_zones(whole, setup.zones.shapes) if setup.zones else ((), [])
    check_rows(len(ranges), len(parts), setup.strata)
    footprints = grid_effort(setup.effort, setup.strata, study_area, sea)
    footprints.check_comparable(conventions.min_effort)
    if indices is None:
        indices = len(ranges) == 1 or any(one.surface is not None for one in ranges._members)
    gridding = Gridding(whole, parts, conventions, with_density=indices)
    gridded = grid_ranges(ranges, gridding)
    table = batch_table(ranges, gridded, footprints, gridding)

    notes += [*footprints.notes, *(note for one in gridded for note in one.notes)]
    if not footprints.row.size:
        notes.append(warn("None of the selected effort is in the study area: see the ledger."))
    provenance = setup.provenance(notes, {"indices": bool(indices)})
    shapes = Shapes(
        {member.label: member.geometry for member in ranges._members},
        study_area.geometry,
        study_area.land,
        {part.area.name: part.area.geometry for part in parts},
    )
    layers = GriddedAvailability(sea, gridded, footprints, conventions)
    return Availability(table, footprints.ledger, layers.dataset, shapes, provenance)
