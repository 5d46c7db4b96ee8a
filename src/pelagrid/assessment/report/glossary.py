"""Readable words for the names of columns, options and figures, from `glossary.toml`."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

_IDENTIFIER = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_ENDINGS = {
    "_before": "{}, original range",
    "_low": "{}, low",
    "_high": "{}, high",
    "_lowest": "{}, lowest",
    "_highest": "{}, highest",
    "_ci": "{}, ± 1.96 SD",
    "_km2": "{} (km²)",
    "_km": "{} (km)",
    "_m_s": "{} (m/s)",
    "_m": "{} (m)",
    "_cm": "{} (cm)",
    "_kg": "{} (kg)",
    "_tonnes": "{} (tonnes)",
}


@cache
def _glossary() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("glossary.toml").read_text(encoding="utf-8"))


def _section(section: str, kind: str) -> dict[str, Any]:
    """A section's entries, with those that are particular to a kind of part laid over them."""
    return _glossary()[section] | _glossary().get(kind, {}).get(section, {})


def label(name: object, kind: str = "", *, option: bool = False) -> str:
    """The words for a column or option. What is not an identifier stays as it is."""
    text = str(name)
    known = _section("labels", kind) | (_section("options", kind) if option else {})
    if text in known:
        return known[text]
    if not _IDENTIFIER.fullmatch(text):
        return text
    for ending, pattern in _ENDINGS.items():
        if text.endswith(ending):
            return pattern.format(label(text.removesuffix(ending), kind, option=option))
    return text.replace("_", " ").capitalize()


def is_share(name: object) -> bool:
    """Whether a column's values, from 0 to 1, are shown as percentages."""
    return re.fullmatch(_glossary()["shares"], str(name)) is not None


def is_year(name: object) -> bool:
    """Whether a column or option holds labels, such as years, that take no separators."""
    return re.fullmatch(_glossary()["years"], str(name), re.IGNORECASE) is not None


def is_span(option: str) -> bool:
    """Whether two values of an option are its lowest and highest."""
    return option in _glossary()["spans"]


def holds_own_names(option: str) -> bool:
    """Whether an option's keys are names that the user chose, such as those of fleets."""
    return option in _glossary()["named"]


def meaning(option: str, value: str, kind: str) -> str:
    """An option's value, with what it means if that is known."""
    explained = _section("values", kind).get(option, {}).get(value)
    return f"{value}: {explained}" if explained else value


def method(kind: str) -> str:
    """What a kind of part does, in a few sentences."""
    return _glossary().get(kind, {}).get("method", "")


def definitions(names: Iterable[object], kind: str) -> list[tuple[str, str]]:
    """The label and definition of each of these names that has one."""
    shown = set(map(str, names))
    known = _section("definitions", kind)
    return [(label(name, kind), text) for name, text in known.items() if name in shown]
