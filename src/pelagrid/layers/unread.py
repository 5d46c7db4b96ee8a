"""Effort that is too large to hold, and is read when a run says what it needs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cached_property
from operator import methodcaller
from typing import Any

import pandas as pd

from pelagrid.layers import periods
from pelagrid.layers.effort import Effort
from pelagrid.layers.reduction import Reduction, View
from pelagrid.layers.source import Source
from pelagrid.names import as_list, listed

_OVERVIEW = Reduction((View(1.0),)).keeping(["fleet", "gear", "year"])


@dataclass(frozen=True)
class Plan:
    """How to read the files, and the filters and groups to apply afterwards.

    `read` gives every record when it is passed None. `first_records` reads only a few.
    """

    names: tuple[str, ...]
    read: Callable[[Reduction | None], Effort]
    first_records: Callable[[], pd.DataFrame | None]
    sources: Callable[[], list[Source]]
    steps: tuple[Callable[[Effort], Effort], ...] = ()
    options: tuple[str, ...] = ()


def _from(loaded: str, name: str) -> Any:
    return property(lambda self: getattr(getattr(self, loaded), name))


class UnreadEffort(Effort):
    """Effort that is still in its files. Totals take one pass; only its records take memory."""

    _plan: Plan

    def __init__(self, plan: Plan) -> None:
        object.__setattr__(self, "_plan", plan)

    _records, _usable = _from("_whole", "_records"), _from("_whole", "_usable")
    _files, _lines = _from("_overview", "_files"), _from("_overview", "_lines")
    _notes, _filters = _from("_overview", "_notes"), _from("_overview", "_filters")
    _group_of, ledger = _from("_overview", "_group_of"), _from("_overview", "ledger")
    _summary, _headline = _from("_overview", "_summary"), _from("_overview", "_headline")

    def __repr__(self) -> str:
        return f"<Effort from {listed(self._plan.names, most=3)}: large, and read when needed>"

    def select(
        self,
        *,
        years: periods.Span | None = None,
        months: periods.Span | None = None,
        fleet: str | Sequence[str] | None = None,
        gear: str | Sequence[str] | None = None,
        unit: str | None = None,
    ) -> UnreadEffort:
        """As `Effort.select`. Names are checked when the files are read."""
        filters = {
            "years": None if years is None else periods.parse_years(years),
            "months": None if months is None else periods.parse_months(months),
            "fleet": as_list(fleet),
            "gear": as_list(gear),
            "unit": unit,
        }
        used = [name for name, chosen in filters.items() if chosen]
        return self._then(methodcaller("select", **filters), used)

    def group(self, groups: Mapping[str, str | Sequence[str]]) -> UnreadEffort:
        """As `Effort.group`. Names are checked when the files are read."""
        return self._then(methodcaller("group", deepcopy(groups)), ["fleet"] if groups else [])

    def _then(self, step: Callable[[Effort], Effort], options: Sequence[str]) -> UnreadEffort:
        plan = self._plan
        return UnreadEffort(
            replace(plan, steps=(*plan.steps, step), options=(*plan.options, *options))
        )

    def _reduced(self, reduction: Reduction | None) -> Effort:
        effort = self._plan.read(reduction and reduction.keeping(self._plan.options))
        for step in self._plan.steps:
            effort = step(effort)
        return effort

    def _sources(self) -> list[Source]:
        return self._plan.sources()

    @cached_property
    def _overview(self) -> Effort:
        return self._reduced(_OVERVIEW)

    @cached_property
    def _whole(self) -> Effort:
        return self._reduced(None)
