"""A scratch folder that one process holds at a time."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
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
    errors = []
    for _ in range(_ATTEMPTS):
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch()
            if connection := _try_lock(file):
                return connection
        except (FileNotFoundError, FileExistsError) as error:
            # A run that is just ending may remove the file, or its folders, at any step.
            errors.append(error)
    raise errors[-1] if len(errors) == _ATTEMPTS else BusyError()


def _try_lock(file: Path) -> sqlite3.Connection | None:
    before = file.stat()
    with ExitStack() as unless_locked:
        try:
            connection = sqlite3.connect(file, timeout=_WAIT_SECONDS, isolation_level=None)
            unless_locked.callback(connection.close)
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY or not _is_still(file, before):
                return None
            raise OSError(f"files cannot be locked there ({error})") from error
        if not _is_still(file, before):
            return None
        unless_locked.pop_all()
        return connection


def _is_still(file: Path, before: os.stat_result) -> bool:
    return os.path.samestat(before, file.stat())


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
