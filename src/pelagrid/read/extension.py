"""Recover the original range and the added pieces from a saved extension's GeoPackage."""

import os
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pelagrid.errors import warn
from pelagrid.geo.ellipsoid import area_km2
from pelagrid.layers.range import SpeciesRange
from pelagrid.names import counted, rounded
from pelagrid.read import files

_LAYERS = {"range", "original", "added"}


def with_extension(member: SpeciesRange, path: str | os.PathLike[str]) -> SpeciesRange:
    """`member` with its history, if it is the "range" layer of a file that `Range.save` wrote."""
    file = files.local_path(path)
    if member.problem or not _has_history(file):
        return member
    from pelagrid.layers.range_layers import with_history

    try:
        member = with_history(member, file)
    except (KeyError, TypeError, ValueError):
        note = warn(
            f'The layers "original" and "added" of {file.name} are not an extension of '
            f"{member.name} as pelagrid writes one, so they were not used."
        )
    else:
        assert member.original is not None and member.added is not None
        note = (
            f"{member.name} in {file.name} was extended by {counted(len(member.added), 'piece')}, "
            f"from {rounded(area_km2(member.original))} km²."
        )
    return replace(member, notes=(*member.notes, note))


def _has_history(file: Path) -> bool:
    if not file.is_file():
        return False
    with file.open("rb") as stream:
        if stream.read(16) != b"SQLite format 3\0":
            return False
    with closing(sqlite3.connect(f"{file.resolve().as_uri()}?immutable=1", uri=True)) as database:
        return {name for (name,) in database.execute("SELECT name FROM sqlite_master")} >= _LAYERS
