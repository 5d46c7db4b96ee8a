"""Put a finished result in place, in steps that can be undone after a kill.

A new destination appears by one rename. An existing one is renamed aside, has the
package's files exchanged, and is renamed back, so it keeps the user's files and its
permissions, and a shell that stands in it is not stranded. A folder that cannot be
renamed (a mount point, or one in use on Windows) has its files exchanged where it is,
and is without `run.json` until it is whole.
"""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pelagrid.errors import OutputError
from pelagrid.write.record import ASIDE_SUFFIX, RECORD_NAME, read_record

WORK_SUFFIX = ".pelagrid-work"


def file_names(folder: Path) -> list[str]:
    """The files at any depth under `folder`, as relative POSIX names. Links are left out."""
    paths = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in paths if not path.is_symlink())


@dataclass(frozen=True)
class Swap:
    """The places used in writing one destination. Use it only while holding `work`."""

    destination: Path
    work: Path

    @classmethod
    def at(cls, destination: Path) -> "Swap":
        """Work beside the destination, or inside it if nothing can be moved in from there."""
        inside = destination.is_dir() and (
            os.path.ismount(destination) or not os.access(destination.parent, os.W_OK)
        )
        if inside:
            return cls(destination, destination / WORK_SUFFIX)
        return cls(destination, destination.with_name(f".{destination.name}{WORK_SUFFIX}"))

    @property
    def new(self) -> Path:
        """Where the result is staged."""
        return self.work / "new"

    @property
    def old(self) -> Path:
        """Where the replaced files wait until the exchange is complete."""
        return self.work / "old"

    @property
    def aside(self) -> Path:
        """The destination during the exchange; not hidden, as it holds the user's files."""
        return self.destination.parent / f"{self.destination.name}{ASIDE_SUFFIX}"

    def commit(self, replaced: list[str]) -> None:
        """Move the staged result in, and the `replaced` files out. Call `settle` after."""
        if not self.destination.exists():
            self.new.rename(self.destination)
            return
        self.old.mkdir()
        folder = self.destination
        if self.work.parent != folder:
            with suppress(OSError):
                folder = folder.rename(self.aside)
        for name in replaced:
            _move(name, folder, self.old)
        for name in [*read_record(self.new)["files"], RECORD_NAME]:
            self._move_in(name, self.new, folder)

    def settle(self) -> None:
        """Undo an unfinished exchange, of this run or a killed one, and clear the scratch."""
        is_aside = self.old.is_dir() and self.aside.is_dir()
        try:
            if self.old.is_dir() and (self.new / RECORD_NAME).exists():
                self._undo(self.aside if is_aside else self.destination)
            if is_aside:
                self.aside.rename(self.destination)
        except (OSError, OutputError) as error:
            kept = f"{self.aside} and {self.old}" if is_aside else self.old
            raise OutputError(
                f"{self.destination} was left half replaced and cannot be put back: {error}\n"
                f"Nothing is lost: its files are in {kept}. Clear the cause and run again."
            ) from error
        # While `old` exists, a file missing from `new` counts as moved in, so `old` goes first.
        with suppress(FileNotFoundError):
            shutil.rmtree(self.old)
        shutil.rmtree(self.new, ignore_errors=True)

    def _undo(self, folder: Path) -> None:
        for name in read_record(self.new)["files"]:
            if not (self.new / name).exists() and (folder / name).is_file():
                _move(name, folder, self.new)
        for name in sorted(file_names(self.old), key=lambda name: name == RECORD_NAME):
            self._move_in(name, self.old, folder)

    def _move_in(self, name: str, source: Path, folder: Path) -> None:
        for part in (Path(name), *Path(name).parents[:-1]):
            path = folder / part
            if path.is_symlink() or path.is_file() or (part == Path(name) and path.exists()):
                raise OutputError(
                    f"{self.destination / part} was not written by pelagrid, and the result "
                    "needs its name.\nRename or move it, or choose another folder."
                )
        _move(name, source, folder)


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    (source / name).rename(target / name)
    with suppress(OSError):
        for emptied in Path(name).parents[:-1]:
            (source / emptied).rmdir()
