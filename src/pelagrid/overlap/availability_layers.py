"""The cells behind an availability table, as a dataset."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pelagrid.geo.dataset import grid_coords
from pelagrid.geo.runs import Runs
from pelagrid.overlap.conventions import Conventions
from pelagrid.overlap.footprints import Footprints

if TYPE_CHECKING:
    import xarray as xr

MOST_STACKED_VALUES = 20_000_000
"""A layer for each fleet, year or species is made only while the stack is no larger than this."""

_FISHED = {"units": "1", "flag_values": [0.0, 1.0], "flag_meanings": "not_fished fished"}


@dataclass(frozen=True, eq=False)
class GriddedAvailability:
    """All that is needed to make the layers, which most runs never ask for."""

    sea: Runs
    ranges: dict[str, Runs]
    footprints: Footprints
    conventions: Conventions

    def dataset(self) -> xr.Dataset:
        import xarray as xr

        window, footprints = self.sea.window(), self.footprints
        no_sea = self.sea.dense(window) == 0
        variables: dict[str, Any] = {}
        coords, left_out = grid_coords(window), []

        def dense(runs: Runs) -> np.ndarray:
            values = runs.dense(window)
            values[no_sea] = np.nan
            return values

        def add(name: str, values: np.ndarray, long_name: str, **attrs: Any) -> None:
            variables[name] = (("lat", "lon"), values, {"long_name": long_name, **attrs})

        def stack(name: str, column: str, levels: list[Any], each: Iterable[Runs]) -> None:
            if len(levels) * no_sea.size > MOST_STACKED_VALUES:
                left_out.append(f"{name}_by_{column}")
            elif levels:
                coords[column] = (column, levels)
                attrs = variables[name][2] | {
                    "long_name": f"{variables[name][2]['long_name']}, by {column}"
                }
                values = np.stack([dense(runs) for runs in each])
                variables[f"{name}_by_{column}"] = ((column, "lat", "lon"), values, attrs)

        is_fished = footprints.fished(self.conventions.min_effort)
        pooled = footprints.strata.size - 1
        fished = dense(footprints.runs(pooled, is_fished))
        largest, count = np.where(no_sea, np.nan, 0), np.where(no_sea, np.nan, 0)
        for runs in self.ranges.values():
            km2 = runs.dense(window)
            np.maximum(largest, km2, out=largest)
            count += km2 > 0
        whose = "range" if len(self.ranges) == 1 else "largest of the species' ranges"

        add("sea_km2", dense(self.sea), "sea in the study area", units="km2")
        add("range_km2", largest, f"{whose} in the study area's sea", units="km2")
        add("overlap_km2", largest * fished, f"{whose} in fished cells", units="km2")
        add("fished", fished, "whether the cell is fished", **_FISHED)
        entries = {"fished": is_fished}
        if not footprints.is_mixed[pooled]:
            effort = dense(footprints.runs(pooled, footprints.effort))
            add("effort", effort, "fishing effort", units=footprints.unit[pooled] or "1")
            entries["effort"] = footprints.effort  # type: ignore[assignment]
        if len(self.ranges) > 1:
            add("species_present", count, "species whose range is in the cell", units="1")
            add("species_exposed", count * fished, "species in range in fished cells", units="1")
            stack("range_km2", "species", list(self.ranges), self.ranges.values())
            if "range_km2_by_species" in variables:
                variables["range_km2_by_species"][2]["long_name"] = "range in the study area's sea"
        for column, levels in footprints.strata.levels.items():
            for name, values in entries.items():
                rows = footprints.strata.margin(column)
                stack(name, column, levels, (footprints.runs(row, values) for row in rows))

        attrs: dict[str, Any] = {"resolution": window.grid.size, "rule": self.conventions.rule}
        if left_out:
            attrs["comment"] = f"Left out for their size: {', '.join(left_out)}."
        return xr.Dataset(variables, coords, attrs)
