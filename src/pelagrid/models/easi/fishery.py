"""One fishery's inputs: check them, override them, and lay them out by length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import PROPORTION, Floats, interval, number
from pelagrid.models.easi.fields import (
    BY_LENGTH,
    DAYS_A_YEAR,
    FACTORS,
    PARAMETERS,
    named,
    require,
    within,
)
from pelagrid.models.easi.selectivity import checked_curve, selectivity_at
from pelagrid.models.easi.sizes import checked_sizes, ends_by_length
from pelagrid.models.easi.stock import Stock, depth_range
from pelagrid.models.spatial import Spatial
from pelagrid.names import as_list

FIELDS = (*PARAMETERS, "selectivity", "fleet")
ONE_UNLESS_GIVEN = ("season", "availability", "catchability", "effort")
_SEASON_ROUNDING = 0.005  # seasons are usually written to two decimals

Inputs = dict[str, Any]
Note = Callable[[str], object]


@dataclass(frozen=True)
class Band:
    """Length classes that share their mortalities. Elsewhere `selectivity` is zero."""

    avm: Floats
    prm: Floats
    selectivity: Floats


@dataclass(frozen=True)
class Fishery:
    """A fishery under one scenario. Each factor is a pair (lowest, highest)."""

    name: str
    factors: dict[str, Floats]
    bands: list[Band]


@dataclass(frozen=True)
class Checker:
    """Turns inputs as given into plain pairs, with what they may be derived from."""

    stock: Stock
    overlap: Any
    species: str | None
    note: Note

    def status_quo(self, name: str, given: Any) -> Inputs:
        values = named(given, FIELDS, "parameter")
        if "overlap" not in values and self.overlap is not None:
            values["overlap"] = self.overlap
        elif self.overlap is not None:
            self.note(f"{name} has its own overlap, which was used in place of the shared one.")
        inputs = self.overrides(name, values)
        require(inputs, ("overlap", "encounterability", "selectivity", *BY_LENGTH))
        closed = number("closed_days", values.get("closed_days", 0))
        for field in ONE_UNLESS_GIVEN:
            if field not in inputs:
                inputs[field] = [1 - closed / DAYS_A_YEAR if field == "season" else 1.0] * 2
                words = "the year less any closed days" if field == "season" else "1"
                self.note(f"Where {field} was not given, it is {words}.")
        return inputs | {"closed_days": [closed] * 2}

    def overrides(self, name: str, given: Any) -> Inputs:
        values = named(given, FIELDS, "parameter")
        if "fleet" in values or isinstance(values.get("overlap"), Spatial):
            values["overlap"] = self._spatial_overlap(name, values)
        if "depth_range" in values:
            values["encounterability"] = self._encounterability(values)
        return {field: self._checked(field, value) for field, value in values.items()}

    def _checked(self, field: str, value: Any) -> Any:
        if field == "fleet":
            return [str(fleet) for fleet in as_list(value)]
        if field in BY_LENGTH:
            return checked_sizes(field, value)
        if field != "selectivity":
            return list(interval(field, value, PARAMETERS[field]))
        with within(field):
            curve = checked_curve(value)
        if curve["shape"] == "table":
            self.note("Tabled selectivity is interpolated, and keeps its end values beyond them.")
        return curve

    def _spatial_overlap(self, name: str, values: Inputs) -> tuple[float, float]:
        result = values.get("overlap", self.overlap)
        if not isinstance(result, Spatial):
            raise InputError(
                "fleet is given, but overlap is not an availability result.\n"
                "Give such a result as overlap, in place of any number, or leave fleet out."
            )
        fleets = as_list(values.get("fleet", name))
        if not fleets:
            raise InputError("fleet is empty.\nName at least one fleet, or 'all'.")
        type1 = result.pooled(fleets, species=self.species)["type1"].to_numpy(dtype=float)
        if len(type1) > 1:
            self.note("Overlap from a surface is drawn from its span over the thresholds.")
        return interval("overlap", (type1.min(), type1.max()), PROPORTION)

    def _encounterability(self, values: Inputs) -> float:
        if "encounterability" in values:
            raise InputError("both encounterability and depth_range are given.\nKeep one.")
        if "depth_range" not in self.stock.inputs:
            raise InputError("the gear has a depth_range, so the biology needs one too.")
        top, bottom = depth_range(values["depth_range"])
        shallowest, deepest = self.stock.inputs["depth_range"]
        return float(max(0, min(bottom, deepest) - max(top, shallowest)) / (deepest - shallowest))


def build_fishery(name: str, status_quo: Inputs, overrides: Inputs, stock: Stock) -> Fishery:
    inputs = status_quo | overrides
    factors = {field: np.array(inputs[field]) for field in FACTORS}
    factors |= _season(factors["season"], status_quo["closed_days"][0], inputs["closed_days"])
    selectivity = selectivity_at(inputs["selectivity"], stock.length_cm) * (stock.years > 0)
    ends = [
        ends_by_length(field, [status_quo[field], overrides.get(field, {})], stock.length_cm)
        for field in BY_LENGTH
    ]
    distinct, band_of = np.unique(np.hstack(ends), axis=0, return_inverse=True)
    bands = [
        Band(row[:2], row[2:], selectivity * (band_of.ravel() == index))
        for index, row in enumerate(distinct)
    ]
    return Fishery(name, factors, bands)


def _season(season: Floats, already_closed: float, closed: list[float]) -> dict[str, Floats]:
    """The season, which has `already_closed` days out of it, and the factor for a new closure."""
    open_share = 1 - already_closed / DAYS_A_YEAR
    if season[1] > open_share + _SEASON_ROUNDING:
        raise InputError(
            f"season is {season[1]:g}, but with {already_closed:g} closed_days it can be at most "
            f"{open_share:.3f}.\nGive the season with those days taken out, or leave it out."
        )
    if closed == [already_closed] * 2:
        return {"season": season, "closed_days": np.zeros(2)}
    is_otherwise_open = already_closed > 0 and season[0] >= open_share - _SEASON_ROUNDING
    unclosed = np.ones(2) if is_otherwise_open else season / open_share
    return {"season": unclosed, "closed_days": np.array(closed)}
