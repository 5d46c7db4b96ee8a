"""Past abundance, from removals and one anchor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models import checks
from pelagrid.models.checks import POSITIVE, Floats
from pelagrid.names import as_list, listed
from pelagrid.read.removals import read_removals


def project_back(
    removals: "pd.Series | Mapping[int, float]", *, r: float, terminal: float
) -> pd.Series:
    """Abundance at the start of each year, by ``N[y] = (N[y + 1] + removals[y]) * exp(-r)``.

    Parameters
    ----------
    removals
        Animals removed, by consecutive years.
    r
        The rate of increase without fishing, per year.
    terminal
        Abundance at the start of the year after the last removals, which ends the result.

    Examples
    --------
    >>> project_back({2000: 30, 2001: 20}, r=0, terminal=100).to_dict()
    {2000: 150.0, 2001: 120.0, 2002: 100.0}
    """
    rate, last = checks.number("r", r), checks.number("terminal", terminal, POSITIVE)
    animals = read_removals(removals, unit="animals").animals
    path = both_ways(animals.to_numpy(), np.array([rate]), len(animals), np.array([last]))
    if not POSITIVE.holds(path).all():
        raise InputError(f"r is {rate:g}, which takes abundance out of range.\nGive it per year.")
    return pd.Series(path[:, 0], index=abundance_years(animals), name="abundance")


def abundance_years(removals: pd.Series) -> pd.Index:
    return pd.Index(np.arange(removals.index[0], removals.index[-1] + 2), name="year")


def both_ways(removals: Floats, r: Floats, at: int, abundance: Floats) -> Floats:
    """Abundance by year and draw, through a known abundance in the year of index `at`."""
    path = np.empty((len(removals) + 1, len(r)))
    path[at] = abundance
    with np.errstate(all="ignore"):
        growth = np.exp(r)
        for year in reversed(range(at)):
            path[year] = (path[year + 1] + removals[year]) / growth
        for year in range(at, len(removals)):
            path[year + 1] = path[year] * growth - removals[year]
    return path


@dataclass(frozen=True)
class Anchor:
    """Abundance in `year` or, with a `later_year`, abundance then as a ratio to that."""

    field: str
    span: tuple[float, float]
    year: int
    later_year: int | None = None

    def history(self, removals: pd.Series, r: Floats, values: Floats) -> Floats:
        """Abundance by year and draw. It is NaN throughout for a draw with no solution."""
        if self.later_year is not None:
            between = removals.loc[self.year : self.later_year - 1].to_numpy()
            values = _abundance_from_ratio(between, r, values)
        return both_ways(removals.to_numpy(), r, self.year - removals.index[0], values)

    def options(self) -> dict[str, Any]:
        low, high = self.span
        years: dict[str, dict[str, Any]] = {
            "abundance": {"abundance_year": self.year},
            "index_ratio": {"index_years": [self.year, self.later_year]},
        }
        return {self.field: low if low == high else [low, high], **years.get(self.field, {})}


def _abundance_from_ratio(between: Floats, r: Floats, ratio: Floats) -> Floats:
    discounted = both_ways(between, r, len(between), np.zeros(len(r)))[0]
    with np.errstate(all="ignore"):
        room = 1 - ratio * np.exp(-r * len(between))
        return np.where(room > 0, discounted / room, np.nan)


def choose_anchor(
    removals: pd.Series,
    *,
    terminal: Any,
    abundance: Any,
    abundance_year: Any,
    index_ratio: Any,
    index_years: Any,
) -> Anchor:
    """The one anchor among the options, checked against the years of the removals."""
    offered = {"terminal": terminal, "abundance": abundance, "index_ratio": index_ratio}
    given = [field for field, value in offered.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            f"The model needs exactly one anchor, but was given {listed(given) or 'none'}.\n"
            "Give terminal, or abundance with abundance_year, or index_ratio with index_years."
        )
    (field,) = given
    for owner, name, years in (
        ("abundance", "abundance_year", abundance_year),
        ("index_ratio", "index_years", index_years),
    ):
        if (field == owner) != (years is not None):
            raise InputError(f"{owner} and {name} go together.\nGive both or neither.")
    span = checks.interval(field, offered[field], POSITIVE)
    if field == "terminal":
        return Anchor(field, span, int(removals.index[-1]) + 1)
    if field == "abundance":
        return Anchor(field, span, _year_within("abundance_year", abundance_year, removals))
    return Anchor(field, span, *_index_years(index_years, removals))


def _index_years(given: Any, removals: pd.Series) -> tuple[int, int]:
    years = [_year_within("index_years", year, removals) for year in as_list(given)]
    if len(years) != 2 or years[0] >= years[1]:
        raise InputError(f"index_years is {given!r}, but it must be two years, the earlier first.")
    earlier, later = years
    if not removals.loc[earlier : later - 1].any():
        raise InputError(
            f"index_years: nothing was removed from {earlier} to {later - 1}, so a change in the "
            "index says nothing of the stock's size.\nChoose years with removals between them."
        )
    return earlier, later


def _year_within(field: str, value: Any, removals: pd.Series) -> int:
    year, known = checks.whole(field, value), abundance_years(removals)
    if year not in known:
        raise InputError(
            f"{field} is {year}, but the removals give abundance from {known[0]} to {known[-1]}."
        )
    return year
