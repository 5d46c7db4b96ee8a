"""Read one table of effort a chunk at a time, merging its records as they come."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from pelagrid.layers.records import standard
from pelagrid.layers.reduction import Pile, Reduction
from pelagrid.read.ahead import ahead
from pelagrid.read.fishing import plain, synonyms
from pelagrid.read.fishing.inputs import Input, options_for, read_table
from pelagrid.read.fishing.layout import Layout, Reading
from pelagrid.read.fishing.registry import layout_of
from pelagrid.read.table import Rows, Table

_THREADS = 2


@dataclass(frozen=True)
class Streamed:
    """A table's merged records. Tables with the same rows in any order have one `fingerprint`."""

    label: str
    layout: Layout | None
    reading: Reading
    table_notes: list[str]
    fingerprint: tuple[int, int]


def stream(item: Input, table: Table, reduction: Reduction | None, *, compared: bool) -> Streamed:
    """Every row of a table. It gets a fingerprint only if it is to be `compared`."""
    opened, layout = table, layout_of(table.header)
    table = opened.with_options(long_blocks=True)

    def merged(reading: Reading) -> tuple[Reading, int, int]:
        records, checksum = reading.records, 0
        if compared:
            checksum = int(pd.util.hash_pandas_object(records, index=False).to_numpy().sum())
        kept = reduction.apply(records) if reduction else records
        return replace(reading, records=kept), len(records), checksum

    if _needs_every_row(table, layout):
        parts = iter([merged(read_table(item, table, layout))])
    else:
        columns, read = _chunk_reader(item, opened.with_options(), layout)
        parts = ahead(lambda rows: merged(read(rows)), table.chunks(columns), _THREADS)
    pile, whole, count, total = Pile(reduction), Reading(pd.DataFrame()), 0, 0
    for reading, rows, checksum in parts:
        pile.add(reading.records)
        count, total = count + rows, (total + checksum) % 2**64
        whole = replace(
            whole,
            notes=reading.notes,
            month_problem=whole.month_problem or reading.month_problem,
            at_origin=whole.at_origin + reading.at_origin,
        )
    if count:
        whole = replace(whole, records=standard(pile.records(), ""))
    return Streamed(table.label, layout, whole, table.notes, (count, total))


def first_records(item: Input, table: Table) -> pd.DataFrame | None:
    """A published table's first records, from which to guess the size of its squares."""
    layout = layout_of(table.header)
    if layout is None or _needs_every_row(table, layout):
        return None
    columns, read = _chunk_reader(item, table, layout)
    return next((standard(read(rows).records, "") for rows in table.chunks(columns)), None)


def _needs_every_row(table: Table, layout: Layout | None) -> bool:
    """Repeated effort can only be found with all the rows at hand."""
    if layout is None:
        return synonyms.species_column(table.header) is not None
    return bool(layout.repeats or layout.no_effort)


def _chunk_reader(
    item: Input, table: Table, layout: Layout | None
) -> tuple[list[str], Callable[[Rows], Reading]]:
    if layout is None:
        return plain.chunk_reader(table, item.options)
    options, notes = options_for(item)
    scheme = layout.scheme(table, options)
    notes = (*scheme.notes, *notes)
    return scheme.columns, lambda rows: Reading(
        scheme.records(rows), notes, scheme.month_problem(rows)
    )
