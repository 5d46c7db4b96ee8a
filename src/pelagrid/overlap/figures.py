"""Type 1 and Type 2 availability of one range, for every row of the table."""

import numpy as np

from pelagrid.geo.ellipsoid import Floats
from pelagrid.geo.runs import Runs
from pelagrid.overlap.conventions import Conventions
from pelagrid.overlap.footprints import Footprints
from pelagrid.overlap.indices import overlap_indices

_COMPARED = ("range_km2", "type1", "type2_presence", "type2_effort")


class Figures:
    """The sums over the effort, which every species shares."""

    def __init__(self, footprints: Footprints, sea: Runs, conventions: Conventions) -> None:
        self._footprints, self._sea = footprints, sea
        self._by_cells = conventions.weight == "cells"
        self._fished = footprints.fished(conventions.min_effort)
        cells, sea_km2 = footprints.stretches.cells, footprints.stretches.sea_km2
        self._fished_cells = footprints.times(self._fished, cells)
        self._fished_km2 = footprints.times(self._fished, cells * sea_km2)
        effort = footprints.times(footprints.effort, cells)
        self._effort = np.where(footprints.is_mixed, np.nan, effort)

    def of(self, range_km2: Runs | None) -> dict[str, np.ndarray]:
        """The table's columns for a range; those that need one are empty without it."""
        footprints, stretches = self._footprints, self._footprints.stretches
        if range_km2 is None:
            total = np.nan
            type1 = type2_presence = in_range = overlap = np.full(footprints.strata.size, np.nan)
        else:
            total = range_km2.total()
            km2 = range_km2.sums(stretches.starts, stretches.stops)
            cells = km2 / stretches.sea_km2
            overlap = footprints.times(self._fished, km2)
            in_range = footprints.times(footprints.effort, cells)
            if self._by_cells:
                overlap_cells = footprints.times(self._fished, cells)
                type1 = share(overlap_cells, range_km2.combine(self._sea, part_of).total())
                type2_presence = share(overlap_cells, self._fished_cells)
            else:
                type1, type2_presence = share(overlap, total), share(overlap, self._fished_km2)
        return {
            "type1": type1,
            "type2_presence": type2_presence,
            "type2_effort": share(in_range, self._effort),
            "range_km2": np.full(type1.size, total),
            "effort": self._effort,
            "unit": footprints.unit,
            "overlap_km2": overlap,
            "fished_km2": self._fished_km2,
        }

    def before(self, range_km2: Runs | None, *, is_known: bool) -> dict[str, np.ndarray]:
        """The columns for a range before its extension, when it may have had no sea in the area."""
        columns = self.of(range_km2)
        if range_km2 is None and is_known:
            columns["range_km2"] = np.zeros(self._effort.size)
        return {f"{name}_before": columns[name] for name in _COMPARED}

    def indices(self, density: Runs | None) -> dict[str, np.ndarray]:
        """The columns that compare the species' share of each cell with the effort's."""
        return overlap_indices(density, self._footprints, self._fished, self._effort)


def share(part: Floats, whole: Floats | float) -> Floats:
    """`part` over `whole`, undefined where there is no whole. Rounding never takes it past 1."""
    ratio = np.divide(part, whole, out=np.full(part.shape, np.nan), where=np.greater(whole, 0))
    return np.where(np.abs(ratio - 1) < 1e-13, 1.0, ratio)


def part_of(part: Floats, whole: Floats) -> Floats:
    """`part` over `whole`, and zero where there is no whole."""
    return np.divide(part, whole, out=np.zeros(part.size), where=whole > 0)
