"""The 5° tiles that land is kept in, and overlays of a large shape a tile at a time."""

from contextlib import suppress

import numpy as np
import shapely
from numpy.typing import NDArray

from pelagrid.geo.ellipsoid import polygons_in
from pelagrid.geo.grid import Grid, Integers

TILE_DEGREES = 5
TILES = Grid(TILE_DEGREES)
SURVEY = Grid(0.5)
"""The grid on which the land's area is known beforehand."""

Geometries = NDArray[np.object_]
# An overlay reads all of a shape. So one with more than so many vertices is first cut into blocks
# that are so many tiles wide.
_BLOCKS = ((6, 8_000), (1, 3_000))
# Blocks reach past their tiles by an amount that no vertex is likely to lie on.
_MARGIN = np.array([-1, -1, 1, 1]) * 0.0137035999


def clip_to_tiles(geometry: shapely.Geometry, tiles: Integers, masks: Geometries) -> Geometries:
    """The part of a geometry in each mask, where each mask lies within its tile."""
    near = np.full(tiles.size, geometry, object)
    row, column = np.divmod(tiles, TILES.columns)
    for side, most_vertices in _BLOCKS:
        blocks = row // side * TILES.columns + column // side
        for block in np.unique(blocks):
            own = np.flatnonzero(blocks == block)
            if shapely.get_num_coordinates(near[own[0]]) > most_vertices:
                near[own] = _part_near(near[own[0]], tiles[own])
    return shapely.intersection(near, masks)


def _part_near(geometry: shapely.Geometry, tiles: Integers) -> shapely.Geometry:
    """A part of a valid geometry that holds all that it has in some tiles.

    Clipping to a rectangle is far quicker than an overlay, but fails where rings touch.
    """
    west, south, east, north = TILES.bounds(tiles)
    block = np.array([west.min(), south.min(), east.max(), north.max()]) + _MARGIN
    with suppress(shapely.errors.GEOSException):
        if (part := shapely.clip_by_rect(geometry, *block)).is_valid:
            return part
    return shapely.multipolygons(polygons_in(shapely.intersection(geometry, shapely.box(*block))))
