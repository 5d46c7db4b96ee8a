"""How closely the spread of a species follows the spread of the effort."""

import numpy as np

from pelagrid.geo.ellipsoid import Floats
from pelagrid.geo.grid import count_up
from pelagrid.geo.runs import Runs, merged_edges
from pelagrid.overlap.footprints import Footprints

INDICES = ("type1_density", "schoener_d", "bhattacharyya")
_TERMS_AT_ONCE = 2_000_000


def overlap_indices(
    density: Runs | None, footprints: Footprints, fished: np.ndarray, effort: Floats
) -> dict[str, Floats]:
    """The indices for every row of the table.

    `density` is each cell's share of the species, and `effort` is each row's total.
    """
    if density is None:
        return {name: np.full(effort.size, np.nan) for name in INDICES}
    spans = footprints.stretches.starts, footprints.stretches.stops
    totals = np.where(effort > 0, effort, np.inf)
    shares = footprints.effort / totals[footprints.row]
    roots = Runs(density.grid, density.starts, np.sqrt(density.values))
    undefined = np.where(effort > 0, 0, np.nan)
    columns = (
        footprints.times(fished, density.sums(*spans)),
        _sum_of_lesser(density, shares, footprints) + undefined,
        footprints.times(np.sqrt(shares), roots.sums(*spans)) + undefined,
    )
    return {
        name: np.where(column > 1 - 1e-13, 1.0, column)
        for name, column in zip(INDICES, columns, strict=True)
    }


def _sum_of_lesser(density: Runs, shares: Floats, footprints: Footprints) -> Floats:
    """Σ min(p, q). As p and q each sum to 1, it is 1 − ½ Σ |p − q|, and needs no unfished cell."""
    stretches = footprints.stretches
    edges = merged_edges(density.starts, stretches.starts, stretches.stops)
    values, cells = density.at(edges), np.diff(edges, append=density.grid.cells)
    filled = values > 0
    edges, values, cells = edges[filled], values[filled], cells[filled]
    first = np.searchsorted(edges, stretches.starts)
    pieces = (np.searchsorted(edges, stretches.stops) - first)[footprints.stretch]
    entries = np.flatnonzero(pieces)
    batch = np.cumsum(pieces[entries]) // _TERMS_AT_ONCE
    sums = np.zeros(footprints.strata.size)
    for some in np.split(entries, np.flatnonzero(np.diff(batch)) + 1):
        owner, step = count_up(pieces[some])
        entry = some[owner]
        piece = first[footprints.stretch[entry]] + step
        lesser = np.minimum(values[piece], shares[entry]) * cells[piece]
        sums += np.bincount(footprints.row[entry], lesser, sums.size)
    return sums
