"""Fishing effort by square or position."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from pelagrid.layers import ledger, periods
from pelagrid.layers.fishing import Fishing
from pelagrid.layers.records import with_shapes
from pelagrid.layers.source import Source
from pelagrid.names import counted, listed

if TYPE_CHECKING:
    import geopandas as gpd

    from pelagrid.layers.reduction import Reduction


class Effort(Fishing):
    """Where, when and how much each fleet fished. `read_effort` makes one."""

    @classmethod
    def _from_records(
        cls,
        records: pd.DataFrame,
        *,
        source: Source,
        notes: Sequence[str] = (),
        month_problem: str | None = None,
    ) -> Effort:
        """Effort from a row for each row of one file, in the layout of `records.standard`."""
        return cls._of_file(records, source=source, notes=notes, month_problem=month_problem)

    def to_dataframe(self) -> pd.DataFrame:
        """The selected records, without any that repeat another's effort.

        A position has a `width` and `height` of 0, and a year or month of 0 is unknown.
        """
        order = ["west", "south", "width", "height", "year", "first_month", "last_month"]
        order += ["fleet", "gear", "effort", "unit", "withheld", "file"]
        return self._records.loc[~self._records["repeated"], order].reset_index(drop=True)

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """The same records, each with its square or point."""
        return with_shapes(self.to_dataframe())

    def save(
        self, out: str | os.PathLike[str], *, resolution: float, overwrite: bool = False
    ) -> Path:
        """Write the selected effort on a grid, as a Parquet file that `read_effort` reads back.

        Parameters
        ----------
        out
            A name that ends in ".parquet". The file appears whole or not at all.
        resolution
            The cell size in degrees. Positions and smaller squares become the cells that hold
            them, and other squares stay as they are. Fleets, gears, years and months are kept.
        overwrite
            Whether to replace gridded effort of that name. No other file is ever replaced.
        """
        from pelagrid.layers.gridded import save

        save(self, out, resolution, overwrite)
        return Path(out).expanduser()

    def _reduced(self, reduction: Reduction | None) -> Effort:
        """The effort in memory, in at least the detail that `reduction` asks for."""
        return self

    def _headline(self) -> str:
        totals = self.to_dataframe().groupby("unit", observed=True)["effort"].sum()
        amounts = [f"{ledger.amount(total)} {unit}" for unit, total in totals.items()]
        fleets = counted(len(self._records["fleet"].cat.categories), "fleet")
        parts = [counted(self._records["rows"].sum(), "record"), *amounts, fleets]
        years = periods.spans_text(self._years())
        return (
            f"Effort from {listed(self._files, most=3)}: {', '.join(filter(None, [*parts, years]))}"
        )

    def _summary(self) -> pd.DataFrame:
        frame = self._records[~self._records["repeated"]].copy()
        frame["withheld"] = frame["withheld"] * frame["rows"]
        frame["year"] = frame["year"].astype("Int64").mask(frame["year"] == 0)
        return frame.groupby(["fleet", "gear", "unit"], observed=True, as_index=False).agg(
            records=("rows", "sum"),
            withheld=("withheld", "sum"),
            effort=("effort", "sum"),
            first_year=("year", "min"),
            last_year=("year", "max"),
        )
