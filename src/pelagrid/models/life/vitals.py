"""Mortality and fecundity by draw and age, and the rates that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pelagrid.models.checks import Floats

Ages = NDArray[np.int64]
OLDEST_AGE = 500
CONVENTIONS = {
    "published": "α̂ is first-year survival times R0, as published, which counts that survival "
    'twice. alpha_hat_convention="textbook" uses R0 alone.',
    "textbook": "α̂ is R0, the textbook form. The published form, first-year survival times R0, "
    "is lower.",
}
_WIDEST_RATE = 700.0  # exp overflows beyond this
_LAST_STEP = 1e-7  # the error left after a Newton step is about its square
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Vitals:
    """The schedules of many life tables.

    `mortality` (natural) and `fecundity` have shape (draws, ages); `max_age` and `maturity_age`
    have shape (draws,). Whatever stands past a draw's `max_age` is ignored. Any `fishing`
    broadcasts to (draws, ages).
    """

    mortality: Floats
    fecundity: Floats
    max_age: Ages
    maturity_age: Ages
    convention: str = "published"

    def survivorship(self, fishing: ArrayLike = 0.0) -> Floats:
        """The share of newborns alive at each age."""
        hazard: Floats = np.zeros(self.mortality.shape)
        np.cumsum((self.mortality + np.asarray(fishing))[:, :-1], axis=1, out=hazard[:, 1:])
        return np.where(np.arange(hazard.shape[1]) <= self.max_age[:, None], np.exp(-hazard), 0.0)

    def r(self, fishing: ArrayLike = 0.0) -> Floats:
        """The root of the Euler–Lotka equation.

        It is NaN for a draw that has none, and may be so where survivorship is under 1e-280.
        """
        # The log of the sum is convex in r, so Newton's method converges from anywhere.
        # Bisection steps in only where the sum overflows or vanishes.
        survivals = self._survivals(fishing)
        r = np.zeros(len(self.max_age))
        low, high = r - _WIDEST_RATE, r + _WIDEST_RATE
        for _ in range(_MOST_STEPS):
            total, mean_age = self._discounted_births(survivals, r)
            with np.errstate(all="ignore"):
                step = np.log(total) / mean_age
            usable = np.isfinite(step) & np.isfinite(mean_age)
            low, high = np.where(total > 1, r, low), np.where(total < 1, r, high)
            settled = usable & (np.abs(step) < _LAST_STEP)
            inside = usable & (low < r + step) & (r + step < high)
            r = np.where(settled | inside, r + step, (low + high) / 2)
            if settled.all():
                break
        return np.where(settled, r, np.nan)

    def r0(self, fishing: ArrayLike = 0.0) -> Floats:
        """Daughters born to a female in her life."""
        return self._discounted_births(self._survivals(fishing), np.zeros(len(self.max_age)))[0]

    def generation_time(self, r: Floats, fishing: ArrayLike = 0.0) -> Floats:
        """The mean age of mothers in a stable population, given its `r`."""
        return self._discounted_births(self._survivals(fishing), r)[1]

    @cached_property
    def alpha_hat(self) -> Floats:
        """The maximum lifetime reproductive rate, without fishing."""
        first_year = np.exp(-self.mortality[:, 0]) if self.convention == "published" else 1.0
        return first_year * self.r0()

    def _discounted_births(self, survivals: list[Floats], r: Floats) -> tuple[Floats, Floats]:
        """Σ l·m·exp(−r·x), and the mean age of its terms.

        It is nested from the oldest age down, as in Horner's rule, which takes one exponential
        a draw and keeps heavy mortality from underflowing.
        """
        order = self._oldest_first
        total, moment = np.zeros(len(r)), np.zeros(len(r))
        with np.errstate(all="ignore"):
            discount = np.exp(-r[order])
            for survival, births in zip(survivals[::-1], self._births[::-1], strict=True):
                living = len(births)
                factor, own_total, own_moment = (
                    survival * discount[:living],
                    total[:living],
                    moment[:living],
                )
                own_total += births
                own_total *= factor
                own_moment *= factor
                own_moment += own_total
            results = np.empty((2, len(r)))
            results[:, order] = total, moment / total
        return results[0], results[1]

    def _survivals(self, fishing: ArrayLike) -> list[Floats]:
        if not np.any(fishing):
            return self._natural_survivals
        hazard = self.mortality + np.asarray(fishing)
        return [np.exp(-rates) for rates in self._by_age(hazard)]

    @cached_property
    def _natural_survivals(self) -> list[Floats]:
        if self.mortality.strides[1] == 0:  # one rate for all ages
            survival = np.exp(-self.mortality[self._oldest_first, 0])
            return [survival[: len(births)] for births in self._births]
        return [np.exp(-rates) for rates in self._by_age(self.mortality)]

    @cached_property
    def _births(self) -> list[Floats]:
        return self._by_age(self.fecundity[:, 1:])

    @cached_property
    def _oldest_first(self) -> NDArray[np.intp]:
        return np.argsort(-self.max_age.astype(np.int16), kind="stable")

    def _by_age(self, values: Floats) -> list[Floats]:
        """Each column, cut to the draws that outlive that age, the longest-lived first."""
        outliving = len(self.max_age) - np.cumsum(np.bincount(self.max_age))[:-1]
        order = self._oldest_first
        return [values[:, age].take(order[:count]) for age, count in enumerate(outliving)]
