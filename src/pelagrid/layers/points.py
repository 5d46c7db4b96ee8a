"""Sightings and tag positions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from pelagrid.layers import point_records
from pelagrid.layers.source import Source
from pelagrid.layers.view import Viewable
from pelagrid.names import counted

if TYPE_CHECKING:
    import geopandas as gpd


class Points(Viewable):
    """Places where animals were seen, caught or tracked. `read_points` makes one."""

    def __init__(
        self, frame: pd.DataFrame, *, sources: Sequence[Source] = (), notes: Sequence[str] = ()
    ) -> None:
        self._frame = frame
        self._sources = tuple(sources)
        self._notes = tuple(notes)
        self._screening = None

    @classmethod
    def from_records(
        cls, records: pd.DataFrame, *, source: Source, notes: Sequence[str] = ()
    ) -> Points:
        """Points from a reader's table."""
        return cls(point_records.standard(records, source.name), sources=[source], notes=notes)

    @classmethod
    def concat(cls, parts: Sequence[Points]) -> Points:
        """Several sets of points end to end, unscreened."""
        return cls(
            point_records.joined([part._frame for part in parts]),
            sources=[source for part in parts for source in part._sources],
            notes=list(dict.fromkeys(note for part in parts for note in part._notes)),
        )

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point, in the order read."""
        return self._frame.copy()

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        return point_records.with_shapes(self.to_dataframe())

    def __len__(self) -> int:
        return len(self._frame)

    def _headline(self) -> str:
        return counted(len(self), "point")

    def _summary(self) -> pd.DataFrame:
        return self._frame["file"].value_counts(sort=False).reset_index(name="rows")
