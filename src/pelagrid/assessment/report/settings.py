"""A part's options in readable words."""

from collections.abc import Mapping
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
            return " to ".join(items)
        # Commas already part the thousands.
        return ("; " if any("," in item for item in items) else ", ").join(items)
    return _without_folder(value)


def _entry(key: str, value: Any, within: str, kind: str) -> str:
    words = _words(value, key, kind)
    if isinstance(value, Mapping) or ";" in words:
        words = f"({words})"
    own = glossary.holds_own_names(within) or isinstance(value, Mapping)
    return f"{key if own else glossary.label(key, kind, option=True)}: {words}"


def _without_folder(value: object) -> str:
    """A file's name alone, where its whole path would tell of the machine."""
    path = PureWindowsPath(str(value))  # takes either kind of slash
    is_file = isinstance(value, PurePath) or bool(path.suffix)
    return path.name if path.root and is_file else str(value)
