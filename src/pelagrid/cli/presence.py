"""The `presence` command."""

from functools import partial
from typing import Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.groups import Output, RangeReading, Screening
from pelagrid.cli.inputs import Systems, parse_columns
from pelagrid.errors import InputError


def presence(
    *,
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
    release: o.Release = None,
    square: o.Square = None,
    anchor: o.Anchor = None,
    column: o.Column = None,
    crs: o.Crs = None,
    screening: Screening,
    reading: RangeReading,
    to: Output,
) -> None:
    """Where a species is recorded, from catch tables and points. The area defaults to tropics."""
    import pelagrid as pg
    from pelagrid.read.area import read_land
    from pelagrid.read.evidence import read_evidence

    if len(species) > 1:
        raise InputError("A presence grid is for one species.\nRun the command once for each.")
    systems = Systems(crs, ["range", "records"])
    known = None if range is None else reading.read(range, systems, species=species)
    read = partial(
        read_evidence, square=square, anchor=anchor, column=parse_columns(column), release=release
    )
    inputs = [systems.read("records", lambda crs, f=file: read(f, crs=crs)) for file in records]  # type: ignore[misc]
    systems.check_used()

    chosen: list[object] = []
    if catches := [one for one in inputs if isinstance(one, pg.Catch)]:
        chosen.append(pg.Catch._concat(catches).select(months=months, fleet=fleet, gear=gear))
    if points := [one for one in inputs if isinstance(one, pg.Points)]:
        if months or fleet or gear:
            output.tell("Note: --months, --fleet and --gear filter catch tables, not points.")
        united, mask = pg.Points._concat(points), read_land(land)[0]
        chosen.append(screening.screen(united, range=known, species=species[0], land=mask))
    elif screening.decisions is not None:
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
    to.account_for(result)
    output.show(result._summary() if to.is_for_people else result.table, to.format)
