"""The result folder of a range, extended or not."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from pelagrid.draw.formats import FigureFiles
from pelagrid.errors import OutputError
from pelagrid.layers import range_layers, range_maps
from pelagrid.layers.extension_run import ExtensionRun, with_run
from pelagrid.layers.provenance import Provenance
from pelagrid.layers.range import Range
from pelagrid.names import counted
from pelagrid.write.edits import POINTS_NAME, checksum_of
from pelagrid.write.folder import read_record, result_folder
from pelagrid.write.record import RECORD_NAME
from pelagrid.write.tables import read_csv, write_csv

_LAYERS, _LEDGER = "range.gpkg", "ledger.csv"


def save_range(
    range: Range,
    out: str | os.PathLike[str],
    *,
    overwrite: bool,
    figures: FigureFiles,
) -> None:
    range._usable()
    record: dict[str, Any] = {}
    with result_folder(out, overwrite=overwrite, record=record) as folder:
        destination = Path(out).expanduser()
        check_no_decision_is_lost(destination, range._run)
        check_dropped_extensions(destination, kept=[destination])
        record |= write_range(range, folder, figures)


def write_range(range: Range, folder: Path, figures: FigureFiles) -> dict[str, Any]:
    """Write a range's files, and return its record."""
    member, run = range._usable(), range._run
    kind = "range" if member.original is None else "extension"
    record = {"kind": kind, **range._provenance.to_record()}
    range_layers.write_layers(range, folder / _LAYERS)
    if member.original is not None:
        write_csv(pd.DataFrame(range.added.drop(columns="geometry")), folder / "added.csv")
    if run is not None:
        write_csv(run.points, folder / POINTS_NAME)
        write_csv(run.ledger, folder / _LEDGER)
        record["points_sha256"] = checksum_of(folder / POINTS_NAME)
    _write_maps(range, folder, figures)
    return record


def open_range(folder: Path, record: Mapping[str, Any]) -> Range:
    """The range that `save_range` wrote. Later edits to `points.csv` are no part of it."""
    provenance, file = Provenance.from_record(record), folder / _LAYERS
    member = replace(range_layers.read_outline(file, "range"), notes=provenance.notes)
    if record["kind"] == "extension":
        member = range_layers.with_history(member, file)
    if "points_sha256" not in record:
        return Range([member], sources=[source for _, source in provenance.sources])
    ledger = read_csv(folder / _LEDGER, text_columns=["file", "reason"])
    points = range_layers.read_points_layer(file)
    is_own = provenance.options["land"] not in ("default", "none")
    land = range_layers.read_land(file) if is_own else None
    return with_run(
        member, (), ExtensionRun(points, ledger, provenance.options, provenance.sources, land)
    )


def _write_maps(range: Range, folder: Path, figures: FigureFiles) -> None:
    figures.save(partial(range_maps.draw_range, range), folder, "map")
    if range._run is not None:
        figures.save(partial(range_maps.draw_points, range, range._run), folder, "points")


def check_no_decision_is_lost(folder: Path, run: ExtensionRun | None) -> None:
    """Refuse to replace a `points.csv` that holds work of the analyst's which `run` lacks."""
    file = folder / POINTS_NAME
    if not (file.is_file() and (folder / RECORD_NAME).is_file()):
        return
    written, checksum = read_record(folder).get("points_sha256"), checksum_of(file)
    if written is None:
        return
    is_edited = checksum != written
    earlier = range_layers.read_points_layer(folder / _LAYERS)
    pass_back = "" if run is None else f"pass it back with --decisions {file}, "
    remedy = f"Move it elsewhere, {pass_back}or choose another folder."
    if run is not None and run.took_decisions_from(checksum):
        at_stake = set(earlier["key"]) if is_edited else _decided(earlier)
        if not (missing := at_stake - set(run.points["key"])):
            return
        cause = f"may hold decisions on {counted(len(missing), 'point')} not given now"
        remedy = "Give all the points again, or move the file elsewhere and pass it from there."
    elif is_edited:
        cause = "has been edited"
    elif lost := _decided(earlier) - (set() if run is None else _decided(run.points)):
        cause = f"holds {counted(len(lost), 'decision')} of yours that this run lacks"
    else:
        return
    raise OutputError(f"{file} {cause}, and --overwrite would lose that work.\n{remedy}")


def check_dropped_extensions(folder: Path, *, kept: Collection[Path] = ()) -> None:
    """Refuse to replace a result whose extensions hold decisions, but for the folders `kept`."""
    written = read_record(folder)["files"] if (folder / RECORD_NAME).is_file() else []
    for file in (folder / name for name in written):
        if file.name == POINTS_NAME and file.parent not in kept:
            check_no_decision_is_lost(file.parent, None)


def _decided(points: pd.DataFrame) -> set[str]:
    return set(points.loc[points["decided_by"] == "analyst", "key"])
