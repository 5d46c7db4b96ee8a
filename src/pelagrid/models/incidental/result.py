"""The tables, findings and plots of the Incidental Catch Model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.models import checks
from pelagrid.models.incidental.history import abundance_years
from pelagrid.models.incidental.projection import Projection
from pelagrid.models.incidental.stock import Stock, percentiles
from pelagrid.models.result import ModelResult
from pelagrid.names import counted, listed, percent, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class IcmResult(ModelResult):
    """What `icm` gives. Its plots are "projections", "history" and "rebuilding".

    `table` is the status after the last removals: a row for each `quantity`, with its `estimate`.
    Where draws differ, that is their median, and `p10` and `p90` are percentiles.
    """

    def __init__(
        self,
        removals: pd.Series,
        stock: Stock,
        future: Projection,
        options: Mapping[str, Any],
        notes: Sequence[str],
    ) -> None:
        super().__init__(_status(stock), options, notes)
        self._history, self._future = _history(removals, stock), future
        self._dropped, self._draws = stock.dropped, len(stock.r)
        self._estimates = self._table.set_index("quantity")["estimate"].to_dict()

    @property
    def history(self) -> pd.DataFrame:
        """Abundance at the start of each `year`, with its depletion and the year's removals."""
        return self._history.copy()

    @property
    def projections(self) -> pd.DataFrame:
        """Abundance at the end of each `year`, for each level of `removals`."""
        return self._future.table.drop(columns="p_not_overfished")

    @property
    def rebuilding(self) -> pd.DataFrame:
        """`p_not_overfished` at the end of each `year`, for each level of `removals`."""
        return self._future.table[["removals", "year", "p_not_overfished"]].copy()

    @property
    def levels(self) -> pd.DataFrame:
        """For each level: its `collapsed_draws` and, at constant F, the median `f` and `r`."""
        return self._future.levels.copy()

    @property
    def dropped(self) -> dict[str, int]:
        """How many draws were dropped, by cause."""
        return dict(self._dropped)

    def highest_removals(
        self, *, target_probability: float | None = None, target_year: int | None = None
    ) -> float | None:
        """The highest projected level that meets a target, or None if none does.

        The target is a probability of not being overfished at the end of a year. Each part
        defaults to the one that the model was run with.
        """
        given = {"target_probability": target_probability, "target_year": target_year}
        target = self._options | {name: value for name, value in given.items() if value is not None}
        least = checks.number("target_probability", target["target_probability"], checks.PROPORTION)
        year, table = checks.whole("target_year", target["target_year"]), self._future.table
        then = table[table["year"] == year]
        if then.empty:
            raise InputError(
                f"target_year is {year}, but the projections run from "
                f"{table['year'].min()} to {table['year'].max()}."
            )
        met = then.loc[then["p_not_overfished"] >= least, "removals"]
        return float(met.max()) if len(met) else None

    def _headline(self) -> str:
        first, last = self._history["year"].iloc[[0, -2]]
        return (
            f"Incidental Catch Model, {first}–{last}, {counted(self._draws, 'draw')}: "
            f"P(overfished) {percent(self._estimates['p_overfished'])}"
        )

    def _findings(self) -> list[str]:
        found, (first, last) = self._estimates, self._history["year"].iloc[[0, -1]]
        verdict = (
            f"The probability that the stock is overfished is {percent(found['p_overfished'])}."
        )
        if self._draws == 1:
            state = "overfished" if found["p_overfished"] else "not overfished"
            verdict = f"The stock is {state}, in a single run."
        findings = [
            f"{verdict} At the start of {last} it is about {rounded(found['terminal_abundance'])} "
            f"animals, {found['depletion']:.0%} of its abundance in {first}, against a reference "
            f"abundance of {rounded(found['reference_abundance'])}.",
            self._prospect(),
            *self._close_calls(),
        ]
        if dropped := sum(self._dropped.values()):
            findings.append(f"{dropped:,} of {dropped + self._draws:,} draws had to be dropped.")
        return findings

    def _prospect(self) -> str:
        highest, options = self.highest_removals(), self._options
        chance = f"a chance of {options['target_probability'] * 100:g}% or more of not being"
        goal = f"{'it not' if self._draws == 1 else chance} overfished in {options['target_year']}"
        if highest is None:
            return f"No level of removals that was tried leaves {goal}."
        held = ", held as a constant F" if options["projection"] == "constant-f" else ""
        untried = " No higher level was tried." if highest == options["levels"][-1] else ""
        return (
            f"Of the removals tried, the highest that leaves {goal} is "
            f"{highest:,.0f} animals a year{held}.{untried}"
        )

    def _close_calls(self) -> list[str]:
        target, table = self._options["target_probability"], self._future.table
        then = table[table["year"] == self._options["target_year"]]
        noise = 2 * np.sqrt(target * (1 - target) / self._draws)
        close = then.loc[(then["p_not_overfished"] - target).abs() < noise, "removals"]
        if self._draws == 1 or close.empty:
            return []
        return [
            f"Removals of {listed(f'{level:,.0f}' for level in close)} come within sampling noise "
            "(two standard errors) of that chance, so another seed may give another level."
        ]

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from pelagrid.draw.icm import plot_abundance, plot_rebuilding

        reference, options = self._estimates["reference_abundance"], self._options
        source = f"Incidental Catch Model, {counted(self._draws, 'draw')}."
        held = "F" if options["projection"] == "constant-f" else "catch"
        caption = f"{source} Each level of removals is a constant {held}."
        abundance = partial(plot_abundance, self._history, reference=reference)
        return {
            "projections": partial(abundance, self.projections, caption=caption),
            "history": partial(abundance, None, caption=source),
            "rebuilding": partial(
                plot_rebuilding, self.rebuilding, options["target_probability"], caption=caption
            ),
        }


def _status(stock: Stock) -> pd.DataFrame:
    unfished, terminal, reference = stock.history[0], stock.terminal, stock.reference_abundance
    drawn = {
        "unfished_abundance": unfished,
        "terminal_abundance": terminal,
        "depletion": terminal / unfished,
        "depletion_over_s_mer": terminal / unfished / stock.reference_share,
        "terminal_over_reference": terminal / reference,
        "r_max": stock.r,
        "s_mer_over_s0": stock.reference_share,
    }
    table = pd.DataFrame(percentiles(np.array(list(drawn.values()))), index=list(drawn))
    table.loc["reference_abundance", "median"] = reference
    table.loc["p_overfished", "median"] = np.mean(terminal < stock.limit)
    return table.rename(columns={"median": "estimate"}).rename_axis("quantity").reset_index()


def _history(removals: pd.Series, stock: Stock) -> pd.DataFrame:
    columns = {
        **percentiles(stock.history),
        "depletion": percentiles(stock.history / stock.history[0])["median"],
        "p_overfished": (stock.history < stock.limit).mean(axis=1),
    }
    table = pd.DataFrame(columns, index=abundance_years(removals))
    return table.assign(removals=removals).reset_index()
