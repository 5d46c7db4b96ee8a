"""Draw the inputs of one scenario, and take them to F and the two ratios."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pelagrid.models.checks import Floats
from pelagrid.models.easi.fields import DAYS_A_YEAR
from pelagrid.models.easi.fishery import Fishery
from pelagrid.models.easi.recruit import PerRecruit


class Sampler:
    """Uniform draws, or the midpoint if there are to be none.

    Each input of each fishery has a stream of its own, found from its name. So scenarios share
    their random numbers, and the order of fisheries and scenarios makes no difference.
    """

    def __init__(self, draws: int, seed: int) -> None:
        self.count, self._draws, self._seed = max(draws, 1), draws, seed
        self._streams: dict[tuple[str, ...], Floats] = {}

    def __call__(self, ends: Any, *key: str) -> Any:
        low, high = ends
        if low == high or not self._draws:
            return (low + high) / 2
        if key not in self._streams:
            entropy = [self._seed, *(zlib.crc32(part.encode()) for part in key)]
            self._streams[key] = np.random.default_rng(entropy).random(self._draws)
        return low + (high - low) * self._streams[key]


@dataclass(frozen=True)
class Outcome:
    """Figures by draw. Fishery x's susceptibility is `weights @ curves` where `owner` is x."""

    weights: Floats
    curves: Floats
    owner: NDArray[np.integer]
    harvest: Floats
    scale: Floats
    m: Floats
    figures: dict[str, Floats]


@dataclass(frozen=True)
class Simulation:
    per_recruit: PerRecruit
    additive: bool
    rescaled: bool

    def run(self, fisheries: Sequence[Fishery], sample: Sampler) -> Outcome:
        curves = np.array([band.selectivity for fishery in fisheries for band in fishery.bands])
        owner = np.repeat(np.arange(len(fisheries)), [len(each.bands) for each in fisheries])
        weights, harvest = _susceptibility(fisheries, sample)
        f = self._fishing_mortality(harvest)
        m = np.full(sample.count, sample(self.per_recruit.stock.inputs["m"], "m"))
        scale = np.ones(sample.count)
        if self.rescaled:
            mean = weights @ curves.mean(axis=1)
            np.divide(1, mean, out=scale, where=mean > 0)
        scaled = weights * scale[:, None] if self.rescaled else weights
        unfished, sbr, f_target = self.per_recruit.reference_points(scaled, curves, m, f)
        sbr_target = self.per_recruit.target * unfished
        figures = {"f": f, "f_target": f_target, "f_ratio": f / f_target}
        figures |= {"sbr": sbr, "sbr_target": sbr_target, "sbr_ratio": sbr / sbr_target}
        return Outcome(weights, curves, owner, harvest, scale, m, figures)

    def _fishing_mortality(self, harvest: Floats) -> Floats:
        """NaN where the whole stock, or more, would be taken."""
        shares = harvest if self.additive else harvest.sum(axis=0, keepdims=True)
        return (-np.log1p(-np.where(shares < 1, shares, np.nan))).sum(axis=0)


def _susceptibility(fisheries: Sequence[Fishery], sample: Sampler) -> tuple[Floats, Floats]:
    """Each band's weight by draw, and each fishery's harvest rate by draw."""
    weights, harvest = [], np.zeros((len(fisheries), sample.count))
    for index, fishery in enumerate(fisheries):
        drawn = {name: sample(ends, fishery.name, name) for name, ends in fishery.factors.items()}
        met = drawn["overlap"] * drawn["availability"] * drawn["encounterability"]
        met = met * drawn["season"] * (1 - drawn["closed_days"] / DAYS_A_YEAR)
        for band in fishery.bands:
            avm, prm = sample(band.avm, fishery.name, "avm"), sample(band.prm, fishery.name, "prm")
            weights.append(np.broadcast_to(met * (avm + (1 - avm) * prm), sample.count))
            harvest[index] += weights[-1] * band.selectivity.mean()
        harvest[index] *= drawn["catchability"] * drawn["effort"]
    return np.array(weights).T, harvest
