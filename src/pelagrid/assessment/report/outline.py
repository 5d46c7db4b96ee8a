"""An assessment's parts in the report's order, with their figures and tables numbered."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from pelagrid.assessment.contents import Contents, Figure, Part, Table
from pelagrid.assessment.report import glossary
from pelagrid.assessment.report.pictures import Picture, embedded
from pelagrid.assessment.report.settings import settings
from pelagrid.assessment.report.tables import Layout, lay_out

_WARNING = "Warning: "
_LEADING_KINDS = ("safe", "icm", "easi_fish", "availability", "sensitivity")


@dataclass(frozen=True)
class ShownFigure:
    number: int
    figure: Figure
    picture: Picture


@dataclass(frozen=True)
class ShownTable:
    number: int
    table: Table
    layout: Layout


@dataclass
class ShownPart:
    """`notes_of` is the title of an earlier part whose notes hold here too and are not repeated."""

    part: Part
    anchor: str
    method: str
    settings: list[tuple[str, str]]
    definitions: list[tuple[str, str]]
    notes: list[str]
    notes_of: str = ""
    figures: list[ShownFigure] = field(default_factory=list)
    tables: list[ShownTable] = field(default_factory=list)
    ledger: ShownTable | None = None

    @property
    def is_sensitivity(self) -> bool:
        return self.part.kind == "sensitivity"


@dataclass(frozen=True)
class ShownStock:
    heading: str
    warnings: list[str]
    parts: list[ShownPart]

    @property
    def with_findings(self) -> list[ShownPart]:
        """The parts that found something, with the stock's status before what leads up to it."""
        found = [shown for shown in self.parts if shown.part.findings]
        ranks = {kind: rank for rank, kind in enumerate(_LEADING_KINDS)}
        return sorted(found, key=lambda shown: ranks.get(shown.part.kind, len(ranks)))


def outline(contents: Contents, folder: Path) -> list[ShownStock]:
    """Each stock that has results, ready for the template."""
    anchors = (f"method-{number}" for number in count(1))
    stocks = []
    for name in dict.fromkeys([*contents.stocks, *(part.stock for part in contents.parts)]):
        parts = [part for part in contents.parts if part.stock == name]
        if parts:
            heading = contents.stocks.get(name) or name or "All stocks"
            shown = [_shown(part, next(anchors)) for part in parts]
            _give_notes_once(shown)
            stocks.append(ShownStock(heading, _warnings(parts), shown))
    every_part = [shown for stock in stocks for shown in stock.parts]
    _explain_once(every_part)
    _number(every_part, folder)
    return stocks


def _shown(part: Part, anchor: str) -> ShownPart:
    names = [name for table in part.tables for name in table.frame]
    names += [name for table in part.tables for name in table.frame.get("quantity", ())]
    return ShownPart(
        part,
        anchor,
        glossary.method(part.kind),
        settings(part.options, part.kind),
        glossary.definitions(names, part.kind),
        list(dict.fromkeys(part.notes)),
    )


def _warnings(parts: list[Part]) -> list[str]:
    notes = dict.fromkeys(note for part in parts for note in part.notes)
    return [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]


def _give_notes_once(parts: list[ShownPart]) -> None:
    for place, shown in enumerate(parts):
        for earlier in (other.part for other in reversed(parts[:place])):
            if len(earlier.notes) > 2 and set(earlier.notes) <= set(shown.notes):
                shown.notes = [note for note in shown.notes if note not in earlier.notes]
                shown.notes_of = earlier.title
                break


def _explain_once(parts: list[ShownPart]) -> None:
    said: set[object] = set()
    for shown in parts:
        shown.definitions = [entry for entry in shown.definitions if entry not in said]
        shown.method = "" if shown.method in said else shown.method
        said.update([shown.method, *shown.definitions])


def _number(parts: list[ShownPart], folder: Path) -> None:
    figures, tables = count(1), count(1)
    among = sum(len(shown.part.figures) for shown in parts)
    for shown in sorted(parts, key=lambda shown: shown.is_sensitivity):
        shown.figures = [
            ShownFigure(next(figures), figure, embedded(folder / figure.file, among=among))
            for figure in shown.part.figures
        ]
        shown.tables = [_set(table, shown.part, tables) for table in shown.part.tables]
    for shown in parts:
        if shown.part.ledger is not None and not shown.part.ledger.empty:
            ledger = Table(f"{shown.part.title}: the fate of every record.", shown.part.ledger)
            shown.ledger = _set(ledger, shown.part, tables)


def _set(table: Table, part: Part, numbers: Iterator[int]) -> ShownTable:
    # With no file to point to, the report is the only place for the whole table.
    layout = lay_out(table.frame, part.kind, cut=table.file is not None)
    return ShownTable(next(numbers), table, layout)
