"""The inputs that a result's record names: where they are now, and whether they have changed."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from pelagrid.errors import WARNING_PREFIX
from pelagrid.read.files import describe

UNCHANGED, CHANGED, MISSING = "unchanged", "changed", "missing"


@dataclass(frozen=True, eq=False)
class Input:
    """`entry` is the record's own, and `path` is None if the file is missing."""

    entry: Mapping[str, Any]
    path: Path | None
    state: str

    @property
    def note(self) -> str:
        what = f"{self.entry['name']} ({self.entry['role']})"
        if not self.entry["path"]:
            return f"{what} was given in memory, so there is no file to compare."
        if self.path is None:
            return f"{what} is missing. It was at {self.entry['path']}."
        if self.state == CHANGED:
            return f"{WARNING_PREFIX}{what} has changed since the earlier run."
        return f"{what} is unchanged since the earlier run."


def recorded_inputs(folder: Path, record: Mapping[str, Any]) -> list[Input]:
    return [_found(entry, folder.resolve()) for entry in record["sources"]]


def relative_path(path: str, folder: Path) -> str | None:
    """The way from a result folder to an input, which holds when both are moved together."""
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # On Windows, they are on different drives.
        return None


def _found(entry: Mapping[str, Any], folder: Path) -> Input:
    if not entry["path"]:
        return Input(entry, None, MISSING)
    places = [entry.get("relative_path"), entry["path"]]
    for path in (Path(os.path.normpath(folder / place)) for place in places if place):
        if path.exists():
            is_same = describe(path).sha256 == entry["sha256"]
            return Input(entry, path, UNCHANGED if is_same else CHANGED)
    for path in _namesakes(entry["path"], folder):
        if describe(path).sha256 == entry["sha256"]:
            return Input(entry, path, UNCHANGED)
    return Input(entry, None, MISSING)


def _namesakes(recorded: str, folder: Path) -> Iterator[Path]:
    """Files near a moved result whose paths end as the input's did. Only a checksum proves one."""
    parts = PureWindowsPath(recorded).parts[1:]
    for parent in list(folder.parents)[:4]:
        for start in reversed(range(len(parts))):
            if (path := parent.joinpath(*parts[start:])).exists():
                yield path
