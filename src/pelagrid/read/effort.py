"""Read fishing effort from the files that the commissions publish, or from any plain table."""

from collections.abc import Mapping

from pelagrid.layers.effort import Effort
from pelagrid.read.fishing.inputs import open_inputs
from pelagrid.read.fishing.large import united
from pelagrid.read.fishing.options import Options


def read_effort(
    source: object,
    *,
    square: float | None = None,
    anchor: str | None = None,
    column: Mapping[str, str] | None = None,
    crs: object | None = None,
) -> Effort:
    """Read fishing effort by square or by position.

    The files of ICCAT, the IATTC, the WCPFC, the IOTC, the CCSBT and Global Fishing Watch are known
    by their headers, and need no options. Any other table needs a column of effort, and either
    longitude and latitude or a CWP grid code.

    Parameters
    ----------
    source
        A path (text, workbook, Parquet, zip, gzip or a folder of them), a pattern such as
        ``"daily/*.csv"``, a file that `Effort.save` wrote, a DataFrame, a GeoDataFrame of points or
        cells, an `Effort`, or a list of these, which are united.
    square
        The size of a plain table's squares, in degrees.
    anchor
        What a plain table's coordinates are: a square's "centre", its "sw", "se", "nw" or "ne"
        corner, or an exact "point". Needed unless the values settle it.
    column
        The column for any of the roles lon, lat, cwp, effort, unit, fleet, gear, year, quarter,
        month and date. In a published layout, effort, fleet and gear may pick another column.
    crs
        The coordinate system of positions that are not WGS84 longitude and latitude.

    Returns
    -------
    Effort
        A record for every row. Its `notes` give each convention that was applied. Files of
        over 100 MB are read only when they are used, so a bad row is reported then.

    Raises
    ------
    InputError
        If the layout is unknown, a value is impossible, the coordinates can be read in more than
        one way, or an option contradicts a published layout. Where published files are listed
        with plain tables, the options apply to the plain tables alone.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"lon": [0, 5], "lat": [-20, -20], "hooks": [300, 200]})
    >>> read_effort(table, square=5, anchor="nw").to_dataframe()["south"].tolist()
    [-25.0, -25.0]
    """
    return united(open_inputs(source, Options.checked(square, anchor, column, crs), Effort))
