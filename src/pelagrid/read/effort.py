"""Read fishing effort from the files that the commissions publish, or from any plain table."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from pelagrid.errors import WARNING_PREFIX, InputError
from pelagrid.layers.effort import Effort
from pelagrid.layers.source import Source
from pelagrid.names import as_list, counted, listed
from pelagrid.read.files import describe, local_path, members
from pelagrid.read.fishing import geometry, plain, synonyms
from pelagrid.read.fishing.layout import Layout, Reading
from pelagrid.read.fishing.options import Options
from pelagrid.read.fishing.registry import layout_of
from pelagrid.read.table import Header, Table, UnrecognisedTable, open_tables

_TABLE_SUFFIXES = (".csv", ".tsv", ".dbf", ".xls", ".xlsx", ".ods", ".parquet")


def read_effort(
    source: object,
    *,
    square: float | None = None,
    anchor: str | None = None,
    column: Mapping[str, str] | None = None,
    crs: object | None = None,
) -> Effort:
    """Read fishing effort by square or by position.

    ICCAT's EFFDIS and the IATTC longline, WCPFC and CCSBT files are known by their headers, and
    need no options. Any other table needs columns for longitude, latitude and effort.

    Parameters
    ----------
    source
        A path (text, workbook or zip), a DataFrame, a GeoDataFrame of points or cells, an
        `Effort`, or a list of these, which are united.
    square
        The size of a plain table's squares, in degrees.
    anchor
        What a plain table's coordinates are: a square's "centre", its "sw", "se", "nw" or "ne"
        corner, or an exact "point". Needed unless the values settle it.
    column
        The column for any of the roles lon, lat, effort, unit, fleet, gear, year, quarter, month
        and date. In a published layout, effort and fleet may pick another of its columns.
    crs
        The coordinate system of positions that are not WGS84 longitude and latitude.

    Returns
    -------
    Effort
        A record for every row. Its `notes` give each convention that was applied.

    Raises
    ------
    InputError
        If the layout is unknown, a value is impossible, the coordinates can be read in more than
        one way, or an option contradicts a published layout. Where published files are listed
        with plain tables, the options apply to the plain tables alone.

    Examples
    --------
    >>> table = pd.DataFrame({"lon": [0, 5], "lat": [-20, -20], "hooks": [300, 200]})
    >>> read_effort(table, square=5, anchor="nw").to_dataframe()["south"].tolist()
    [-25.0, -25.0]
    """
    options = Options.checked(square, anchor, column, crs)
    inputs = [
        item if isinstance(item, Effort) else _open(item, options) for item in as_list(source)
    ]
    opened = [item for item in inputs if isinstance(item, _Input)]
    if not inputs:
        raise InputError("No effort was given.\nName at least one file or table.")
    if not opened and options != Options():
        raise InputError(
            "square, anchor, column and crs cannot change effort that has already been read.\n"
            "Give them with the file or table."
        )
    any_plain = any(layout_of(table.header) is None for item in opened for table in item.tables)
    parts = [
        part
        for item in inputs
        for part in ([item] if isinstance(item, Effort) else _read(item, any_plain=any_plain))
    ]
    return parts[0] if len(parts) == 1 else Effort.concat(parts)


@dataclass(frozen=True)
class _Input:
    """One file or frame, with the effort tables in it."""

    origin: Source
    tables: list[Table]
    options: Options
    notes: list[str]


def _open(source: object, options: Options) -> _Input:
    notes: list[str] = []
    if isinstance(source, str | os.PathLike):
        source = local_path(source)
        origin = describe(source)
    elif not isinstance(source, pd.DataFrame):
        raise InputError(
            f"Effort cannot be read from a {type(source).__name__}.\n"
            "Give a path, a DataFrame, a GeoDataFrame, or a list of them."
        )
    elif getattr(source, "active_geometry_name", None) in source.columns:
        origin = Source(geometry.LABEL)
        source, options, notes = geometry.as_table(source, options)
    else:
        origin = Source("DataFrame")

    def recognise(header: Header) -> bool:
        return layout_of(header) is not None or synonyms.recognise(header, options)

    try:
        tables = open_tables(source, recognise=recognise)
    except UnrecognisedTable as error:
        if not error.columns:
            raise
        raise synonyms.unknown_layout(error.label, Header(tuple(error.columns)), options) from None
    if isinstance(source, Path):
        notes += _passed_over(source, tables)
    return _Input(origin, tables, options, notes)


def _passed_over(path: Path, tables: list[Table]) -> list[str]:
    """A note on the tables of an archive or a folder that were not recognised as effort."""
    others = [
        member.name
        for member in members(path)
        if member.name.lower().endswith(_TABLE_SUFFIXES)
        and not any(table.label.startswith(member.label) for table in tables)
    ]
    return [f"not in an effort layout, and passed over: {listed(others)}."] if others else []


def _read(item: _Input, *, any_plain: bool) -> list[Effort]:
    kept: list[tuple[Table, Layout | None, Reading]] = []
    repeats: dict[str, list[str]] = {}
    for table in item.tables:
        layout = layout_of(table.header)
        reading = _reading(table, layout, item.options, any_plain=any_plain)
        if reading.records.empty:
            item = replace(item, notes=[*item.notes, f"{table.label} has no rows."])
            continue
        twins = (first for first, _, other in kept if _same(other.records, reading.records))
        if layout and (twin := next(twins, None)):
            note = f"{table.label} holds the same effort again, and is left out."
            repeats.setdefault(twin.label, []).append(note)
        else:
            kept.append((table, layout, reading))
    if not kept:
        raise InputError(
            f"{item.origin.name} has a header but no rows.\nExport or download it again."
        )
    return [
        _effort(item, table, layout, reading, repeats.get(table.label, []), several=len(kept) > 1)
        for table, layout, reading in kept
    ]


def _reading(table: Table, layout: Layout | None, options: Options, *, any_plain: bool) -> Reading:
    if layout is None:
        return plain.read(table, options)
    if not any_plain or options == Options():
        return layout.read(table, options)
    reading = layout.read(table, Options())
    note = "this layout is known, so the options given apply to the plain tables only."
    return replace(reading, notes=(*reading.notes, note))


def _same(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two tables hold the same records, in whatever order."""

    def fingerprints(records: pd.DataFrame) -> pd.Series:
        return pd.util.hash_pandas_object(records, index=False).sort_values(ignore_index=True)

    return first.shape == second.shape and fingerprints(first).equals(fingerprints(second))


def _effort(
    item: _Input,
    table: Table,
    layout: Layout | None,
    reading: Reading,
    repeats: list[str],
    *,
    several: bool,
) -> Effort:
    origin = replace(
        item.origin,
        name=table.label if several else item.origin.name,
        layout=layout.name if layout else plain.NAME,
        citation=layout.citation if layout else None,
        options=item.options.to_record(),
    )
    own = [*item.notes, *reading.notes, *_counts(reading.records)]
    labelled = [
        note if note.startswith(WARNING_PREFIX) else f"{origin.name}: {note}" for note in own
    ]
    return Effort.from_records(
        reading.records,
        source=origin,
        notes=[*table.notes, *labelled, *repeats],
        month_problem=reading.month_problem,
    )


def _counts(records: pd.DataFrame) -> list[str]:
    notes = []
    if withheld := records["withheld"].sum():
        notes.append(
            f"the amount is withheld or blank in {counted(withheld, 'row')}, which count as "
            "fished and add nothing to the sums."
        )
    if unplaced := records["west"].isna().sum():
        notes.append(f"there is no position in {counted(unplaced, 'row')}.")
    return notes
