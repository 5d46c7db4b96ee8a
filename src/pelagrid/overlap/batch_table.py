"""The availability table: a row for each member of the range, each zone and each stratum."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pelagrid.layers.range import Range
from pelagrid.layers.records import ALL
from pelagrid.overlap.figures import Figures
from pelagrid.overlap.footprints import Footprints
from pelagrid.overlap.gridded_ranges import GriddedRange, Gridding, MemberCells
from pelagrid.overlap.zones import Waters

_ABSENT = "The range has no sea in this zone."
_NO_CENTRE = "The range covers the centre of no cell of this zone."
_NOWHERE = MemberCells()


def batch_table(
    ranges: Range, gridded: list[GriddedRange], footprints: Footprints, gridding: Gridding
) -> pd.DataFrame:
    """The rows in order of member, zone and stratum. The zone "all" comes last."""
    zones, strata = gridding.zones, footprints.strata
    shape = (len(gridded), len(zones) + 1, strata.size)
    figures: dict[str, np.ndarray] = {}
    units = []
    for place, waters in enumerate([*zones, gridding.whole]):
        is_whole = waters is gridding.whole
        fishing = footprints if is_whole else footprints.within(waters.area, waters.sea)
        cells = [one if is_whole else one.zones.get(place, _NOWHERE) for one in gridded]
        for name, values in _figures(gridded, cells, fishing, waters, gridding).items():
            if name not in figures:
                figures[name] = np.empty(shape)
            figures[name][:, place] = values
        units.append(fishing.unit)

    member, zone, stratum = np.indices(shape, sparse=True)

    def spread(labels: pd.DataFrame, index: np.ndarray) -> dict[str, object]:
        # Taking from a short column spares pandas a look at every row's text.
        rows = np.broadcast_to(index, shape).ravel()
        return {str(name): own.take(rows).reset_index(drop=True) for name, own in labels.items()}

    columns = spread(ranges._names(), member)
    if zones:
        columns |= spread(pd.DataFrame({"zone": [*(z.area.name for z in zones), ALL]}), zone)
    columns |= spread(strata.labels(), stratum)
    for name, values in figures.items():
        columns[name] = values.ravel()
        if name == "effort":
            unit = pd.DataFrame({"unit": np.concatenate(units)})
            columns |= spread(unit, zone * strata.size + stratum)
    if (reasons := _reasons(gridded, gridding)).notna().any():
        columns |= spread(reasons.to_frame("note"), member * shape[1] + zone)
    return pd.DataFrame(columns, copy=False)


def _figures(
    gridded: list[GriddedRange],
    cells: Sequence[MemberCells],
    footprints: Footprints,
    waters: Waters,
    gridding: Gridding,
) -> dict[str, np.ndarray]:
    """Each figure in one zone, by member and stratum."""
    figures = Figures(footprints, waters.sea, gridding.conventions)
    is_known = np.array([not one.problem for one in gridded])
    columns = figures.of_each([one.km2 for one in cells], is_known)
    if gridding.with_density:
        columns |= figures.indices([one.density for one in cells])
    if any(one.species.original is not None for one in gridded):
        columns |= figures.before([one.km2_before for one in cells], is_known)
    return columns


def _reasons(gridded: list[GriddedRange], gridding: Gridding) -> pd.Series:
    """Why each member lacks figures in each zone, where it does."""
    absent = _NO_CENTRE if gridding.conventions.rule == "centre" else _ABSENT
    reasons = []
    for one in gridded:
        for place in range(len(gridding.zones)):
            cells = one.zones.get(place)
            reasons.append(one.problem or (" ".join(cells.warnings) or None if cells else absent))
        reasons.append(one.problem)
    return pd.Series(reasons)
