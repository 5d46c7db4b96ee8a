"""The `grid` command."""

from typing import Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.inputs import Systems, parse_columns

CellSize = Annotated[float, Option("--resolution", metavar="DEGREES", help="The cell size.")]
OutFile = Annotated[str, Option("--out", metavar="FILE.parquet", help="The file to write.")]


def grid(
    effort: o.EffortFiles,
    resolution: CellSize,
    out: OutFile,
    years: o.Years = None,
    months: o.Months = None,
    fleet: o.Fleet = None,
    gear: o.Gear = None,
    unit: o.Unit = None,
    square: o.Square = None,
    anchor: o.Anchor = None,
    column: o.Column = None,
    crs: o.Crs = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Save effort on a grid, so that a large file is read once."""
    from pelagrid.read.effort import read_effort

    systems, columns = Systems(crs, ["effort"]), parse_columns(column)
    read = systems.read(
        "effort",
        lambda crs: read_effort(effort, square=square, anchor=anchor, column=columns, crs=crs),
    )
    systems.check_used()
    chosen = read.select(years=years, months=months, fleet=fleet, gear=gear, unit=unit)
    chosen.save(out, resolution=resolution, overwrite=overwrite)
    saved = read_effort(out)
    output.tell_notes(saved.notes)
    output.tell_ledger(saved.ledger)
    output.tell(f"Wrote {out}")
