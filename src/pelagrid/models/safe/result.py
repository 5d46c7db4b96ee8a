"""The result of SAFE."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pelagrid.models import checks
from pelagrid.models.result import ModelResult
from pelagrid.models.safe.rates import fishing_mortality, verdict
from pelagrid.names import as_list, percent
from pelagrid.read.safe_fleets import COMPONENTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ratio_text(ratio: float) -> str:
    """F/F_MSY to two decimals, or more if those would hide which side of 1 it is on."""
    return f"{ratio:.{4 if round(ratio, 2) == 1 else 2}f}"


class Safe(ModelResult):
    """Each fleet's fishing mortality by SAFE, and whether together they overfish.

    `table` has a row for each `fleet` and one for "all": the four components, `u`, `f`, `f_msy`,
    `f_over_f_msy` and `status`. If an input is a range, those are at the midpoints, and 95%
    intervals (`f_low`, `f_high` and so on) and `p_overfishing` follow. The kinds of plot are "f"
    and "radar".
    """

    def __init__(
        self,
        table: pd.DataFrame,
        options: Mapping[str, Any],
        notes: Sequence[str],
        post_release: pd.DataFrame,
        components: Mapping[tuple[str, str], ModelResult],
    ) -> None:
        super().__init__(table, options, notes)
        self._post_release, self._components = post_release, components
        self._combined = table.iloc[-1]

    @property
    def overfishing(self) -> bool | None:
        """Whether the combined F exceeds F_MSY; None if there is no F_MSY."""
        return {"overfishing": True, "no overfishing": False}.get(self._combined["status"])

    @property
    def post_release(self) -> pd.DataFrame:
        """The figures at the "low", "mean" and "high" `level` of post-release mortality."""
        return self._post_release.copy()

    @property
    def components(self) -> dict[tuple[str, str], ModelResult]:
        """The encounterabilities and selectivities that were worked out, by (fleet, component)."""
        return dict(self._components)

    def at_availability(self, availability: float | Sequence[float]) -> pd.DataFrame:
        """The combined `u`, `f`, `f_over_f_msy` and `status` at other combined availabilities."""
        shares = checks.numbers("availability", as_list(availability), checks.PROPORTION)
        harvest = shares * np.prod([self._combined[key] for key in COMPONENTS[1:]])
        f = fishing_mortality(harvest)
        rates = {"availability": shares, "u": harvest, "f": f}
        return pd.DataFrame({**rates, **verdict(f, self._combined["f_msy"])})

    def _plots(self) -> dict[str, Callable[..., Axes]]:
        from pelagrid.draw.safe import plot_f, plot_radar

        components = self._table.set_index("fleet")[list(COMPONENTS)]
        return {"f": partial(plot_f, self._table), "radar": partial(plot_radar, components)}

    def _findings(self, caveat: str = "") -> list[str]:
        row = self._combined
        spread = f" (95% interval {row.f_low:.3g} to {row.f_high:.3g})" if "f_low" in row else ""
        cause = f"The fleets together cause a fishing mortality of {row.f:.3g} a year{spread}"
        if self.overfishing is None:
            return [f"With no F_MSY, the stock's status is undefined. {cause}."]
        findings = [
            f"Overfishing is {'' if self.overfishing else 'not '}occurring{caveat}. "
            f"{cause}, which is "
            f"{ratio_text(row.f_over_f_msy)} times the sustainable limit (F_MSY, {row.f_msy:.3g})."
        ]
        if "p_overfishing" in row:
            findings.append(
                f"Overfishing occurs in {percent(row.p_overfishing)} of draws from the ranges "
                "given for SAFE's inputs. They do not cover the choice of spatial conventions."
            )
        others = self._post_release.query("fleet == 'all' and status != 'undefined'")
        findings += [
            f"At a post-release mortality of {value:g}, the verdict changes."
            for value in others["post_release"][others["status"] != row.status]
        ]
        return findings

    def _headline(self) -> str:
        status = "status undefined" if self.overfishing is None else self._combined["status"]
        return f"SAFE: F {self._combined['f']:.4f}, {status}"
