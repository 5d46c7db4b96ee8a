"""An assessment file's text, as people save it, and where each key is in it."""

import codecs
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pelagrid.assessment.paths import BACKSLASH_REMEDY
from pelagrid.errors import InputError
from pelagrid.read.files import local_path
from pelagrid.read.table.encoding import as_utf8, wide_encoding

MOST_BYTES = 2_000_000
Key = tuple[str | int, ...]

_PLACE = re.compile(r"\s*\(at (?:line (\d+), column (\d+)|end of document)\)")
_NAME = r"""(?:[\w-]+|"[^"\n]*"|'[^'\n]*')"""
_KEYED = re.compile(rf"\s*(\[{{0,2}})\s*({_NAME}(?:\s*\.\s*{_NAME})*)\s*[=\]]")
_CAUSES = (
    (r"^\s*```", "It is a Markdown fence, copied with the text.\nRemove it and the last one."),
    (r"[“”„‘’«»]", 'It has curly quotes, as word processors write them.\nType straight ones: "'),
    (r"[\u00a0\u202f\u200b\ufeff]", "It has a no-break or invisible space.\nType the line again."),
    (r'"[^"]*\\', f"Between double quotes, a backslash starts an escape.\n{BACKSLASH_REMEDY}"),
    (r"=\s*-?\d+,\d", "It has a comma in a number.\nWrite 0.5 and 10000, or a list as [1, 2]."),
    (r"=[^\"']*\b(True|False|TRUE|FALSE)\b", "TOML writes true and false in small letters."),
    (r"=[^\"']*[−–]\d", "It has a dash for a minus sign.\nType a plain hyphen."),
    (r"=\s*(\d+-\d+\s*(#|$)|[^\W\d][^\"']*$)", "Text needs quotes round it."),
    (r"^\s*\[[^\"'\]]*([^\x00-\x7f]|\w \w)", 'A name with spaces or accents needs quotes: "so".'),
)


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text with plain line ends, and notes on its encoding."""
    if local_path(path).stat().st_size > MOST_BYTES:
        raise InputError(
            f"{path.name} is over {MOST_BYTES // 10**6} MB, too large for an assessment file.\n"
            "Give the TOML file, and keep long tables in files of their own."
        )
    content, notes = path.read_bytes(), list[str]()
    try:
        if wide := wide_encoding(content):
            text = content.decode(wide)
        else:
            bare = content.removeprefix(codecs.BOM_UTF8)
            text = as_utf8(bare, lambda note: notes.append(f"{path.name}: {note}")).decode("utf-8")
    except UnicodeError:
        raise InputError(f"{path.name} is damaged or cut short.\nSave it again as UTF-8.") from None
    if "\0" in text or text.startswith("{\\rtf"):
        raise InputError(f"{path.name} is not plain text.\nSave the assessment as a TOML file.")
    return re.sub(r"\r\n?", "\n", text), notes


def parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{name} nests its lists too deeply to be an assessment file.") from None
    except ValueError as error:
        raise InputError(_syntax_message(str(error), text, name)) from None


def _syntax_message(message: str, text: str, name: str) -> str:
    lines, place = text.rstrip("\n").split("\n"), _PLACE.search(message)
    number = min(int(place[1]), len(lines)) if place and place[1] else len(lines)
    line, said = lines[number - 1], _PLACE.sub("", message)
    causes = (cause for pattern, cause in _CAUSES if re.search(pattern, line))
    cause = next(causes, f"{said}.\nCheck the quotes, commas and brackets there and just above.")
    if said.startswith("Cannot"):
        cause = "This key or table is given twice.\nKeep one of them."
    return f"{name}, line {number}, is not valid TOML: {line.strip()[:100]}\n{cause}"


def key_lines(text: str) -> dict[Key, int]:
    """The first line on which each key, or each table that holds it, is written."""
    found: dict[Key, int] = {}
    for number, key in _keys(text):
        for length in range(1, len(key) + 1):
            found.setdefault(key[:length], number)
    return found


def _keys(text: str) -> Iterator[tuple[int, Key]]:
    table: Key = ()
    repeats: dict[Key, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if not (keyed := _KEYED.match(line)):
            continue
        key: Key = tuple(name.strip("\"'") for name in re.findall(_NAME, keyed[2]))
        if keyed[1] == "[[":
            repeats[key] = repeats.get(key, -1) + 1
            key = (*key, repeats[key])
        if keyed[1]:
            table = key
        yield number, key if keyed[1] else (*table, *key)
