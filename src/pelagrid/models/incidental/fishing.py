"""The fishing mortality that takes a given catch, and the rate of increase that it leaves."""

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import Floats
from pelagrid.models.life.vitals import Vitals

HIGHEST_F = 10.0
_TOLERANCE = 1e-13
_MOST_STEPS = 10_000


class Fishery:
    """One F on a span of ages: by default, from age 1 to the last before maturity."""

    def __init__(self, vitals: Vitals, ages: tuple[int, int] | None) -> None:
        first, last = ages or (1, vitals.maturity_age - 1)
        last = np.minimum(last, vitals.max_age)
        if (last < first).any():
            raise InputError(
                f"No age is fished in {(last < first).sum():,} of {len(last):,} life tables: "
                + ("they end before the first fished age." if ages else "they mature by age 1.")
                + '\nSet fished_ages to ages that they have, or use projection="constant-catch".'
            )
        survivors = vitals.survivorship().T
        age = np.arange(len(survivors))[:, None]
        self._vitals, self._fished = vitals, ((age >= first) & (age <= last)).T
        self._too_young = survivors[:first].sum(axis=0)
        # Survivors of the first fished age and older are a polynomial in exp(-F).
        years_fished = np.clip(age - first, 0, last - first + 1)
        self._exposed = np.zeros((years_fished.max() + 1, len(last)))
        self._draw = np.arange(len(last))
        for alive, years in zip(survivors[first:], years_fished[first:], strict=True):
            self._exposed[years, self._draw] += alive

    def mortality(self, share: Floats) -> Floats:
        """The lowest F with ``share = V(F) * (1 - exp(-F))``, or infinity if none is 10 or less."""
        # The catch can fall again at high F. Climbing from zero never passes the lowest root.
        harvest, highest = np.zeros(len(share)), -np.expm1(-HIGHEST_F)
        active, exposed, young = self._draw, self._exposed, self._too_young
        now = harvest.copy()
        for _ in range(_MOST_STEPS):
            before, now = now, np.minimum(share * (1 + young / _horner(exposed, 1 - now)), 1)
            harvest[active] = now
            moving = (now - before > _TOLERANCE) & (now <= highest)
            if not moving.any():
                break
            if moving.mean() < 0.5:
                active, share, young, now = (a[moving] for a in (active, share, young, now))
                exposed = exposed[:, moving]
        return np.where(harvest > highest, np.inf, -np.log1p(-np.minimum(harvest, highest)))

    def rate(self, mortality: Floats) -> Floats:
        """The r of each life table under a finite F."""
        return self._vitals.r(mortality[:, None] * self._fished)


def _horner(coefficients: Floats, x: Floats) -> Floats:
    total: Floats = coefficients[-1].copy()
    for row in coefficients[-2::-1]:
        total *= x
        total += row
    return total
