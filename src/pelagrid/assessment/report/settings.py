"""A part's options in readable words."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import PurePath, PureWindowsPath
from typing import Any

from pelagrid.assessment.report import glossary, numbers
from pelagrid.names import is_number


def settings(options: Mapping[str, Any], kind: str) -> list[tuple[str, str]]:
    """A label and a value for each option that is set, and for each fleet or scenario."""
    rows = []
    for name, value in _those_set(options):
        label = glossary.label(name, kind, option=True)
        if glossary.holds_own_names(name) and isinstance(value, Mapping):
            rows += [(f"{label}: {own}", _words(each, "", kind)) for own, each in value.items()]
        elif isinstance(value, str):
            rows.append((label, glossary.meaning(name, _words(value, name, kind), kind)))
        else:
            rows.append((label, _words(value, name, kind)))
    return rows


def _those_set(options: Mapping[Any, Any]) -> list[tuple[str, Any]]:
    return [
        (str(name), value)
        for name, value in options.items()
        if value is not None and not (isinstance(value, list | tuple | Mapping) and not value)
    ]


def _words(value: Any, name: str, kind: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if is_number(value):
        return numbers.plain(value, year=glossary.is_year(name))
    if isinstance(value, Mapping):
        return "; ".join(_entry(key, each, name, kind) for key, each in _those_set(value)) or "none"
    if isinstance(value, list | tuple):
        items = [_words(each, name, kind) for each in value]
        if len(items) == 2 and glossary.is_span(name):
            return " to ".join(dict.fromkeys(items))
        if name == "years" and len(items) > 2 and _is_unbroken(value):
            return f"{items[0]}–{items[-1]}"
        # Commas already part the thousands.
        return ("; " if any("," in item for item in items) else ", ").join(items)
    return _without_folder(value)


def _is_unbroken(years: Sequence[Any]) -> bool:
    return all(is_number(a) and b == a + 1 for a, b in pairwise(years))


def _entry(key: str, value: Any, within: str, kind: str) -> str:
    """One entry of the option `within`: a size class of its values, or an option in its turn."""
    if glossary.is_span(within) and re.fullmatch(r"all|[<>\d].*", key):
        return _words(value, within, kind) + ("" if key == "all" else f" at {key} cm")
    words = _words(value, key, kind)
    if isinstance(value, Mapping) and list(value) != ["all"]:
        words = f"({words})"
    # A scenario's entries are its fisheries.
    own = glossary.holds_own_names(within) or (not within and _holds_options(key, value))
    return f"{key if own else glossary.label(key, kind, option=True)}: {words}"


def _holds_options(key: str, value: Any) -> bool:
    return isinstance(value, Mapping) and not glossary.is_span(key)


def _without_folder(value: object) -> str:
    """A file's name alone, where its whole path would tell of the machine."""
    path = PureWindowsPath(str(value))  # takes either kind of slash
    is_file = isinstance(value, PurePath) or bool(path.suffix)
    return path.name if path.root and is_file else str(value)
