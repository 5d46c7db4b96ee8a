"""Find the files that an assessment file names."""

import difflib
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from pelagrid.errors import InputError

_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://|/vsi")
_ESCAPES = {"\b": "b", "\t": "t", "\n": "n", "\f": "f", "\r": "r"}
BACKSLASH_REMEDY = (
    "Write paths with forward slashes, or in single quotes, where a backslash is only a backslash."
)


@dataclass(frozen=True, eq=False)
class Locator:
    """Paths are relative to `folder`. A rerun gives in `known` where each one now is.

    `found` collects each path as it was written, with the file that it meant.
    """

    folder: Path
    known: Mapping[str, Path] = field(default_factory=dict)
    found: dict[str, Path] = field(default_factory=dict)

    def find(self, text: str) -> Path:
        _check_is_path(text)
        path = self.known.get(text) or self.folder / _expanded(text)
        if not os.path.exists(path):  # noqa: PTH110 (it takes any name, however long)
            raise InputError(f"There is no file {path}.\n{_remedy(path)}")
        self.found[text] = Path(os.path.abspath(path))  # noqa: PTH100 (links keep their names)
        return self.found[text]


def _expanded(text: str) -> str:
    """A file written on Windows means the same on other systems."""
    return os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 (it never raises)


def _check_is_path(text: str) -> None:
    if not text.strip():
        raise InputError("The path is empty.\nName a file.")
    if _ADDRESS.match(text):
        raise InputError(
            f"{text} is a web address, and pelagrid opens none.\n"
            "Download the file, and give its path."
        )
    for character, letter in _ESCAPES.items():
        if character in text:
            raise InputError(
                f"Between double quotes, \\{letter} is a control character and no part of a path."
                f"\n{BACKSLASH_REMEDY}"
            )


def _remedy(path: Path) -> str:
    try:
        names = {entry.name.casefold(): entry.name for entry in sorted(path.parent.iterdir())}
    except (OSError, ValueError):
        names = {}
    near = difflib.get_close_matches(path.name.casefold(), names, n=1)
    return f"Nearest: {names[near[0]]}." if near else "Paths are relative to the assessment file."
