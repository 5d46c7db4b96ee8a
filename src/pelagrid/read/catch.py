"""Read catch from the files that the commissions publish, or from any plain table."""

from collections.abc import Mapping

from pelagrid.layers.catch import Catch
from pelagrid.read.fishing import synonyms
from pelagrid.read.fishing.inputs import read_inputs
from pelagrid.read.fishing.options import Options
from pelagrid.read.fishing.registry import layout_of
from pelagrid.read.table import Header


def read_catch(
    source: object,
    *,
    square: float | None = None,
    anchor: str | None = None,
    column: Mapping[str, str] | None = None,
    crs: object | None = None,
) -> Catch:
    """Read catch by square or by position, with the fishing that caught nothing.

    Every layout that `read_effort` knows is read, and ICCAT's CATDIS too. A plain table has either
    `species` and `catch` columns, or a column for each species, named by its FAO code. A file of
    effort alone is read as well, and has no species.

    Parameters
    ----------
    source
        A path (text, workbook or zip), a DataFrame, a GeoDataFrame of points or cells, a `Catch`,
        or a list of these, which are united.
    square, anchor, crs
        What a plain table's coordinates are, as for `read_effort`.
    column
        The column for any role of `read_effort`, or for species, catch and catch_unit.

    Returns
    -------
    Catch
        A record for every row, and each positive catch in fish, tonnes or an unstated unit.

    Raises
    ------
    InputError
        If a catch is negative or in an unknown unit, and wherever `read_effort` would.

    Examples
    --------
    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"cwp": [6310035], "species": ["Made-up shark"], "catch_kg": [250]})
    >>> read_catch(made_up).to_dataframe()[["west", "catch", "unit"]].to_numpy().tolist()
    [[-40.0, 0.25, 'tonnes']]
    """
    return read_inputs(source, Options.checked(square, anchor, column, crs), Catch)


def is_fishing_table(header: Header) -> bool:
    """Whether a header is a published layout's, or a plain table's with effort or catch."""
    return layout_of(header) is not None or synonyms.recognise(header, Options(), with_catch=True)
