"""A result folder that appears whole or not at all."""

import errno
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pelagrid.errors import InputError, OutputError
from pelagrid.whole_file import unwritable
from pelagrid.write.edits import check_unedited
from pelagrid.write.lock import BusyError, held
from pelagrid.write.record import RECORD_NAME, read_record, write_record
from pelagrid.write.swap import WORK_SUFFIX, Swap, file_names

__all__ = ["check_destination", "read_record", "result_folder"]

# File managers leave these in folders that look empty to their owner.
_UNSEEN = {".DS_Store", "Thumbs.db", "desktop.ini", WORK_SUFFIX}


def check_destination(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Raise `OutputError` now if `result_folder` could not write to `path` later.

    If a run was killed while it replaced the folder, the folder is first put back.
    """
    with _claimed(path, overwrite=overwrite):
        pass


@contextmanager
def result_folder(
    path: str | os.PathLike[str], *, overwrite: bool, record: Mapping[str, object]
) -> Iterator[Path]:
    """Yield a staging folder, which becomes `path` if the block ends without an error.

    Parameters
    ----------
    path
        A folder that is missing, empty or, with `overwrite`, an earlier result.
    overwrite
        Replace the files that the earlier result's `run.json` lists, unless one has been
        edited. All others stay.
    record
        What `run.json` says of the run, besides the format and the files.

    Raises
    ------
    OutputError
        If the folder cannot be written. It is then as it was before.
    """
    with _claimed(path, overwrite=overwrite) as swap:
        swap.new.mkdir()
        yield swap.new
        files = [name for name in file_names(swap.new) if name != RECORD_NAME]
        write_record(swap.new, record, files)
        for name in [*files, RECORD_NAME]:
            # Network and quota-bound disks may report that they are full only now.
            with (swap.new / name).open("r+b") as file:
                os.fsync(file.fileno())
        swap.commit(_replaced_files(swap.destination, overwrite=overwrite))


@contextmanager
def _claimed(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Swap]:
    """Sole use of a destination that has been checked, with system errors put in words."""
    try:
        swap = Swap.at(_resolved(path))
        with held(swap.work):
            swap.settle()
            _replaced_files(swap.destination, overwrite=overwrite)
            try:
                yield swap
            finally:
                swap.settle()
    except BusyError:
        raise OutputError(
            f"Another run is writing {path}.\nWait for it to end, or choose another folder."
        ) from None
    except OSError as error:
        raise unwritable(path, error) from error


def _resolved(path: str | os.PathLike[str]) -> Path:
    if not os.fspath(path).strip():
        raise OutputError('The output folder has no name.\nName one, or "." for the current one.')
    try:
        destination = Path(path).expanduser().resolve()
    except (RuntimeError, ValueError) as error:
        raise OutputError(f"{path} is not a usable path: {error}\nChoose another.") from error
    for place in (destination, *destination.parents):
        if place.exists() and not place.is_dir():
            raise OutputError(f"{place} is a file, not a folder.\nChoose another name.")
    return destination


def _replaced_files(destination: Path, *, overwrite: bool) -> list[str]:
    """The earlier result's files, `run.json` first, or an error if the folder is taken."""
    if not destination.exists():
        return []
    if not os.access(destination, os.W_OK):
        raise OSError(errno.EACCES, "the folder is read-only")
    if all(entry.name in _UNSEEN for entry in destination.iterdir()):
        return []
    try:
        record = read_record(destination)
    except InputError as error:
        raise OutputError(
            f"{str(error).splitlines()[0]}\nIt is not empty, and --overwrite replaces only a "
            "result that this pelagrid can read. Choose a new or empty folder."
        ) from error
    if not overwrite:
        raise OutputError(
            f"{destination} already holds a result.\n"
            "Choose another folder, or replace it with --overwrite (overwrite=True in Python)."
        )
    # Only files really found inside count, whatever paths an edited run.json may list.
    written = set(record["files"]) - {RECORD_NAME}
    names = [name for name in file_names(destination) if name in written]
    for name in names:
        # SQLite would replay the old GeoPackage's log into the new one.
        if (destination / f"{name}-wal").exists():
            raise OutputError(
                f"{destination / name} is open in another program, such as QGIS.\n"
                f"Close it there or, if nothing has it open, remove {name}-wal."
            )
    check_unedited(destination, names, record.get("checksums"))
    return [RECORD_NAME, *names]
