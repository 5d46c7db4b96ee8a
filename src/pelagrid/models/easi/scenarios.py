"""The status quo, and each scenario as overrides of it."""

from collections.abc import Mapping
from typing import Any

from pelagrid.errors import InputError
from pelagrid.models.easi.fields import named, within
from pelagrid.models.easi.fishery import FIELDS, Checker, Fishery, Inputs, build_fishery
from pelagrid.models.easi.result import STATUS_QUO
from pelagrid.models.easi.stock import Stock
from pelagrid.names import fold

ByFishery = dict[str, Inputs]


def checked_status_quo(
    fisheries: Mapping[str, Any], selectivity: Mapping[str, Any], checker: Checker
) -> ByFishery:
    if not fisheries:
        raise InputError("fisheries is empty.\nGive at least one fishery.")
    with within("selectivity"):
        curves = named(selectivity, map(str, fisheries), "fishery")
    checked, shares_overlap = {}, False
    for key, given in fisheries.items():
        with within(f"Fishery {(name := str(key))!r}"):
            values = named(given, FIELDS, "parameter")
            if name in curves and "selectivity" in values:
                raise InputError("selectivity is given both here and separately.\nKeep one.")
            if name in curves:
                values["selectivity"] = curves[name]
            shares_overlap |= "overlap" not in values
            checked[name] = checker.status_quo(name, values)
    if checker.overlap is not None and not shares_overlap:
        raise InputError(
            "overlap is given, but every fishery has its own, so it would go unused.\n"
            "Take the overlap out of the fisheries that should use it."
        )
    return checked


def checked_scenarios(
    scenarios: Mapping[str, Any], status_quo: ByFishery, checker: Checker
) -> dict[str, ByFishery]:
    checked: dict[str, ByFishery] = {STATUS_QUO: {}}
    for key, given in scenarios.items():
        with within(f"Scenario {(name := str(key))!r}"):
            if name in checked or fold(name) == STATUS_QUO:
                raise InputError("that name is taken.\nThe status quo is always run, and first.")
            checked[name] = {}
            for fishery, overrides in named(given, status_quo, "fishery").items():
                with within(f"fishery {fishery!r}"):
                    checked[name][fishery] = checker.overrides(fishery, overrides)
        if not any(checked[name].values()):
            checker.note(f"Scenario {name} overrides nothing, so it is the status quo.")
    return checked


def build_scenarios(
    scenarios: dict[str, ByFishery], status_quo: ByFishery, stock: Stock
) -> dict[str, list[Fishery]]:
    def build(scenario: str, name: str) -> Fishery:
        with within(f"Scenario {scenario!r}: fishery {name!r}"):
            return build_fishery(name, status_quo[name], scenarios[scenario].get(name, {}), stock)

    usual = {name: build(STATUS_QUO, name) for name in status_quo}
    return {
        scenario: [build(scenario, name) if name in changed else usual[name] for name in usual]
        for scenario, changed in scenarios.items()
    }
