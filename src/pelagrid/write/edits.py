"""Which of a result's files have been changed since they were written."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from pelagrid.errors import OutputError
from pelagrid.names import listed

# It is meant to be edited and passed back, so the extension guards it by the decisions in it.
POINTS_NAME = "points.csv"
# Merely opening a GeoPackage in QGIS changes the journal mode and the counters in its header.
_SQLITE_HEADER_BYTES = 100


def checksums(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """What `check_unedited` later compares the files with."""
    return {name: checksum_of(folder / name) for name in names if Path(name).name != POINTS_NAME}


def check_unedited(folder: Path, names: Iterable[str], written: object) -> None:
    """Refuse to replace any of these files that differs from its checksum in `written`."""
    if not isinstance(written, Mapping):
        return
    now = checksums(folder, (name for name in names if name in written))
    if edited := [name for name, checksum in now.items() if checksum != written[name]]:
        raise OutputError(
            f"--overwrite would lose the changes made to {listed(edited)} in {folder}.\n"
            "Rename what you want to keep and delete the rest, or choose another folder."
        )


def checksum_of(file: Path) -> str:
    with file.open("rb") as stream:
        stream.seek(_SQLITE_HEADER_BYTES if file.suffix == ".gpkg" else 0)
        return hashlib.file_digest(stream, "sha256").hexdigest()
