"""The `effort` section: the files, the fleet groups and the filters."""

from typing import Annotated

from pydantic import Field

from pelagrid.assessment.steps import fields
from pelagrid.assessment.steps.base import Section, Step, Stock, StockRun
from pelagrid.layers.fleet_groups import checked_groups
from pelagrid.read.effort import read_effort
from pelagrid.read.fishing.options import Options


class EffortFile(fields.InputFile):
    square: float | None = None
    anchor: str | None = None


class EffortSection(Section):
    source: Annotated[list[EffortFile], fields.ONE_OR_MORE_FILES, Field(min_length=1)]
    square: float | None = None
    anchor: str | None = None
    column: dict[str, str] | None = None
    crs: fields.Crs | None = None
    groups: Annotated[dict[str, fields.Names], fields.passing(checked_groups)] | None = None
    years: fields.Years | None = None
    months: fields.Months | None = None
    fleet: fields.Names | None = None
    gear: fields.Names | None = None
    unit: str | None = None


def _check(section: EffortSection, stock: Stock) -> None:
    for file in section.source:
        Options.checked(*map(file.options(section).get, ("square", "anchor", "column", "crs")))


def _run(section: EffortSection, stock: StockRun) -> None:
    read = [stock.shared.once(read_effort, f.source, **f.options(section)) for f in section.source]
    effort = read_effort(read).group(section.groups or {})
    filters = section.given("years", "months", "fleet", "gear", "unit")
    stock.results["effort"] = effort.select(**filters)
    stock.overlap_options |= stock.settings.given("area", "within", "land")
    stock.shared.sources += [("effort", source) for source in effort._sources()]


STEP = Step("effort", EffortSection, _run, check=_check, is_input=True)
