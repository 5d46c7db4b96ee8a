"""The `extend` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.groups import Output, RangeReading, Screening
from pelagrid.cli.inputs import Systems, parse_columns
from pelagrid.names import counted

if TYPE_CHECKING:
    import pandas as pd

Resolution = Annotated[
    float, Option("--resolution", metavar="DEGREES", help="The size of the cells to add.")
]
RadiusKm = Annotated[
    float | None, Option("--radius-km", metavar="KM", help="Add geodesic discs instead of cells.")
]
MinRecords = Annotated[
    int, Option("--min-records", metavar="N", help="The accepted points that a piece needs.")
]
MinIndividuals = Annotated[
    int, Option("--min-individuals", metavar="N", help="The animals that a piece needs.")
]


def extend(
    *,
    range: o.RangeFile,
    points: o.PointsFiles,
    species: o.Species = None,
    resolution: Resolution = 5,
    radius_km: RadiusKm = None,
    min_records: MinRecords = 1,
    min_individuals: MinIndividuals = 1,
    release: o.Release = None,
    land: o.Land = "default",
    column: o.Column = None,
    crs: o.Crs = None,
    screening: Screening,
    reading: RangeReading,
    to: Output,
) -> None:
    """Screen tag and sighting positions, and extend a range with those that are accepted."""
    import pelagrid as pg
    from pelagrid.layers.extension import Method
    from pelagrid.layers.extension_run import extend as extend_range
    from pelagrid.read.area import read_land

    method = Method(resolution, radius_km, min_records, min_individuals)
    systems, columns = Systems(crs, ["range", "points"]), parse_columns(column)
    named = {"species": columns.pop("species")} if "species" in columns else None
    known = reading.read(range, systems, species=species, column=named)
    known._usable()
    positions = systems.read(
        "points", lambda crs: pg.read_points(points, column=columns, crs=crs, release=release)
    )
    systems.check_used()
    mask, described = read_land(land)
    screened = screening.screen(positions, range=known, land=mask)
    wider = extend_range(known, screened, method, land_source=described.source)
    output.tell_notes([*described.notes, *wider.notes])
    _tell_flags(screened._frame)
    to.save(wider)
    assert wider._run is not None
    output.show(wider._run.outcome(known, wider), to.format)


def _tell_flags(points: pd.DataFrame) -> None:
    """A point with several flags counts under each."""
    from pelagrid.layers.screening.flags import DECISIONS, FLAGS, SEPARATOR

    kinds = points["flags"].value_counts()
    for flag, verdict in FLAGS.items():
        if number := sum(n for text, n in kinds.items() if flag in text.split(SEPARATOR)):
            output.tell(f"Flag: {flag} ({DECISIONS[verdict]}), {counted(number, 'point')}")
