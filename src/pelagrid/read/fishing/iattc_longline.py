"""IATTC's public longline files: eastern Pacific hooks by month and 5° square."""

from pelagrid.read.fishing.layout import Gridded, Layout, chosen, measures_found, roles_found
from pelagrid.read.fishing.options import Options
from pelagrid.read.table import Header, Table

_SHARK_NOTE = (
    "this is the shark file. Its hooks are only part of the longline effort, and repeat those "
    "of the tuna and billfish file: use that file for effort, and never add the two."
)


def _recognise(header: Header) -> bool:
    return header.has("LatC5", "Hooks")


def _scheme(table: Table, options: Options) -> Gridded:
    header = table.header
    hooks = chosen(table, options, measures_found(header, "hooks", "Hooks"))
    is_shark_file = header.has("BSHn") or header.has("BSHmt")
    return Gridded(
        square=5,
        anchor="centre",
        roles=roles_found(
            table,
            options,
            lon=("LonC5",),
            lat=("LatC5",),
            year=("Year",),
            month=("Month",),
            fleet=("Flag",),
        ),
        effort=hooks,
        gear="LL",
        # A row is only published where there was fishing.
        zero_withholds=hooks,
        remarks=(_SHARK_NOTE,) if is_shark_file else (),
    ).agreed(table, options)


LAYOUT = Layout(
    name="IATTC longline",
    citation="Inter-American Tropical Tuna Commission (IATTC), public domain longline "
    "catch and effort data",
    recognise=_recognise,
    scheme=_scheme,
)
