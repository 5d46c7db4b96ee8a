"""Dome and logistic selectivity curves, and their fit to observed lengths."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models import checks
from pelagrid.models.checks import Floats
from pelagrid.names import match

NARROWEST_CM = 0.25
_GRID_POINTS = 600
_TAIL_DEVIATIONS = 5


@dataclass(frozen=True)
class Curve:
    """A logistic rise, and for a dome a logistic fall, scaled to peak at 1."""

    rise_cm: float
    rise_width_cm: float
    fall_cm: float | None = None
    fall_width_cm: float | None = None

    @classmethod
    def given(cls, parameters: Any) -> Curve:
        """A curve from a user's table of parameters."""
        names = [field.name for field in fields(cls)]
        if isinstance(parameters, Mapping):
            values = {match(key, names, "curve parameter"): parameters[key] for key in parameters}
            if set(values) in (set(names), set(names[:2])):
                return cls(**{k: checks.number(k, v, checks.POSITIVE) for k, v in values.items()})
        raise InputError(
            "curve needs rise_cm and rise_width_cm, and for a dome fall_cm and fall_width_cm too."
        )

    @property
    def shape(self) -> str:
        return "logistic" if self.fall_cm is None else "dome"

    def __call__(self, length_cm: Floats) -> Floats:
        peak = 0.0 if self.fall_cm is None else self.log_unscaled(np.array(self.peak_cm))
        return np.exp(self.log_unscaled(length_cm) - peak)

    def log_unscaled(self, length_cm: Floats) -> Floats:
        rising = -np.logaddexp(0, (self.rise_cm - length_cm) / self.rise_width_cm)
        if self.fall_cm is None or self.fall_width_cm is None:
            return rising
        return rising - np.logaddexp(0, (length_cm - self.fall_cm) / self.fall_width_cm)

    def log_slopes(self, length_cm: Floats) -> Floats:
        """How `log_unscaled` changes with the logarithm of each parameter, a row for each."""
        limbs, rows = [(1, self.rise_cm, self.rise_width_cm)], []
        if self.fall_cm is not None and self.fall_width_cm is not None:
            limbs.append((-1, self.fall_cm, self.fall_width_cm))
        for sign, middle, width in limbs:
            outside = sign * (middle - length_cm) / width
            missed = (1 + np.tanh(outside / 2)) / 2
            rows += [-sign * missed * middle / width, missed * outside]
        return np.array(rows)

    @cached_property
    def peak_cm(self) -> float:
        """Where a dome is highest. Its logarithm is concave, so there is one such length."""
        from scipy.optimize import minimize_scalar

        if self.fall_cm is None or self.fall_width_cm is None:
            return np.inf
        end = max(self.rise_cm, self.fall_cm) + 20 * (self.rise_width_cm + self.fall_width_cm)
        return float(minimize_scalar(lambda at: -self.log_unscaled(at), bounds=(0, end)).x)


@dataclass(frozen=True, eq=False)
class Population:
    """The lengths that the gear meets: each age's share, spread normally about its length."""

    stable: pd.DataFrame
    length_cv: float
    is_flat: bool

    @cached_property
    def grid_cm(self) -> Floats:
        lengths, reach = self.stable["length_cm"], _TAIL_DEVIATIONS * self.length_cv
        shortest = 0 if self.is_flat else max(lengths.min() * (1 - reach), 0)
        return np.linspace(shortest, lengths.max() * (1 + reach), _GRID_POINTS)

    @cached_property
    def log_density(self) -> Floats:
        from scipy.special import logsumexp

        if self.is_flat:
            return np.zeros(_GRID_POINTS)
        born = self.stable[self.stable["length_cm"] > 0]
        means = born["length_cm"].to_numpy(float)
        deviations = (self.grid_cm[:, None] - means) / (self.length_cv * means)
        return logsumexp(-(deviations**2) / 2, b=born["share"].to_numpy() / means, axis=1)

    def caught_below(self, curve: Curve, length_cm: Floats) -> Floats:
        """The share of the catch that is expected to be shorter than each length."""
        logs = self.log_density + curve.log_unscaled(self.grid_cm)
        caught = np.exp(logs - logs.max())
        return np.interp(length_cm, self.grid_cm, (caught.cumsum() - caught / 2) / caught.sum())


@dataclass(frozen=True)
class Fit:
    """A fitted curve. `gap` is the largest between observed and fitted cumulative shares."""

    curve: Curve
    converged: bool
    at_limit: tuple[str, ...]
    gap: float
    aic: float


def fit_curve(counts: pd.Series, population: Population, shape: str) -> Fit:
    """The most likely curve, given `counts` by ascending length, from several starts."""
    from scipy.optimize import minimize

    lengths, shares = counts.index.to_numpy(float), (counts / counts.sum()).to_numpy()
    grid, size = population.grid_cm, 4 if shape == "dome" else 2

    def cost(logs: Floats) -> tuple[float, Floats]:
        """The mean negative log-likelihood, but for a constant, and its gradient."""
        curve = Curve(*np.exp(logs))
        expected = population.log_density + curve.log_unscaled(grid)
        caught = np.exp(expected - expected.max())
        value = expected.max() + np.log(caught.sum()) - shares @ curve.log_unscaled(lengths)
        slopes = curve.log_slopes(np.r_[grid, lengths])
        return value, slopes @ np.r_[caught / caught.sum(), -shares]

    below = shares.cumsum() - shares / 2
    low, middle, high = np.interp([0.1, 0.5, 0.9], below, lengths)
    spread = max(high - low, 20 * NARROWEST_CM)
    starts = [
        (rise, spread * width, fall, spread * width)
        for rise, fall in ((low, high), (middle, middle), (high, grid[-1] * 0.8))
        for width in (0.06, 0.25)
    ]
    bounds = np.log([(1, grid[-1]), (NARROWEST_CM, grid[-1] / 2)] * 2)[:size]
    # L-BFGS-B finds the same curves, but its threads make it ten times as slow on a busy machine.
    tries = [
        minimize(cost, np.log(start[:size]), jac=True, bounds=bounds, method="SLSQP", tol=1e-12)
        for start in starts
    ]
    # A start that stalls a rounding error below a converged one has found the same optimum.
    best = min(tries, key=lambda found: found.fun + (0 if found.success else 1e-8))
    curve = Curve(*map(float, np.exp(best.x)))
    is_at_limit = (np.abs(bounds - best.x[:, None]) < 1e-3).any(axis=1)
    log_step = np.log(grid[1] - grid[0])
    mean_cost = best.fun + log_step - shares @ np.interp(lengths, grid, population.log_density)
    return Fit(
        curve,
        converged=bool(best.success),
        at_limit=tuple(fields(Curve)[index].name for index in np.flatnonzero(is_at_limit)),
        gap=float(np.abs(population.caught_below(curve, lengths) - below).max()),
        aic=float(2 * size + 2 * counts.sum() * mean_cost),
    )
