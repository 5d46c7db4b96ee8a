"""What the models need from an availability result, without importing anything spatial."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import pandas as pd


@runtime_checkable
class Spatial(Protocol):
    """The result of `pelagrid.availability`, whether just made or opened from a folder."""

    def pooled(
        self, fleet: str | Sequence[str] | None = None, *, species: str | None = None
    ) -> pd.DataFrame:
        """The figures of some fleets' united footprint: a row for each threshold."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each species and stratum."""
