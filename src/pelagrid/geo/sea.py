"""A shape less the land under it.

An overlay is the slow part, and is needed only where the shape's edge and the coast meet. On a grid
whose cells are made of half-degree ones, that is known beforehand for most tiles: wherever either
the shape or the land fills a cell or misses it, they share the smaller of their two areas.
"""

from functools import cached_property

import numpy as np
import shapely

from pelagrid.geo.ellipsoid import Floats, Outline, outline
from pelagrid.geo.grid import Grid, Integers, Window
from pelagrid.geo.kernel import cover, less, snapped
from pelagrid.geo.land import Land
from pelagrid.geo.runs import Runs
from pelagrid.geo.tiles import SURVEY, TILES, Geometries, clip_to_tiles

_PER_TILE = SURVEY.rows // TILES.rows


class SeaShape:
    """The sea in a tidy geometry. Each tile is overlaid at most once, and serves any grid."""

    def __init__(self, whole: shapely.Geometry, land: Land) -> None:
        self.whole, self._land, self._rings = whole, land, outline(whole)
        self._overlaid = np.full(TILES.cells, None, object)

    def cover(self, grid: Grid) -> Runs:
        """Square kilometres of the shape's sea in each cell."""
        if not self._land.tiles.size:
            return cover(self._rings, grid)
        if SURVEY.rows % grid.rows:
            return less(cover(self._rings, grid), cover(self._all_land_rings, grid))
        surveyed, doubtful_land = self._surveyed
        whole = Runs.whole_cells(grid)
        return less(surveyed.coarsened(grid).combine(whole, snapped), cover(doubtful_land, grid))

    @cached_property
    def on_land(self) -> Geometries:
        """The parts of the shape that are land."""
        tiles = self._land.tiles
        covered = cover(self._rings, TILES).at(tiles)
        is_whole = covered == TILES.row_areas_km2()[tiles // TILES.columns]
        cut = self._overlay(tiles[(covered > 0) & ~is_whole])
        return np.concatenate([self._land.shapes(tiles[is_whole]), cut])

    @cached_property
    def _all_land_rings(self) -> Outline:
        return outline(self.on_land)

    @cached_property
    def _surveyed(self) -> tuple[Runs, Outline]:
        """The shape less its land outside the tiles that need an overlay; its land in those."""
        shape, land = _dense(cover(self._rings, SURVEY)), _dense(self._land.survey)
        whole = SURVEY.row_areas_km2()[:, None]
        both_cut = (shape > 0) & (shape < whole) & (land > 0) & (land < whole)
        by_tile = (TILES.rows, _PER_TILE, TILES.columns, _PER_TILE)
        is_doubtful = both_cut.reshape(by_tile).any(axis=(1, 3), keepdims=True)
        shared = np.minimum(shape, land).reshape(by_tile) * ~is_doubtful
        sea = snapped(shape - shared.reshape(shape.shape), shape)
        return Runs.of_dense(SURVEY, sea), outline(self._overlay(np.flatnonzero(is_doubtful)))

    def _overlay(self, tiles: Integers) -> Geometries:
        new = tiles[shapely.is_missing(self._overlaid[tiles])]
        pieces = clip_to_tiles(self.whole, new, self._land.shapes(new))
        # Where a range follows the coast, the overlay is thousands of lines and no area.
        self._overlaid[new] = np.where(shapely.area(pieces) > 0, pieces, shapely.Polygon())
        return self._overlaid[tiles]


def _dense(runs: Runs) -> Floats:
    grid = runs.grid
    return runs.dense(Window(grid, 0, 0, grid.columns, grid.rows))
