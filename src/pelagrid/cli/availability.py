"""The `availability` command."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.groups import Output, Overlap, RangeReading
from pelagrid.names import counted, listed

if TYPE_CHECKING:
    import pandas as pd

Indices = Annotated[
    bool | None,
    Option(
        "--indices/--no-indices",
        help="Give type1_density, schoener_d and bhattacharyya. The default for surfaces.",
    ),
]


def availability(
    overlap: Overlap,
    reading: RangeReading,
    to: Output,
    zones: o.Zones = None,
    zone_column: o.ZoneColumn = None,
    indices: Indices = None,
    workers: o.Workers = "1",
    scheduler: o.Scheduler = None,
) -> None:
    """Type 1 and Type 2 availability of a range to each fleet."""
    import pelagrid as pg
    from pelagrid.cli.progress import progress_bar
    from pelagrid.parallel import using

    with using(workers, scheduler), progress_bar():
        result = overlap.run(
            pg.availability, reading, zones=zones, zone_column=zone_column, indices=indices
        )
    to.account_for(result)
    show_availability(result.table, to.format, indices=bool(indices))


def show_availability(
    table: pd.DataFrame, output_format: o.OutputFormat, *, indices: bool = False
) -> None:
    """Print the table. In a terminal, the fleets that did not fish are folded into one line."""
    from pelagrid.overlap.indices import INDICES

    if output_format is not o.OutputFormat.table:
        output.show(table, output_format)
        return
    idle: list[str] = []
    if "fleet" in table:
        has_fished = (table["fished_km2"] > 0) | (table["effort"] != 0) | (table["fleet"] == "all")
        is_active = has_fished.groupby(table["fleet"], sort=False).any()
        idle = list(is_active.index[~is_active])
    if len(idle) > 1:
        table = table[~table["fleet"].isin(idle)]
    hidden = ["overlap_km2", "fished_km2", *(() if indices or "threshold" in table else INDICES)]
    output.show(_for_terminal(table.drop(columns=hidden, errors="ignore")), output_format)
    if len(idle) > 1:
        line = f"{counted(len(idle), 'fleet')} did not fish here (type1 0): {listed(idle, most=40)}"
        output.say(f"\n{output.printable(line)}")


def _for_terminal(table: pd.DataFrame) -> pd.DataFrame:
    """Thresholds as they were typed, and the area before an extension in whole km²."""
    from pelagrid.layers.ledger import amount

    wordings = {"threshold": "{:.12g}".format, "range_km2_before": amount}
    for column in table.columns.intersection(list(wordings)):
        texts = table[column].map(wordings[column], na_action="ignore").fillna("-")
        table[column] = texts.str.rjust(max(len(column), texts.str.len().max()))
    return table
