"""EASI-Fish for the great hammerhead's 40 scenarios, against a plain loop over draws."""

import sys
from collections.abc import Iterator

import numpy as np
from measure import Finding, cold, race, versus
from scipy.optimize import brentq

from pelagrid import models
from pelagrid.bundled import data_path

NEEDS_REAL_FILES = False
DRAWS, SAMPLE = 10_000, 60


def ours(draws=DRAWS):
    folder = data_path("examples", "epo-sharks-2023")
    return models.easi_fish(
        folder / "biology.csv",
        folder / "fisheries.csv",
        scenarios=folder / "scenarios.csv",
        selectivity=folder / "selectivity_assumed.csv",
        species="SPK",
        draws=draws,
    )


def plain(options, draws):
    """Each scenario's mean F/F40% and SBR/SBR40%, a draw at a time."""
    life, random = options["biology"], np.random.default_rng(1)
    length = np.arange(1, life["linf"] - 1, 2)
    born = length >= life["l0"]
    years = born * np.log((life["linf"] - length + 1) / (life["linf"] - length - 1)) / life["k"]
    mass = life["lw_a"] * length ** life["lw_b"] * (length >= life["l50"])
    sizes = {"all": slice(None), "<100": length < 100, ">100": length >= 100}
    shapes = {name: own["selectivity"] for name, own in options["fisheries"].items()}
    curves = {
        name: born * np.exp(-0.5 * ((length - shape["mean"]) / shape["sd"]) ** 2)
        for name, shape in shapes.items()
    }

    def drawn(ends, share=None):
        return ends[0] + (ends[1] - ends[0]) * (share or (random.random() if draws else 0.5))

    def by_length(*layers):
        values, share = np.empty(len(length)), drawn((0, 1))
        for layer in layers:
            for size, ends in layer.items():
                values[sizes[size]] = drawn(ends, share)
        return values

    def susceptibility(name, usual, changed):
        season = drawn(usual["season"])
        if changed.get("closed_days", usual["closed_days"]) != usual["closed_days"]:
            season = 1 if usual["closed_days"][0] else season
            season *= 1 - drawn(changed["closed_days"]) / 365
        met = drawn(usual["overlap"]) * drawn(usual["availability"]) * season
        avm, prm = (by_length(usual[field], changed.get(field, {})) for field in ("avm", "prm"))
        return met * drawn(usual["encounterability"]) * curves[name] * (avm + (1 - avm) * prm)

    def one_draw(changes):
        fisheries = options["fisheries"].items()
        b = sum(susceptibility(name, own, changes.get(name, {})) for name, own in fisheries)
        f, m = -np.log(1 - b.mean()), drawn(life["m"])

        def sbr(f):
            deaths = (b * f + m) * years
            return mass @ np.exp(deaths - np.cumsum(deaths))

        goal = 0.4 * sbr(0)
        return f / brentq(lambda f: sbr(f) - goal, 0, 10), sbr(f) / goal

    scenarios = [{}, *options["scenarios"].values()]
    return np.array([np.mean([one_draw(s) for _ in range(draws or 1)], axis=0) for s in scenarios])


def findings() -> Iterator[Finding]:
    middle = ours(draws=0)
    options = middle.options
    np.testing.assert_allclose(middle.table[["f_ratio", "sbr_ratio"]], plain(options, 0), rtol=1e-8)
    (fast, result), (slow, means) = race(ours, lambda: plain(options, SAMPLE), rounds=3)
    error = result.table["f_ratio_ci"] / 1.96 / SAMPLE**0.5
    assert (abs(result.table["f_ratio"] - means[:, 0]) < 4 * error).all(), "the means differ"
    slow *= DRAWS / SAMPLE
    work = f"EASI-Fish, 40 scenarios of {DRAWS:,} draws, against a loop timed on {SAMPLE} of each"
    yield Finding(work, versus(fast, slow), slow / fast, "times as fast", at_least=30)
    (process,) = cold([sys.executable, __file__])
    yield Finding("the same", "peak memory", process.megabytes, "MB", at_most=1000)


if __name__ == "__main__":
    ours()
