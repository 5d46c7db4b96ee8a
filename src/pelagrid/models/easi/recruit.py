"""The per-recruit model, for many draws at once.

Susceptibility is a weighted sum of a few fixed curves, and so is its running sum over the
classes. One matrix product therefore gives every draw's exposure to fishing up to each mature
class, and the search for the target F never visits an immature class.
"""

from dataclasses import dataclass

import numpy as np

from pelagrid.models.checks import Floats
from pelagrid.models.easi.stock import Stock, sum_before

HIGHEST_MORTALITY = 1_000  # a year, at the most susceptible length; no target is sought beyond it
_BLOCK_CELLS = 40_000  # small enough for the processor's cache
_MOST_STEPS = 200
_TOLERANCE = 1e-7  # Newton's error after a step of this relative size is about its square


@dataclass(frozen=True)
class PerRecruit:
    """In each method, `weights @ curves` is susceptibility by draw and class."""

    stock: Stock
    target: float
    time_weighted: bool

    def reference_points(self, weights: Floats, curves: Floats, m: Floats, f: Floats) -> Floats:
        """Rows of spawning biomass unfished, the same at `f`, and the target F or else NaN."""
        spawning = _Spawning(self.stock, curves, self.time_weighted)
        highest = weights @ curves.max(axis=1)
        found = np.empty((3, len(m)))
        size = max(1, _BLOCK_CELLS // len(spawning.years))
        for start in range(0, len(m), size):
            block = slice(start, start + size)
            biomass = _Biomass(spawning, weights[block], m[block])
            unfished, slope = biomass.with_slope(np.zeros_like(m[block]))
            found[0, block], found[1, block] = unfished, biomass.with_slope(f[block])[0]
            found[2, block] = self._target_f(biomass, unfished, slope, highest[block])
        return found

    def along(self, f: Floats, susceptibility: Floats, m: float) -> tuple[Floats, Floats]:
        """Yield and spawning biomass per recruit at each `f`, for one set of inputs."""
        fishing = f[:, None] * susceptibility
        deaths = (fishing + m) * self.stock.years
        caught = fishing / (fishing + m) * -np.expm1(-deaths) * np.exp(-sum_before(deaths))
        spawning = _Spawning(self.stock, susceptibility[None], self.time_weighted)
        biomass = _Biomass(spawning, np.ones((len(f), 1)), np.full(len(f), m))
        return caught @ self.stock.weight_kg, biomass.with_slope(f)[0]

    def _target_f(
        self, biomass: "_Biomass", unfished: Floats, slope: Floats, highest: Floats
    ) -> Floats:
        # Log biomass is convex and falls with F, so Newton's steps from zero rise to the root and
        # never pass it. A draw that runs past the limit has no root before the limit.
        f, level = np.zeros_like(unfished), unfished
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            for _ in range(_MOST_STEPS):
                step = np.log(level / (self.target * unfished)) * level / slope
                f = np.where((f + step) * highest <= HIGHEST_MORTALITY, f + step, np.nan)
                unsettled = np.abs(step) > _TOLERANCE * f
                if not unsettled.any():
                    break
                level, slope = biomass.with_slope(f)
        return np.where(unsettled, np.nan, f)


class _Spawning:
    """The classes that count towards spawning biomass."""

    def __init__(self, stock: Stock, curves: Floats, time_weighted: bool) -> None:
        counts = (stock.maturity > 0) & ((stock.years > 0) | (not time_weighted))
        self.mass = (stock.weight_kg * stock.maturity)[counts]
        self.age, self.years = stock.age[counts], stock.years[counts]
        self.exposure = sum_before(curves * stock.years)[:, counts]
        self.curves = curves[:, counts] if time_weighted else None


class _Biomass:
    """Spawning biomass per recruit as a function of F, for a block of draws."""

    def __init__(self, spawning: _Spawning, weights: Floats, m: Floats) -> None:
        self._spawning, self._m = spawning, m[:, None]
        self._exposure = weights @ spawning.exposure
        self._natural = self._m * -spawning.age
        self._susceptibility = None if spawning.curves is None else weights @ spawning.curves

    def with_slope(self, f: Floats) -> tuple[Floats, Floats]:
        """The biomass, and the rate at which it falls as F rises."""
        terms = self._exposure * -f[:, None]
        terms += self._natural
        np.exp(terms, out=terms)
        exposure, years = self._exposure, self._spawning.years
        if self._susceptibility is not None:
            z = self._susceptibility * f[:, None] + self._m
            dying = -np.expm1(-z * years)
            terms *= dying / z
            exposure = exposure + self._susceptibility * (1 / z - years * (1 - dying) / dying)
        level = terms @ self._spawning.mass
        terms *= exposure
        return level, terms @ self._spawning.mass
