"""Every member of a range on the grid: its area, its density, and its area before any extension."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from pelagrid.errors import InputError, warn
from pelagrid.geo.runs import Runs
from pelagrid.layers.range import Range, SpeciesRange
from pelagrid.layers.study_area import StudyArea
from pelagrid.layers.surface import Surface
from pelagrid.overlap.conventions import Conventions
from pelagrid.overlap.figures import part_of
from pelagrid.overlap.range_cells import RangeInArea
from pelagrid.overlap.surface_cover import SurfaceCover


@dataclass(frozen=True, eq=False)
class GriddedRange:
    """`km2` is None if there is a `problem`, and `km2_before` if no range was in the area."""

    species: SpeciesRange
    km2: Runs | None = None
    km2_before: Runs | None = None
    density: Runs | None = None
    problem: str | None = None
    notes: tuple[str, ...] = ()


def grid_ranges(
    ranges: Range, area: StudyArea, sea: Runs, conventions: Conventions, *, with_density: bool
) -> list[GriddedRange]:
    """Each member on the grid. In a batch, one that fails gives its reason instead."""
    gridder = _Gridder(area, sea, conventions)
    gridded = []
    for member in ranges._members:
        try:
            gridded.append(gridder.grid(member, with_density=with_density))
        except (InputError, shapely.errors.GEOSException) as error:
            if len(ranges) == 1:
                raise InputError(str(error)) from None
            problem = str(error).splitlines()[0]
            note = warn(f"{member.label} has no figures. {problem}")
            gridded.append(GriddedRange(member, problem=problem, notes=(note,)))
    return gridded


class _Gridder:
    def __init__(self, area: StudyArea, sea: Runs, conventions: Conventions) -> None:
        self._area, self._sea, self._conventions = area, sea, conventions
        self._cover: tuple[Surface, SurfaceCover] | None = None

    def grid(self, member: SpeciesRange, *, with_density: bool) -> GriddedRange:
        in_area = RangeInArea(member, self._area)
        km2 = in_area.km2(self._sea, self._conventions.rule)
        gridded = GriddedRange(
            member, km2, km2 if member.original is None else self._before(member)
        )
        if not with_density and member.surface is None:
            return gridded
        amount = km2.combine(self._sea, part_of) if self._conventions.weight == "cells" else km2
        if member.surface is not None and member.threshold is not None:
            surface, threshold = member.surface, member.threshold
            if threshold < 0 and (surface.values[surface.reaches(threshold)] < 0).any():
                return _without_density(gridded, "some of its values are negative")
            amount = amount.combine(self._mean_value(in_area, surface, threshold), np.multiply)
            gridded = replace(gridded, notes=_extension_notes(member))
        if not (total := amount.total()):
            return _without_density(gridded, "its values in the study area are all zero")
        return replace(gridded, density=Runs(amount.grid, amount.starts, amount.values / total))

    def _before(self, member: SpeciesRange) -> Runs | None:
        original = RangeInArea(SpeciesRange(member.name, member.original), self._area)
        return original.km2_if_any(self._sea, self._conventions.rule)

    def _mean_value(self, in_area: RangeInArea, surface: Surface, threshold: float) -> Runs:
        """The mean over the range's sea in each cell. What an extension added has the threshold."""
        if self._cover is None or self._cover[0] is not surface:
            self._cover = surface, SurfaceCover(surface, self._area._sea_shape, self._sea.grid)
        base = max(threshold, 0)
        above = self._cover[1].excess(threshold, base).combine(in_area.exact(self._sea), part_of)
        return above.combine(self._sea, lambda mean, sea: np.maximum(mean + base, 0) * (sea > 0))


def _without_density(gridded: GriddedRange, reason: str) -> GriddedRange:
    message = f"{gridded.species.label} has no density or overlap indices, as {reason}."
    return replace(gridded, notes=(warn(message),))


def _extension_notes(member: SpeciesRange) -> tuple[str, ...]:
    if member.original is None:
        return ()
    return ("In the density, waters that the extension added have the threshold as their value.",)
