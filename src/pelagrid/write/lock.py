"""A scratch folder that one process holds at a time."""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_ATTEMPTS = 5
_WAIT_SECONDS = 0.2


class BusyError(Exception):
    """Another living process, or thread, holds the folder."""


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Make and lock `folder`. Afterwards it goes, with the parents made for it, if empty.

    The lock is an SQLite transaction, which works alike on every system and ends with
    its process, so a killed run never blocks the next.
    """
    file = folder / "lock"
    missing = [parent for parent in folder.parents if not parent.exists()]
    try:
        connection = _acquire(file)
        try:
            yield
        finally:
            _release(connection, file)
    finally:
        for made in (folder, *missing):
            with suppress(OSError):
                made.rmdir()


def _acquire(file: Path) -> sqlite3.Connection:
    for _ in range(_ATTEMPTS):
        # A run that is just ending may remove the file, or its folders, at any step.
        with suppress(FileNotFoundError):
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
            if connection := _try_lock(file):
                return connection
    if not file.parent.exists():
        raise OSError(errno.ENOENT, "no folder can be made there")
    raise BusyError


def _try_lock(file: Path) -> sqlite3.Connection | None:
    before, connection = file.stat(), None
    try:
        connection = sqlite3.connect(file, timeout=_WAIT_SECONDS, isolation_level=None)
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
        if os.path.samestat(before, file.stat()):
            locked, connection = connection, None
            return locked
    except sqlite3.Error as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY and file.exists():
            file.unlink()
            raise OSError(f"files cannot be locked there ({error})") from error
    finally:
        if connection is not None:
            connection.close()
    return None


def _release(connection: sqlite3.Connection, file: Path) -> None:
    try:
        # Removed while still locked, so that nobody can lock a file that is about to go.
        file.unlink()
    except OSError:
        # Windows removes no open file, which rules out the same race there.
        connection.close()
        with suppress(OSError):
            file.unlink()
    finally:
        connection.close()
