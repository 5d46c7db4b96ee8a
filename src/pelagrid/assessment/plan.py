"""An assessment file, checked whole."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import Field, ValidationError, model_validator

from pelagrid.assessment.mistakes import Mistake, mistakes_in, refusal, unknown_key
from pelagrid.assessment.paths import Locator
from pelagrid.assessment.steps.base import Lettering, Section, Step, Stock
from pelagrid.assessment.steps.fields import Names, StockSettings
from pelagrid.assessment.steps.registry import STEPS
from pelagrid.assessment.text import Key, parse, read_text
from pelagrid.draw.formats import FigureFiles
from pelagrid.errors import InputError
from pelagrid.names import listed

FORMAT_VERSION = 1
S = TypeVar("S", bound=Section)

_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_ONLY_READ = ("range", "effort")


class Figures(Section):
    figure_format: Names = ["png"]  # noqa: RUF012 (pydantic copies it)
    width_cm: float | None = None

    @model_validator(mode="after")
    def _can_be_saved(self) -> Figures:
        FigureFiles.checked(self.figure_format, self.width_cm)
        return self


class Head(Section):
    format_version: int
    title: str = "Assessment"
    description: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    figures: Figures = Field(default_factory=Figures)
    citations: dict[str, str] = Field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Plan:
    """What a file asks for. `paths` gives each path as it was written, with the file it means."""

    head: Head
    stocks: tuple[Stock, ...]
    text: str
    name: str
    paths: Mapping[str, Path]
    notes: tuple[str, ...] = ()

    def outline(self) -> pd.DataFrame:
        """A row for each stock."""
        rows = [
            (stock.name, stock.title, stock.settings.species, ", ".join(stock.sections))
            for stock in self.stocks
        ]
        return pd.DataFrame(rows, columns=["stock", "title", "species", "sections"])


def read_plan(path: Path) -> Plan:
    text, notes = read_text(path)
    return plan_of(text, path.name, Locator(path.parent), notes)


def plan_of(text: str, name: str, locator: Locator, notes: Iterable[str] = ()) -> Plan:
    """The plan in a file's text, or an error that lists every mistake."""
    data = parse(text, name)
    version = data.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format_version {version}, but this pelagrid reads formats up to "
            f"{FORMAT_VERSION}.\nUpgrade pelagrid to run it."
        )
    checker = _Checker(locator)
    if type(version) is not int or version < 1:
        cause = "It is not given" if version is None else f"It is {version!r}"
        remedy = f"Make this the file's first line: format_version = {FORMAT_VERSION}"
        checker.add(("format_version",), f"{cause}.\n{remedy}")
    own = checker.known(data, (), Head.model_fields, ["defaults", "stocks"])
    head = checker.validated(Head, own | {"format_version": FORMAT_VERSION}, ())
    checker.take_defaults(checker.table(data.get("defaults", {}), ("defaults",)))
    stocks = checker.stocks(data.get("stocks", {}), head.seed if head else 0)
    if head and not checker.mistakes:
        checker.known(head.citations, ("citations",), locator.found)
    if checker.mistakes or head is None:
        raise refusal(checker.mistakes, text, name)
    return Plan(head, stocks, text, name, checker.locator.found, tuple(notes))


def folder_name(stock: str) -> str:
    """A stock's name as a folder that every system takes, and that no file of ours is called."""
    name = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", stock))[:60].strip("_") or "stock"
    return f"{name}_" if _RESERVED_ON_WINDOWS.fullmatch(name) else name


@dataclass
class _Checker:
    locator: Locator
    mistakes: list[Mistake] = field(default_factory=list)
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)

    def add(self, key: Key, text: str) -> None:
        self.mistakes.append(Mistake(key, text))

    def table(self, value: Any, key: Key) -> dict[str, Any]:
        if isinstance(value, dict):
            return value
        header = ".".join(map(str, key))
        self.add(key, f"It must be a table.\nWrite [{header}] on a line, and its keys below.")
        return {}

    def known(
        self, data: dict[str, Any], key: Key, own: Iterable[str], others: Iterable[str] = ()
    ) -> dict[str, Any]:
        """The entries among `own`. One that is not among `others` either is a mistake."""
        names = [*own, *others]
        self.mistakes += [unknown_key((*key, name), names) for name in data if name not in names]
        return {name: value for name, value in data.items() if name in own}

    def validated(self, model: type[S], data: Any, key: Key) -> S | None:
        try:
            return model.model_validate(data, context=self.locator)
        except ValidationError as error:
            found = mistakes_in(error, model, data)
            self.mistakes += [one._replace(key=(*key, *one.key)) for one in found]
            return None

    def take_defaults(self, data: dict[str, Any]) -> None:
        """A default's values are checked where a stock takes them, and its keys here."""
        for name, value in self.known(data, ("defaults",), STEPS).items():
            key, names = ("defaults", name), _keys_of(STEPS[name])
            self.defaults[name] = self.known(self.table(value, key), key, names)

    def stocks(self, value: Any, seed: int) -> tuple[Stock, ...]:
        if value == {}:
            self.add(("stocks",), "There is none.\nAdd a table such as [stocks.north].")
        folders: dict[str, str] = {}
        stocks = []
        for name, data in self.table(value, ("stocks",)).items():
            other = folders.setdefault(folder_name(name).casefold(), name)
            if other != name:
                self.add(("stocks", name), f"It would share a folder with {other}.\nRename one.")
            if not name.strip():
                self.add(("stocks", name), "A stock needs a name.")
            stocks.append(self._stock(name, self.table(data, ("stocks", name)), seed))
        return tuple(stocks)

    def _stock(self, name: str, data: dict[str, Any], seed: int) -> Stock:
        key, before = ("stocks", name), len(self.mistakes)
        own = self.known(data, key, StockSettings.model_fields, STEPS)
        settings = self.validated(StockSettings, own, key)
        inherited = {section for section in self.defaults if STEPS[section].is_input}
        present = [section for section in STEPS if section in data or section in inherited]
        sections, lettering = {}, {}
        for section in present:
            sections[section], lettering[section] = self._section(STEPS[section], data, key)
        stock = Stock(name, settings, seed, sections, lettering)
        for section in present:
            self._check_step(STEPS[section], stock)
        if len(self.mistakes) == before and all(section in _ONLY_READ for section in present):
            choices = listed(section for section in STEPS if section not in _ONLY_READ)
            self.add(key, f"It has no section to run.\nAdd one of: {choices}.")
        return stock

    def _section(
        self, step: Step, stock: dict[str, Any], stock_key: Key
    ) -> tuple[Section | None, dict[str, Lettering]]:
        key = (*stock_key, step.name)
        own = self.table(given := stock.get(step.name, {}), key)
        if own is not given:
            return None, {}
        defaults, before = self.defaults.get(step.name, {}), len(self.mistakes)
        data = self.known(defaults | own, key, _keys_of(step))
        lettering = self._lettering(step, data.pop("figures", {}), (*key, "figures"))
        section = self.validated(step.model, data, key)
        for index, one in enumerate(self.mistakes[before:], before):
            inner = one.key[len(key) :]
            if not inner or inner[0] in own:
                continue
            if inner[0] in defaults or step.name not in stock:
                self.mistakes[index] = one._replace(key=("defaults", step.name, *inner))
        return section, lettering

    def _lettering(self, step: Step, value: Any, key: Key) -> dict[str, Lettering]:
        found = {}
        figures = self.known(self.table(value, key), key, (*step.maps, *step.figures))
        for name, words in figures.items():
            place = (*key, name)
            own = ("subtitle",) if name in step.maps else ("xlabel", "ylabel")
            given = self.known(self.table(words, place), place, ("title", "caption", *own))
            found[name] = self.validated(Lettering, given, place) or Lettering()
        return found

    def _check_step(self, step: Step, stock: Stock) -> None:
        key = ("stocks", stock.name, step.name)
        for need in step.needs:
            if need not in stock.sections:
                remedy = f"Add [stocks.{stock.name}.{need}]"
                remedy += f" or [defaults.{need}]." if STEPS[need].is_input else "."
                self.add(key, f"It needs the section {need}, which the stock lacks.\n{remedy}")
        # A model's check may look at any earlier section, so those must be sound.
        earlier = list(stock.sections)[: list(stock.sections).index(step.name) + 1]
        needed = (step.name, *step.needs) if step.maps or step.name in _ONLY_READ else earlier
        is_sound = stock.settings and all(stock.sections.get(n) for n in (*needed, *step.needs))
        if step.check and is_sound:
            try:
                step.check(stock.sections[step.name], stock)
            except InputError as error:
                self.add(key, str(error))


def _keys_of(step: Step) -> list[str]:
    keys = [field.alias or name for name, field in step.model.model_fields.items()]
    return [*keys, "figures"] if step.maps or step.figures else keys
