"""The stock's availability as the models take it, and a stand-in for it while a file is checked."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pelagrid.assessment.steps.base import Stock, StockRun
from pelagrid.models.spatial import Spatial


@dataclass(frozen=True, eq=False)
class StandIn:
    """Knows every fleet, and gives so small an overlap that no model refuses it as too large."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    def pooled(
        self, fleet: str | Sequence[str] | None = None, *, species: str | None = None
    ) -> pd.DataFrame:
        return pd.DataFrame({"type1": [1e-6], "effort": 1.0, "unit": "hooks"})


def stand_in(stock: Stock) -> Spatial | None:
    return StandIn() if "availability" in stock.sections else None


def availability_by(run: StockRun, *columns: str) -> Spatial | None:
    """The stock's availability, worked out again if it is not split by these columns."""
    from pelagrid import availability

    result = run.results.get("availability")
    if result is None or set(columns) <= set(result.table):
        return result
    options: dict[str, Any] = run.overlap_options | {"by": list(columns)}
    return availability(run.results["range"], run.results["effort"], **options)
