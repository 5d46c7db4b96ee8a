"""From the files and frames that the analyst gives to effort or catch."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from pelagrid.errors import WARNING_PREFIX, InputError
from pelagrid.layers.catch import Catch
from pelagrid.layers.effort import Effort
from pelagrid.layers.source import Source
from pelagrid.names import as_list, counted, listed
from pelagrid.read.files import describe, local_path, members
from pelagrid.read.fishing import geometry, plain, synonyms
from pelagrid.read.fishing.catches import SAME_FISH
from pelagrid.read.fishing.layout import Layout, Reading
from pelagrid.read.fishing.options import Options
from pelagrid.read.fishing.registry import layout_of
from pelagrid.read.table import Header, Table, UnrecognisedTable, open_tables

Layer = TypeVar("Layer", Effort, Catch)
_TABLE_SUFFIXES = (".csv", ".tsv", ".dbf", ".xls", ".xlsx", ".ods", ".parquet")


def read_inputs(source: object, options: Options, kind: type[Layer]) -> Layer:
    """Every source as one `Effort` or one `Catch`."""
    what = kind.__name__.lower()
    inputs = [
        item if isinstance(item, kind) else _open(item, options, what) for item in as_list(source)
    ]
    opened = [item for item in inputs if isinstance(item, _Input)]
    if not inputs:
        raise InputError(f"No {what} was given.\nName at least one file or table.")
    if not opened and options != Options():
        raise InputError(
            f"square, anchor, column and crs cannot change {what} that has already been read.\n"
            "Give them with the file or table."
        )
    any_plain = any(layout_of(table.header) is None for item in opened for table in item.tables)
    parts = [
        part
        for item in inputs
        for part in (_read(item, any_plain=any_plain) if isinstance(item, _Input) else [item])
    ]
    return kind.concat([part for part in parts if isinstance(part, kind)])


@dataclass(frozen=True)
class _Input:
    """One file or frame, with the tables of fishing in it."""

    origin: Source
    tables: list[Table]
    options: Options
    notes: list[str]
    with_catch: bool


def _open(source: object, options: Options, what: str) -> _Input:
    with_catch = what == "catch"
    notes: list[str] = []
    if isinstance(source, str | os.PathLike):
        source = local_path(source)
        origin = describe(source)
    elif not isinstance(source, pd.DataFrame):
        raise InputError(
            f"{what.capitalize()} cannot be read from a {type(source).__name__}.\n"
            "Give a path, a DataFrame, a GeoDataFrame, or a list of them."
        )
    elif getattr(source, "active_geometry_name", None) in source.columns:
        origin = Source(geometry.LABEL)
        source, options, notes = geometry.as_table(source, options)
    else:
        origin = Source("DataFrame")

    def recognise(header: Header) -> bool:
        return layout_of(header) is not None or synonyms.recognise(
            header, options, with_catch=with_catch
        )

    try:
        tables = open_tables(source, recognise=recognise)
    except UnrecognisedTable as error:
        if not error.columns:
            raise
        raise synonyms.unknown_layout(
            error.label, Header(tuple(error.columns)), options, with_catch=with_catch
        ) from None
    if isinstance(source, Path):
        notes += _passed_over(source, tables, what)
    return _Input(origin, tables, options, notes, with_catch)


def _passed_over(path: Path, tables: list[Table], what: str) -> list[str]:
    """A note on the tables of an archive or a folder that were not recognised."""
    others = [
        member.name
        for member in members(path)
        if member.name.lower().endswith(_TABLE_SUFFIXES)
        and not any(table.label.startswith(member.label) for table in tables)
    ]
    layout = "an effort layout" if what == "effort" else "a catch layout"
    return [f"not in {layout}, and passed over: {listed(others)}."] if others else []


def _read(item: _Input, *, any_plain: bool) -> list[Effort | Catch]:
    kept: list[tuple[Table, Layout | None, Reading]] = []
    for table in item.tables:
        layout = layout_of(table.header)
        reading = _reading(item, table, layout, any_plain=any_plain)
        if reading.records.empty:
            item = replace(item, notes=[*item.notes, f"{table.label} has no rows."])
            continue
        for place, (first, first_layout, other) in enumerate(kept if layout else ()):
            if merged := _with_twin(other, reading, table.label):
                kept[place] = (first, first_layout, merged)
                break
        else:
            kept.append((table, layout, reading))
    if not kept:
        raise InputError(
            f"{item.origin.name} has a header but no rows.\nExport or download it again."
        )
    return [_layer(item, *part, several=len(kept) > 1) for part in kept]


def _reading(item: _Input, table: Table, layout: Layout | None, *, any_plain: bool) -> Reading:
    if layout is None:
        return plain.read(table, item.options, with_catch=item.with_catch)
    if not any_plain or item.options == Options():
        return layout.read(table, item.options, with_catch=item.with_catch)
    reading = layout.read(table, Options(), with_catch=item.with_catch)
    note = "this layout is known, so the options given apply to the plain tables only."
    return replace(reading, notes=(*reading.notes, note))


def _with_twin(first: Reading, second: Reading, label: str) -> Reading | None:
    """One reading of two tables, if they hold the same records in whatever order."""
    if first.records.shape != second.records.shape:
        return None
    ours, theirs = (
        pd.util.hash_pandas_object(reading.records, index=False).to_numpy()
        for reading in (first, second)
    )
    our_order, their_order = (np.argsort(prints, kind="stable") for prints in (ours, theirs))
    if not np.array_equal(ours[our_order], theirs[their_order]):
        return None
    if first.caught is None or second.caught is None:
        note = f"{label} holds the same effort again, and is left out."
        return replace(first, notes=(*first.notes, note))
    caught = first.caught.with_twin(second.caught, our_order[np.argsort(their_order)])
    note = (
        f"{label} holds the same rows again. Of each species and unit the fuller figure is "
        f"taken, once; {SAME_FISH}"
    )
    return replace(first, notes=(*first.notes, note), caught=caught)


def _layer(
    item: _Input, table: Table, layout: Layout | None, reading: Reading, *, several: bool
) -> Effort | Catch:
    origin = replace(
        item.origin,
        name=table.label if several else item.origin.name,
        layout=layout.name if layout else plain.NAME,
        citation=layout.citation if layout else None,
        options=item.options.to_record(),
    )
    records, caught, problem = reading.records, reading.caught, reading.month_problem
    own = [*item.notes, *reading.notes, *(caught.notes if caught else ()), *_counts(reading)]
    notes = table.notes + [
        note if note.startswith(WARNING_PREFIX) else f"{origin.name}: {note}" for note in own
    ]
    if caught is None:
        return Effort.from_records(records, source=origin, notes=notes, month_problem=problem)
    # A catch shows that there was fishing, even where the effort is given as zero.
    unmeasured = records.index.isin(caught.catches["record"]) & (records["effort"] == 0)
    return Catch.from_records(
        records.assign(withheld=records["withheld"] | unmeasured, catch_withheld=caught.withheld),
        caught.catches,
        species=caught.species,
        source=origin,
        notes=notes,
        month_problem=problem,
    )


def _counts(reading: Reading) -> list[str]:
    records, caught, notes = reading.records, reading.caught, []
    if caught is None and (withheld := records["withheld"].sum()):
        notes.append(
            f"the amount is withheld or blank in {counted(withheld, 'row')}, which count as "
            "fished and add nothing to the sums."
        )
    if caught is None and "repeated" in records and (repeats := records["repeated"].sum()):
        notes.append(f"effort is repeated in {counted(repeats, 'row')}, and is counted once.")
    if caught is not None and caught.species and (silent := caught.withheld.sum()):
        notes.append(
            f"the catch is withheld or blank in {counted(silent, 'row')}, which is no evidence "
            "of absence."
        )
    if unplaced := records["west"].isna().sum():
        notes.append(f"there is no position in {counted(unplaced, 'row')}.")
    return notes
