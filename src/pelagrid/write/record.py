"""`run.json`: what marks a folder as a result, and says how it was made."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pelagrid.errors import InputError
from pelagrid.version import __version__
from pelagrid.write.edits import checksums

RECORD_NAME = "run.json"
FORMAT = "pelagrid-result"
FORMAT_VERSION = 1
ASIDE_SUFFIX = ".pelagrid-interrupted"


def strict_json(value: object) -> str:
    """Indented JSON that any parser takes: NaN and the infinities become null."""
    return json.dumps(_plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"


def write_record(folder: Path, record: Mapping[str, object], files: Sequence[str]) -> None:
    """Write `record` between the format's own entries and the `files` with their checksums."""
    head = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "pelagrid_version": __version__,
    }
    tail = {"files": files, "checksums": checksums(folder, files)}
    if reserved := sorted(record.keys() & {*head, *tail}):
        raise ValueError(f"{RECORD_NAME} sets {reserved} itself.")
    text = strict_json({**head, **record, **tail})
    # A file name that is not valid Unicode comes out as a JSON escape.
    (folder / RECORD_NAME).write_bytes(text.encode("utf-8", errors="backslashreplace"))


def read_record(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The checked content of `run.json` in the result folder at `path`.

    Raises
    ------
    InputError
        If the folder is not a result, is damaged, or is in a newer format.
    """
    folder = Path(path).expanduser()
    file = folder / RECORD_NAME
    try:
        if not file.is_file():
            raise _not_a_result(folder, _why_no_record(folder))
        content = file.read_bytes()
    except OSError as error:
        raise InputError(
            f"{file} cannot be read: {error.strerror}.\nCheck its permissions."
        ) from error
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise _damaged(file, f"it is not JSON ({error})") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise _not_a_result(folder, f"pelagrid did not write its {RECORD_NAME}")
    version, files = record.get("format_version"), record.get("files")
    if type(version) is not int or version < 1:
        raise _damaged(file, "it gives no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} is in result format {version}, but this pelagrid reads formats up to "
            f"{FORMAT_VERSION}.\nUpgrade pelagrid to open it."
        )
    if not isinstance(files, list) or not all(isinstance(name, str) for name in files):
        raise _damaged(file, "it does not list the result's files")
    return record


def _why_no_record(folder: Path) -> str:
    if folder.is_dir():
        return f"it has no {RECORD_NAME}"
    if (folder.parent / f"{folder.name}{ASIDE_SUFFIX}").is_dir():
        return "a run was interrupted while replacing it, and the next run into it puts it back"
    return "it is a file" if folder.exists() else "it does not exist"


def _not_a_result(folder: Path, cause: str) -> InputError:
    return InputError(
        f"{folder} is not a result folder: {cause}.\nName a folder made by --out or by save()."
    )


def _damaged(file: Path, cause: str) -> InputError:
    return InputError(
        f"{file} is damaged: {cause}.\nRestore it from a copy, or run the analysis again."
    )


def _plain(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return [_plain(item) for item in sorted(value)]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, date):
        return value.isoformat()
    return _plain(value.tolist()) if hasattr(value, "tolist") else value
