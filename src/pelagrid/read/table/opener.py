"""Find the recognised tables in a file, an archive or a DataFrame."""

import os
from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

from pelagrid.errors import InputError
from pelagrid.names import listed
from pelagrid.read.archives import Member, members
from pelagrid.read.files import local_path
from pelagrid.read.table import workbook
from pelagrid.read.table.body import Miss, Recognise
from pelagrid.read.table.delimited import DelimitedBody
from pelagrid.read.table.frames import PARQUET_SIGNATURE, FrameBody, ParquetBody
from pelagrid.read.table.sniff import sniff
from pelagrid.read.table.table import Table

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
_OTHER_DOCUMENTS = (".doc", ".docx", ".odt", ".ppt", ".db", ".msg")


class UnrecognisedTable(InputError):
    """No header was recognised. `columns` is the best guess at one, and may be empty."""

    def __init__(self, label: str, columns: tuple[str, ...] = (), reason: str = "") -> None:
        self.label, self.columns, self.reason = label, columns, reason
        if columns:
            super().__init__(
                f"{label} does not have the columns that are needed.\n"
                f"Its columns seem to be: {listed((name[:60] for name in columns), most=40)}."
            )
        else:
            super().__init__(
                f"{label} {reason or 'holds no table'}.\n"
                "Give a CSV file, a workbook or a Parquet file, with a header above its rows."
            )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.label, self.columns, self.reason)


def open_tables(source: TableSource, *, recognise: Recognise) -> list[Table]:
    """Every table in `source` whose header `recognise` accepts. Rows are read later.

    Parameters
    ----------
    source
        Delimited text, a workbook, a Parquet file, a zip, gzip or folder of those, or a DataFrame.
    recognise
        Called with each line that might be the header.

    Raises
    ------
    UnrecognisedTable
        If there is no such table.
    """
    if isinstance(source, pd.DataFrame):
        label, found = FrameBody.label, [_named(FrameBody(source), recognise)]
    else:
        path = local_path(source)
        label = path.name
        found = [table for member in members(path) for table in _tables(member, recognise)]
    if tables := [table for table in found if isinstance(table, Table)]:
        return tables
    misses = [miss for miss in found if isinstance(miss, Miss)]
    best = max(misses, key=lambda miss: len(miss.columns), default=Miss(label))
    best = best if best.columns or len(misses) == 1 else Miss(label)
    raise UnrecognisedTable(best.label, best.columns, best.reason)


def open_table(source: TableSource, *, recognise: Recognise) -> Table:
    """The one table in `source` whose header `recognise` accepts; see `open_tables`."""
    tables = open_tables(source, recognise=recognise)
    if len(tables) > 1:
        raise InputError(
            f"There are {len(tables)} tables that could be meant: "
            f"{listed(repr(table.label) for table in tables)}.\n"
            "Save the one that you want as a file of its own."
        )
    return tables[0]


def _tables(member: Member, recognise: Recognise) -> Iterator[Table | Miss]:
    with member.open() as stream:
        start = stream.read(4)
    if start in workbook.SIGNATURES and member.name.lower().endswith(_OTHER_DOCUMENTS):
        yield Miss(member.label, reason="is not a table")
    elif start in workbook.SIGNATURES:
        for sheet in workbook.sheets(member, recognise):
            yield sheet if isinstance(sheet, Miss) else Table(sheet)
    elif start == PARQUET_SIGNATURE:
        yield _named(ParquetBody(member), recognise)
    else:
        dialect = sniff(member, recognise)
        if isinstance(dialect, Miss):
            yield dialect
        else:
            yield Table(DelimitedBody(member, dialect), notes=dialect.notes)


def _named(body: FrameBody | ParquetBody, recognise: Recognise) -> Table | Miss:
    return Table(body) if recognise(body.header) else Miss(body.label, body.header.columns)
