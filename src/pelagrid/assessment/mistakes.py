"""The mistakes in an assessment file, in plain words and all at once."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel, ValidationError

from pelagrid.assessment.text import Key, key_lines
from pelagrid.errors import InputError
from pelagrid.names import counted, fold, listed

_MOST_SHOWN = 50
_KINDS = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "list_type": "a list in square brackets",
    "dict_type": "a table",
    "model_type": "a table",
    "date_type": "a date",
}
_SYNONYMS = dict.fromkeys(("file", "files", "path"), "source")
_FLAG = re.compile(r"(?<![\w-])--(?!overwrite|out\b)([a-z][a-z-]*)")


class Mistake(NamedTuple):
    key: Key
    text: str
    is_absence: bool = False


def unknown_key(key: Key, known: Iterable[str]) -> Mistake:
    names, typed = {fold(name): name for name in known}, fold(key[-1])
    near = difflib.get_close_matches(_SYNONYMS.get(typed, typed), names, n=1)
    remedy = f"Nearest: {names[near[0]]}." if near else ""
    choices = f"Choose from: {listed(names.values(), most=40)}."
    return Mistake(key, f"There is no such key here.\n{remedy or choices}")


def as_keys(message: str) -> str:
    """A message of the library's, with its command-line flags spelt as the file's keys."""
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_"), message)


def mistakes_in(error: ValidationError, model: type[BaseModel], data: Any) -> list[Mistake]:
    """One mistake for each key. Pydantic gives one for every kind of value that it tried."""
    by_key: dict[Key, list[Any]] = {}
    for entry in error.errors():
        by_key.setdefault(_key(entry, data), []).append(entry)
    found = []
    for key, entries in by_key.items():
        telling = [entry for entry in entries if entry["type"] not in _KINDS]
        if telling:
            found.append(_mistake(key, telling[0], model))
        elif not any(other != key and other[: len(key)] == key for other in by_key):
            kinds = " or ".join(dict.fromkeys(_KINDS[entry["type"]] for entry in entries))
            found.append(Mistake(key, f"It is {_shown(entries[0]['input'])}, but must be {kinds}."))
    return found


def refusal(mistakes: Sequence[Mistake], text: str, name: str) -> InputError:
    lines = key_lines(text)

    def line_of(mistake: Mistake) -> int:
        starts = (mistake.key[:length] for length in range(len(mistake.key), 0, -1))
        return next((lines[start] for start in starts if start in lines), 0)

    entries = [
        (f"line {line_of(one)}, " if line_of(one) else "")
        + f"{_dotted(one.key)}: {as_keys(one.text)}".replace("\n", "\n    ")
        for one in sorted(dict.fromkeys(mistakes), key=line_of)
    ]
    more = [f"and {len(entries) - _MOST_SHOWN:,} more."] if len(entries) > _MOST_SHOWN else []
    head = f"{name} has {counted(len(entries), 'mistake')}."
    return InputError("\n  ".join([head, *entries[:_MOST_SHOWN], *more]))


def _dotted(key: Key) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def _key(entry: Mapping[str, Any], data: Any) -> Key:
    """An error's place as the file has it, without the names of the kinds that were tried."""
    key: list[str | int] = []
    for part in entry["loc"]:
        is_item = isinstance(data, list) and isinstance(part, int) and part < len(data)
        if is_item or (isinstance(data, dict) and part in data):
            key.append(part)
            data = data[part]
    return (*key, entry["loc"][-1]) if entry["type"] == "missing" else tuple(key)


def _mistake(key: Key, entry: Mapping[str, Any], model: type[BaseModel]) -> Mistake:
    kind, context, shown = entry["type"], entry.get("ctx", {}), _shown(entry["input"])
    if kind == "missing":
        return Mistake(key, "This key is needed, but is not given.", is_absence=True)
    if kind == "extra_forbidden":
        return unknown_key(key, _keys_at(model, key[:-1]))
    if kind == "value_error":
        return Mistake(key, str(context["error"]))
    rule = re.sub(r"^\w+ should", "must", entry["msg"]).replace(" after validation", "")
    text = f"It is {shown}, but {rule}."
    choices = re.findall(r"'([^']*)'", context.get("expected", ""))
    if near := difflib.get_close_matches(str(entry["input"]).lower(), choices, n=1):
        text += f"\nNearest: {near[0]}."
    return Mistake(key, text)


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, str):
        return f'the text "{value[:60]}"'
    return str(value).lower() if isinstance(value, bool) else str(value)[:60]


def _keys_at(model: type[BaseModel], key: Key) -> list[str]:
    models = [model]
    for part in key:
        fields = [one.model_fields[str(part)] for one in models if part in one.model_fields]
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return [field.alias or name for one in models for name, field in one.model_fields.items()]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if isinstance(annotation, type(BaseModel)):
        yield annotation
