"""The `presence` command."""

from functools import partial
from typing import Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.inputs import Systems, parse_columns, read_range_file
from pelagrid.errors import InputError


def presence(
    records: Annotated[
        list[str], Option("--records", metavar="FILE", help="Catch or points. May repeat.")
    ],
    species: Annotated[
        list[str], Option("--species", metavar="CODE", help="A FAO code or a scientific name.")
    ],
    range: Annotated[str | None, Option("--range", metavar="FILE", help="The known range.")] = None,
    area: o.Area = None,
    within: o.Within = None,
    years: o.Years = None,
    months: o.Months = None,
    fleet: o.Fleet = None,
    gear: o.Gear = None,
    resolution: o.Resolution = 5,
    land: o.Land = "default",
    decisions: o.Decisions = None,
    release: o.Release = None,
    max_inland_km: o.MaxInlandKm = 10,
    max_uncertainty_km: o.MaxUncertaintyKm = 100,
    max_speed_m_s: o.MaxSpeed = 10,
    max_distance_km: o.MaxDistanceKm = 500,
    threshold: o.Threshold = None,
    presence: o.Presence = None,
    origin: o.Origin = None,
    seasonal: o.Seasonal = None,
    layer: o.Layer = None,
    square: o.Square = None,
    anchor: o.Anchor = None,
    column: o.Column = None,
    crs: o.Crs = None,
    format: o.Format = o.OutputFormat.table,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    figure_format: o.FigureFormat = None,
) -> None:
    """Where a species is recorded, from catch tables and points. The area defaults to tropics."""
    import pelagrid as pg
    from pelagrid.read.area import read_land
    from pelagrid.read.evidence import read_evidence

    if len(species) > 1:
        raise InputError("A presence grid is for one species.\nRun the command once for each.")
    output.check_out(out, overwrite=overwrite, figure_format=figure_format)
    systems = Systems(crs, ["range", "records"])
    known = None
    if range is not None:
        codes = {"presence": presence, "origin": origin, "seasonal": seasonal}
        known = read_range_file(
            range, systems, species=species, threshold=threshold, layer=layer, **codes
        )
    read = partial(
        read_evidence, square=square, anchor=anchor, column=parse_columns(column), release=release
    )
    inputs = [systems.read("records", lambda crs, f=file: read(f, crs=crs)) for file in records]  # type: ignore[misc]
    systems.check_used()

    chosen: list[object] = []
    if catches := [one for one in inputs if isinstance(one, pg.Catch)]:
        chosen.append(pg.Catch.concat(catches).select(months=months, fleet=fleet, gear=gear))
    if points := [one for one in inputs if isinstance(one, pg.Points)]:
        if months or fleet or gear:
            output.tell("Note: --months, --fleet and --gear filter catch tables, not points.")
        chosen.append(
            pg.Points.concat(points).screen(
                range=known,
                species=species[0],
                decisions=None if decisions is None else pg.read_decisions(decisions),
                land=read_land(land)[0],
                max_inland_km=max_inland_km,
                max_uncertainty_km=max_uncertainty_km,
                max_speed_m_s=max_speed_m_s,
                max_distance_km=max_distance_km,
            )
        )
    elif decisions is not None:
        raise InputError("--decisions is about points, but no records are.\nLeave it out.")
    result = pg.presence(
        chosen,
        species=species[0],
        range=known,
        area=area or "tropics",
        within=within,
        years=years,
        resolution=5 if resolution is None else resolution,
        land=land,
    )
    output.tell_notes(result.notes)
    output.tell_ledger(result.ledger)
    output.save(result, out, overwrite=overwrite, figure_format=figure_format)
    output.show(result._summary() if format is o.OutputFormat.table else result.table, format)
