"""SAFE's selectivity: the share of a stock that is of a size to be caught."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.models import checks
from pelagrid.models.result import ModelResult
from pelagrid.models.selectivity_curve import Curve, Fit, Population, fit_curve
from pelagrid.names import counted, listed, match, percent
from pelagrid.read.lengths import LengthSource, read_lengths

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pelagrid.models.life.history import LifeHistory

SEXES = ("female", "male")
FEWEST_ANIMALS = 20
_POOR_GAP = 0.1
_CLASS_CM = 10
_LENGTH_CV = checks.Allowed("a number from 0.02 to 0.5", 0.02, 0.5)


class Selectivity(ModelResult):
    """A selectivity curve for each sex, and the share of the stock that they select.

    `table` has a row for each sex: the curve's parameters and `selectivity`, and for a fit
    `animals`, `converged`, `aic` and `gap`, the largest difference between the observed and
    fitted cumulative shares. The kinds of plot are "fit" (if fitted) and "curve".
    """

    def __init__(
        self,
        table: pd.DataFrame,
        options: Mapping[str, Any],
        notes: list[str],
        curves: pd.DataFrame,
        classes: pd.DataFrame | None,
    ) -> None:
        super().__init__(table, options, notes)
        self._curves, self._classes = curves, classes

    @property
    def value(self) -> float:
        """Σ p(L)·s(L) over the stable lengths, averaged over the sexes."""
        return float(self._table["selectivity"].mean())

    @property
    def curves(self) -> pd.DataFrame:
        """`selectivity` by `sex` and `length_cm`."""
        return self._curves.copy()

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from pelagrid.draw.safe import plot_length_fit, plot_selectivity

        classes = self._classes
        curve = {"curve": lambda **chart: plot_selectivity(self._curves, self.value, **chart)}
        if classes is None:
            return curve
        return {"fit": lambda **chart: plot_length_fit(classes, **chart), **curve}

    def _findings(self) -> list[str]:
        return [f"The gear selects {percent(self.value)} of the stock by number."]

    def _headline(self) -> str:
        return f"Selectivity {self.value:.3f}"


def selectivity(
    lengths: LengthSource | None = None,
    *,
    life_history: LifeHistory,
    curve: Mapping[str, Any] | None = None,
    shape: str = "dome",
    relative_to: str = "stable",
    length_cv: float = 0.1,
    column: str | None = None,
    bin_cm: float | None = None,
) -> Selectivity:
    """The share of a stock that a gear selects, from the lengths caught or a given curve.

    Parameters
    ----------
    lengths, column
        Lengths in the catch, of the same kind as the growth curve's, and their column. A table
        may have `count` and `sex`. Each sex is fitted by maximum likelihood.
    life_history
        Gives each sex's stable length distribution, which `bin_cm` puts in bins.
    curve
        In place of `lengths`: `rise_cm` and `rise_width_cm`, and for a dome `fall_cm` and
        `fall_width_cm`; or such a table under each of `female` and `male`.
    shape
        The curve to fit: "dome" or "logistic".
    relative_to
        "stable" fits the catch as curve × stable length distribution. "flat" fits the curve to
        the catch's own outline, as if every length were equally common in the sea.
    length_cv
        The coefficient of variation of length at age, used in fitting only.
    """
    if (lengths is None) == (curve is None):
        raise InputError("Selectivity needs either lengths or a curve, and not both.")
    if not hasattr(life_history, "stable_lengths"):
        raise InputError("Selectivity from lengths or a curve needs a life_history with growth.")
    stable = {sex: life_history.stable_lengths(sex=sex, bin_cm=bin_cm) for sex in SEXES}
    notes = [note for frame in stable.values() for note in frame.attrs.get("notes", ())]
    if lengths is None:
        curves = _given_curves(curve)
        options: dict[str, Any] = {
            "curve": {sex: asdict(curves[sex]) for sex in SEXES},
            "bin_cm": bin_cm,
        }
        table, lines = _applied(curves, stable)
        return Selectivity(table, options, notes, lines, None)

    shape = match(shape, ("dome", "logistic"), "shape of selectivity")
    relative_to = match(relative_to, ("stable", "flat"), "choice of relative_to")
    length_cv = checks.number("length_cv", length_cv, _LENGTH_CV)
    observed = read_lengths(lengths, column=column)
    notes += [*observed.attrs["notes"], _fit_note(shape, relative_to, length_cv)]
    fits, quality, classes = {}, [], []
    for sex, counts in _counts_by_sex(observed, notes).items():
        population = Population(stable[sex], length_cv, relative_to == "flat")
        _check_plausible(counts, population, sex)
        fit = fits[sex] = fit_curve(counts, population, shape)
        doubts = _doubts(fit, counts, population)
        notes += [warn(f"The {shape} selectivity of {sex}s {doubt}") for doubt in doubts]
        quality.append((counts.sum(), fit.converged, fit.gap, fit.aic))
        classes.append(_classes(counts, population, fit.curve).assign(sex=sex))
    table, lines = _applied({sex: fit.curve for sex, fit in fits.items()}, stable)
    table = table.join(pd.DataFrame(quality, columns=["animals", "converged", "gap", "aic"]))
    options = {"shape": shape, "relative_to": relative_to, "length_cv": length_cv}
    options |= {"column": column, "bin_cm": bin_cm}
    return Selectivity(table, options, notes, lines, pd.concat(classes))


def _given_curves(curve: Any) -> dict[str, Curve]:
    if not isinstance(curve, Mapping) or not set(curve) & set(SEXES):
        return dict.fromkeys(SEXES, Curve.given(curve))
    if set(curve) != set(SEXES):
        raise InputError(f"curve has {listed(curve)}, but curves by sex are female and male.")
    return {sex: Curve.given(curve[sex]) for sex in SEXES}


def _applied(
    curves: Mapping[str, Curve], stable: Mapping[str, pd.DataFrame]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each sex's parameters and selected share, and its curve at every cm."""
    rows, lines = [], []
    for sex, curve in curves.items():
        lengths = stable[sex]["length_cm"].to_numpy(float)
        share = np.average(curve(lengths), weights=stable[sex]["share"])
        parameters = {name: value or np.nan for name, value in asdict(curve).items()}
        rows.append({"sex": sex, "shape": curve.shape, **parameters, "selectivity": share})
        grid = np.arange(np.ceil(lengths.max()) + 1)
        lines.append(pd.DataFrame({"sex": sex, "length_cm": grid, "selectivity": curve(grid)}))
    return pd.DataFrame(rows), pd.concat(lines, ignore_index=True)


def _fit_note(shape: str, relative_to: str, length_cv: float) -> str:
    if relative_to == "flat":
        return f"A {shape} curve was fitted to the catch as if all lengths were equally common."
    return (
        f"The catch was fitted as a {shape} curve times the unfished stable length distribution, "
        f"with a coefficient of variation of {length_cv:g} in length at age."
    )


def _counts_by_sex(observed: pd.DataFrame, notes: list[str]) -> dict[str, pd.Series]:
    observed = observed[observed["count"] > 0]
    sexes = observed["sex"] if "sex" in observed else pd.Series("unknown", observed.index)
    if strange := sorted(set(sexes) - {*SEXES, "unknown"}):
        raise InputError(f"sex has the codes {listed(strange)}.\nWrite F, M, or U for unknown.")

    def counts(rows: pd.DataFrame) -> pd.Series:
        return rows.groupby("length_cm")["count"].sum()

    def is_enough(found: pd.Series) -> bool:
        return found.sum() >= FEWEST_ANIMALS and len(found) >= 5

    by_sex = {sex: counts(observed[sexes == sex]) for sex in SEXES}
    if all(map(is_enough, by_sex.values())):
        if unsexed := observed["count"][sexes == "unknown"].sum():
            notes.append(f"The fit leaves out {counted(unsexed, 'animal')} of unknown sex.")
        return by_sex
    pooled = counts(observed)
    if not is_enough(pooled):
        raise InputError(
            f"lengths has {counted(pooled.sum(), 'animal')} at {counted(len(pooled), 'length')}, "
            f"but a fit needs {FEWEST_ANIMALS} animals at 5 lengths.\nGive a curve instead."
        )
    notes.append("Too few animals of each sex are known, so all lengths stand for both sexes.")
    return dict.fromkeys(SEXES, pooled)


def _check_plausible(counts: pd.Series, population: Population, sex: str) -> None:
    shortest, longest = population.grid_cm[[0, -1]]
    if counts.index[0] < shortest or counts.index[-1] > longest:
        raise InputError(
            f"lengths run from {counts.index[0]:g} to {counts.index[-1]:g} cm, but the growth of "
            f"{sex}s allows {shortest:.0f} to {longest:.0f} cm.\n"
            "Check the unit and the kind of length, or raise length_cv."
        )


def _doubts(fit: Fit, counts: pd.Series, population: Population) -> list[str]:
    doubts = []
    if not fit.converged:
        doubts.append("did not converge. Try the other shape, or give a curve.")
    if fit.at_limit:
        doubts.append(f"is not settled by the lengths: {listed(fit.at_limit)} reached a limit.")
    # The second term is Kolmogorov's 5% point: a small sample strays that far by chance.
    if fit.gap > max(_POOR_GAP, 1.36 / np.sqrt(counts.sum())):
        doubts.append(f"fits poorly: the cumulative shares differ by up to {fit.gap:.2f}.")
    lengths = population.stable["length_cm"]
    if fit.curve.peak_cm < lengths.min() or fit.curve(lengths.to_numpy(float)).max() < 0.8:
        doubts.append(
            "peaks away from the stock's lengths at age, so the share selected may be too low. "
            "Check the growth curve against the lengths."
        )
    return doubts


def _classes(counts: pd.Series, population: Population, curve: Curve) -> pd.DataFrame:
    """Observed and fitted shares of the catch by length class."""
    first, last = counts.index[[0, -1]].to_numpy() // _CLASS_CM
    edges = np.arange(max(first - 1, 0), last + 3) * _CLASS_CM
    observed, _ = np.histogram(counts.index, edges, weights=counts / counts.sum())
    fitted = np.diff(population.caught_below(curve, edges))
    limits = {"lower_cm": edges[:-1], "upper_cm": edges[1:]}
    return pd.DataFrame({**limits, "observed": observed, "fitted": fitted})
