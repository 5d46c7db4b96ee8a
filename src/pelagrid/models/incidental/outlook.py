"""What is assumed of the years ahead."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models import checks
from pelagrid.models.checks import NOT_NEGATIVE, PROPORTION
from pelagrid.names import as_list, counted, is_number, match

PROJECTIONS = {
    "constant-f": "Each level of removals is a constant F, as published: it is the catch at "
    "terminal abundance, and later catches change with the stock.",
    "constant-catch": "Each level of removals is a constant catch, not the published constant F.",
}
RECENT_YEARS, USUAL_YEARS = 3, 50
MOST_LEVELS, MOST_YEARS = 200, 500


@dataclass(frozen=True)
class Outlook:
    """The checked options of a projection."""

    years: range
    interim: tuple[float, ...]
    levels: tuple[float, ...]
    projection: str
    fished_ages: tuple[int, int] | None
    target_probability: float
    target_year: int
    notes: tuple[str, ...]

    def options(self) -> dict[str, Any]:
        return {
            "levels": list(self.levels),
            "interim_years": len(self.interim),
            "interim_removals": list(self.interim) or None,
            "until": self.years[-1],
            "projection": self.projection,
            "fished_ages": self.fished_ages and list(self.fished_ages),
            "target_probability": self.target_probability,
            "target_year": self.target_year,
        }


def choose_outlook(
    removals: pd.Series,
    *,
    levels: Any,
    interim_years: Any,
    interim_removals: Any,
    until: Any,
    projection: Any,
    fished_ages: Any,
    target_probability: Any,
    target_year: Any,
) -> Outlook:
    start, recent = int(removals.index[-1]) + 1, removals.tail(RECENT_YEARS)
    usual = float(recent.mean())
    usual_words = f"the mean of the last {counted(len(recent), 'year')}, {usual:,.0f} animals"
    projection = match(projection, PROJECTIONS, "projection")
    notes = [PROJECTIONS[projection]]
    interim = _interim(interim_years, interim_removals, usual)
    if interim and interim_removals is None:
        notes.append(f"Removals in the interim years were taken as {usual_words}.")
    if levels is None:
        levels = [0, usual]
        notes.append(f"No levels were given, so they are zero and {usual_words}.")
    first = start + len(interim)
    until = first + USUAL_YEARS - 1 if until is None else until
    until = _year("until", until, first, first + MOST_YEARS - 1)
    ages = _fished_ages(fished_ages, projection)
    if projection == "constant-f" and ages is None:
        notes.append("F was taken to act from age 1 to the last age before maturity.")
    return Outlook(
        range(start, until + 1),
        interim,
        _levels(levels),
        projection,
        ages,
        checks.number("target_probability", target_probability, PROPORTION),
        until if target_year is None else _year("target_year", target_year, start, until),
        tuple(notes),
    )


def _year(field: str, value: Any, first: int, last: int) -> int:
    year = checks.whole(field, value)
    if not first <= year <= last:
        raise InputError(f"{field} is {year}, but it must be a year from {first} to {last}.")
    return year


def _interim(years: Any, removals: Any, usual: float) -> tuple[float, ...]:
    count = None if years is None else checks.whole("interim_years", years, most=MOST_YEARS)
    if removals is None:
        return (usual,) * (count or 0)
    if is_number(removals):
        if not count:
            raise InputError("interim_removals is one number, so interim_years must be 1 or more.")
        return (checks.number("interim_removals", removals, NOT_NEGATIVE),) * count
    each = checks.numbers("interim_removals", removals, NOT_NEGATIVE)
    if count not in (None, len(each)):
        raise InputError(
            f"interim_years is {count}, but interim_removals has {counted(len(each), 'figure')}."
        )
    checks.whole("the length of interim_removals", len(each), most=MOST_YEARS)
    return tuple(each.tolist())


def _levels(given: Any) -> tuple[float, ...]:
    if isinstance(given, range):
        checks.whole("the number of levels", len(given), least=1, most=MOST_LEVELS)
    levels = np.unique(checks.numbers("levels", as_list(given), NOT_NEGATIVE))
    checks.whole("the number of levels", len(levels), least=1, most=MOST_LEVELS)
    return tuple(levels.tolist())


def _fished_ages(given: Any, projection: str) -> tuple[int, int] | None:
    if given is None:
        return None
    if projection != "constant-f":
        raise InputError("fished_ages has no effect on a constant catch.\nLeave it out.")
    first, last = checks.interval("fished_ages", given, NOT_NEGATIVE)
    return checks.whole("fished_ages", first), checks.whole("fished_ages", last, most=1000)
