"""How a result was made, as its record keeps it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from pelagrid.layers.periods import spans_text
from pelagrid.layers.source import Source


@dataclass(frozen=True)
class Provenance:
    """Every option, each input with its role, and what was assumed."""

    options: Mapping[str, Any]
    sources: tuple[tuple[str, Source], ...]
    notes: tuple[str, ...]
    area_name: str = ""
    years: tuple[int, ...] = ()

    def to_record(self) -> dict[str, Any]:
        inputs = [{"role": role, **asdict(source)} for role, source in self.sources]
        return asdict(self) | {"sources": inputs}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Provenance:
        sources = tuple(
            (source["role"], Source(**{key: source[key] for key in Source.__annotations__}))
            for source in record["sources"]
        )
        notes, years = tuple(record["notes"]), tuple(record["years"])
        return cls(record["options"], sources, notes, record["area_name"], years)

    @property
    def years_text(self) -> str:
        return spans_text(self.years).replace("-", "–").replace(",", ", ")

    def credit(self, role: str) -> str:
        """The inputs of one role, as a caption names them."""
        names = (
            f"{source.layout} ({source.name})" if role != "range" and source.layout else source.name
            for kind, source in self.sources
            if kind == role
        )
        return ", ".join(dict.fromkeys(names))
