"""The `extend` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.inputs import Systems, parse_columns, read_range_file
from pelagrid.names import counted

if TYPE_CHECKING:
    import pandas as pd

    from pelagrid.layers.range import Range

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
    range: o.RangeFile,
    points: o.PointsFiles,
    species: o.Species = None,
    decisions: o.Decisions = None,
    resolution: Resolution = 5,
    radius_km: RadiusKm = None,
    min_records: MinRecords = 1,
    min_individuals: MinIndividuals = 1,
    release: o.Release = None,
    land: o.Land = "default",
    max_inland_km: o.MaxInlandKm = 10,
    max_uncertainty_km: o.MaxUncertaintyKm = 100,
    max_speed_m_s: o.MaxSpeed = 10,
    max_distance_km: o.MaxDistanceKm = 500,
    threshold: o.Threshold = None,
    presence: o.Presence = None,
    origin: o.Origin = None,
    seasonal: o.Seasonal = None,
    layer: o.Layer = None,
    column: o.Column = None,
    crs: o.Crs = None,
    format: o.Format = o.OutputFormat.table,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    figure_format: o.FigureFormat = None,
) -> None:
    """Screen tag and sighting positions, and extend a range with those that are accepted."""
    import pelagrid as pg
    from pelagrid.layers.extension import Method
    from pelagrid.layers.extension_run import extend as extend_range
    from pelagrid.read.area import read_land

    output.check_out(out, overwrite=overwrite, figure_format=figure_format)
    method = Method(resolution, radius_km, min_records, min_individuals)
    systems, columns = Systems(crs, ["range", "points"]), parse_columns(column)
    known = read_range_file(
        range,
        systems,
        species=species,
        threshold=threshold,
        presence=presence,
        origin=origin,
        seasonal=seasonal,
        layer=layer,
        column={"species": columns.pop("species")} if "species" in columns else None,
    )
    known._usable()
    positions = systems.read(
        "points", lambda crs: pg.read_points(points, column=columns, crs=crs, release=release)
    )
    systems.check_used()
    mask, described = read_land(land)
    screened = positions.screen(
        range=known,
        decisions=None if decisions is None else pg.read_decisions(decisions),
        land=mask,
        max_inland_km=max_inland_km,
        max_uncertainty_km=max_uncertainty_km,
        max_speed_m_s=max_speed_m_s,
        max_distance_km=max_distance_km,
    )
    wider = extend_range(known, screened, method, land_source=described.source)
    output.tell_notes([*described.notes, *wider.notes])
    _tell_flags(screened._frame)
    output.save(wider, out, overwrite=overwrite, figure_format=figure_format)
    output.show(_outcome(known, wider, screened._frame), format)


def _tell_flags(points: pd.DataFrame) -> None:
    """A point with several flags counts under each."""
    from pelagrid.layers.screening.flags import DECISIONS, FLAGS, SEPARATOR

    kinds = points["flags"].value_counts()
    for flag, verdict in FLAGS.items():
        if number := sum(n for text, n in kinds.items() if flag in text.split(SEPARATOR)):
            output.tell(f"Flag: {flag} ({DECISIONS[verdict]}), {counted(number, 'point')}")


def _outcome(known: Range, wider: Range, points: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    added = wider.added.iloc[len(known.added) :]
    row = {
        "species": known.species[0],
        "before_km2": known.area_km2,
        "after_km2": wider.area_km2,
        "added_sea_km2": float(added["sea_km2"].sum()),
        "pieces": len(added),
        **{word: (points["decision"] == word).sum() for word in ("accept", "review", "reject")},
    }
    return pd.DataFrame([row])
