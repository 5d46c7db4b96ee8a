"""SAFE's arithmetic, on arrays of (draw, fleet) whose last column is the fleets combined."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pelagrid.errors import InputError
from pelagrid.models.checks import Floats
from pelagrid.models.safe.inputs import Fleet, Span
from pelagrid.read.safe_fleets import COMPONENTS

# Takes (lowest, highest) pairs, and gives a row of values for each draw.
Pick = Callable[[list[Span]], Floats]


def midpoints(spans: list[Span]) -> Floats:
    return np.mean(spans, axis=1)[None, :]


def uniform(generator: np.random.Generator, draws: int) -> Pick:
    def pick(spans: list[Span]) -> Floats:
        low, high = np.transpose(spans)
        return low + (high - low) * generator.random((draws, len(spans)))

    return pick


def fishing_mortality(harvest: Floats) -> Floats:
    if (harvest >= 1).any():
        raise InputError(
            "availability, encounterability, selectivity and post_capture_mortality are all 1, "
            "so U is 1 and F is infinite.\nAt least one must be below 1."
        )
    return -np.log1p(-harvest)


def verdict(f: ArrayLike, f_msy: float) -> dict[str, ArrayLike]:
    """The columns that compare F with F_MSY, which is NaN if it is unknown."""
    ratio = np.asarray(f) / f_msy
    status = np.select([ratio > 1, ratio <= 1], ["overfishing", "no overfishing"], "undefined")
    return {"f_msy": f_msy, "f_over_f_msy": ratio, "status": status}


@dataclass(frozen=True, eq=False)
class Fishery:
    """The fleets, and what combines them."""

    fleets: list[Fleet]
    availability: Span
    weights: Mapping[str, Floats]

    @property
    def names(self) -> list[str]:
        return [*(fleet.name for fleet in self.fleets), "all"]

    @property
    def has_ranges(self) -> bool:
        spans = [span for fleet in self.fleets for span in fleet.spans.values()]
        return any(low < high for low, high in [*spans, self.availability])

    def rates(self, pick: Pick, post_release: Floats | float | None = None) -> dict[str, Floats]:
        """The components, `u` and `f`, optionally at another post-release mortality."""
        own = {key: pick([fleet.spans[key] for fleet in self.fleets]) for key in COMPONENTS}
        if post_release is not None:
            dead = pick([fleet.dead_share for fleet in self.fleets])
            own["post_capture_mortality"] = dead + (1 - dead) * post_release
        combined = {
            key: np.average(own[key][:, share > 0], axis=1, weights=share[share > 0])
            for key, share in self.weights.items()
        }
        is_lone_fleet = [fleet.spans["availability"] for fleet in self.fleets] == [
            self.availability
        ]
        combined["availability"] = (
            own["availability"] if is_lone_fleet else pick([self.availability])
        )
        rates = {key: np.column_stack([own[key], combined[key]]) for key in COMPONENTS}
        harvest = np.prod(list(rates.values()), axis=0)
        return {**rates, "u": harvest, "f": fishing_mortality(harvest)}
