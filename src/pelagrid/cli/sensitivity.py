"""The `sensitivity` command."""

from pelagrid.cli import output
from pelagrid.cli.groups import Output, Overlap, RangeReading


def sensitivity(overlap: Overlap, reading: RangeReading, to: Output) -> None:
    """Availability under every convention: each choice's effect, and the whole span."""
    import pelagrid as pg

    result = overlap.run(pg.sensitivity, reading)
    to.account_for(result)
    output.show(result._summary() if to.is_for_people else result.table, to.format)
