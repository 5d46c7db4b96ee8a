"""Draws of a stock's history, and the abundance below which each is overfished."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.errors import InputError, warn
from pelagrid.models import checks
from pelagrid.models.checks import POSITIVE, Floats
from pelagrid.models.incidental.history import Anchor
from pelagrid.models.life.vitals import Vitals
from pelagrid.names import match

REFERENCES = {
    "median": "S_MER/S0 comes from the median α̂ of all draws, as in the published script.",
    "each-draw": "S_MER/S0 comes from each draw's own α̂, not the published script's median.",
}
ONE_MINUS_M = "1-m"
_MOST_OVER_UNFISHED = 1.25
_CAUSES = {
    "no_solution": "no positive abundance gives the index ratio",
    "not_positive": "abundance does not stay positive and finite",
    "no_reference": "α̂ is 1 or less",
}


@dataclass(frozen=True)
class Stock:
    """The draws that were kept."""

    vitals: Vitals
    r: Floats
    history: Floats
    reference_share: Floats
    limit: Floats
    dropped: dict[str, int]
    options: dict[str, Any]
    notes: tuple[str, ...]

    @property
    def terminal(self) -> Floats:
        return np.asarray(self.history[-1])

    @property
    def reference_abundance(self) -> float:
        return float(np.mean(self.history[0] * self.reference_share))


def reconstruct(
    removals: pd.Series,
    vitals: Vitals,
    anchor: Anchor,
    values: Floats,
    *,
    reference: Any,
    overfished_below: Any,
) -> Stock:
    """A history for each of the anchor's `values`, with one life table for each or for all."""
    reference = match(reference, REFERENCES, "reference")
    rows = np.broadcast_to(np.arange(len(vitals.mortality)), len(values))
    alpha_hat = _alpha_hat(vitals, reference)[rows]
    below, multiple = _multiple(overfished_below, vitals)
    r = vitals.r(0.0)[rows]
    history = anchor.history(removals, r, values)
    unsolved = np.isnan(history).all(axis=0)
    positive = POSITIVE.holds(history).all(axis=0)
    keep = positive & (alpha_hat > 1)
    faults = (unsolved, ~positive & ~unsolved, positive & ~keep)
    dropped = {cause: int(fault.sum()) for cause, fault in zip(_CAUSES, faults, strict=True)}
    notes = (REFERENCES[reference], *_account(dropped, len(values), anchor))
    history, share = history[:, keep], 1 / (1 + np.sqrt(alpha_hat[keep]))
    notes += _overshoot(history, int(removals.index[0]))
    limit = history[0] * share * multiple[rows[keep]]
    options = {"reference": reference, "overfished_below": below}
    return Stock(
        _of_rows(vitals, rows[keep]), r[keep], history, share, limit, dropped, options, notes
    )


def _overshoot(history: Floats, first_year: int) -> tuple[str, ...]:
    """Nothing slows the growth of a history, so light early removals let it pass unfished."""
    shares = np.median(history / history[0], axis=1)
    if shares.max() <= _MOST_OVER_UNFISHED:
        return ()
    return (
        warn(
            f"By {first_year + shares.argmax()} the stock is {shares.max():.2f} times its "
            f"abundance in {first_year}, which the model takes as unfished. The removals are too "
            "small to offset growth at r_max, so the status is likely to look too good. Check "
            "that they are complete, and that they start with the fishery."
        ),
    )


def _of_rows(vitals: Vitals, rows: NDArray[np.intp]) -> Vitals:
    fields = ("mortality", "fecundity", "max_age", "maturity_age")
    return replace(vitals, **{field: getattr(vitals, field)[rows] for field in fields})


def percentiles(values: Floats) -> dict[str, Floats]:
    """The median and the 10th and 90th percentiles of each row."""
    # Sorting whole rows is several times as fast as numpy's own partial sorts.
    ordered, last = np.sort(values, axis=1), values.shape[1] - 1
    found = {}
    for name, share in (("median", 0.5), ("p10", 0.1), ("p90", 0.9)):
        below, part = divmod(share * last, 1)
        low, high = ordered[:, int(below)], ordered[:, min(int(below) + 1, last)]
        found[name] = low + part * (high - low)
    return found


def _alpha_hat(vitals: Vitals, reference: str) -> Floats:
    own = np.asarray(vitals.alpha_hat)
    median = float(np.median(own))
    if not median > 1:
        raise InputError(
            f"life_history gives a median α̂ of {median:.3g}, but there is no reference point "
            "unless it is above 1.\nCheck its mortality and fecundity."
        )
    return own if reference == "each-draw" else np.full(len(own), median)


def _multiple(given: Any, vitals: Vitals) -> tuple[float | str, Floats]:
    """The option as recorded, and the multiple of the reference point for each life table."""
    rows = np.arange(len(vitals.mortality))
    if not isinstance(given, str):
        value = checks.number("overfished_below", given, POSITIVE)
        return value, np.full(len(rows), value)
    if given.replace(" ", "").replace("−", "-").lower() != ONE_MINUS_M:
        raise InputError(f'overfished_below is {given!r}, but it must be a number or "1-m".')
    adult = vitals.mortality[rows, np.asarray(vitals.maturity_age, dtype=int)]
    if adult.max() >= 1:
        raise InputError(
            f'overfished_below is "1-m", but M at maturity reaches {adult.max():.3g}, so the '
            "stock could never be overfished.\nGive a number, such as 0.5."
        )
    return ONE_MINUS_M, 1 - adult


def _account(dropped: dict[str, int], draws: int, anchor: Anchor) -> list[str]:
    total = sum(dropped.values())
    causes = "; ".join(f"in {n:,}, {_CAUSES[cause]}" for cause, n in dropped.items() if n)
    if total == draws:
        raise InputError(
            f"No draw gives a possible history: {causes}.\n"
            f"Check {anchor.field} against the removals and the life history."
        )
    if not total:
        return []
    note = f"{total:,} of {draws:,} draws were dropped: {causes}. Results rest on the others."
    return [warn(note) if total > 0.05 * draws else note]
