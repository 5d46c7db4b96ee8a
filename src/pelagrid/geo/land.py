"""The land mask, kept in tiles so that only the coast near a shape's edge is ever overlaid."""

from functools import cache, cached_property
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from pelagrid.bundled import data_path
from pelagrid.geo.ellipsoid import Floats, areas_km2, box_area_km2, polygons_in
from pelagrid.geo.grid import ON_LINE, Grid, Integers, count_up
from pelagrid.geo.kernel import cover, less, snapped
from pelagrid.geo.runs import Runs
from pelagrid.geo.tiles import SURVEY, TILES, Geometries, clip_to_tiles

BUNDLED_NAME = "Natural Earth 1:10m"


class Land:
    """Land as one well-known-binary geometry for each tile that has any, decoded when needed."""

    def __init__(self, name: str, tiles: Integers, offsets: Integers, wkb: bytes) -> None:
        self.name = name
        self._wkb = wkb
        self._start, self._stop = np.zeros((2, TILES.cells), np.int64)
        self._start[tiles], self._stop[tiles] = offsets[:-1], offsets[1:]
        self._has_land = self._stop > self._start
        self.tiles = np.flatnonzero(self._has_land)
        self._decoded = np.full(TILES.cells, None, object)

    @classmethod
    def from_geometry(cls, geometry: shapely.Geometry, name: str) -> "Land":
        """Cut a tidy geometry into tiles."""
        tiles = cover(geometry, TILES).cells()
        pieces = clip_to_tiles(geometry, tiles, shapely.box(*TILES.bounds(tiles)))
        wkb = [shapely.multipolygons(polygons_in(piece)).wkb for piece in pieces]
        return cls(name, tiles, np.cumsum([0, *map(len, wkb)]), b"".join(wkb))

    @classmethod
    def load(cls, path: Path, name: str) -> "Land":
        with np.load(path) as stored:
            land = cls(name, stored["tiles"], stored["offsets"], stored["wkb"].tobytes())
            land.survey = Runs(SURVEY, stored["survey_starts"], stored["survey_km2"])
        return land

    def save(self, path: Path) -> None:
        np.savez(
            path,
            tiles=self.tiles,
            offsets=np.append(self._start[self.tiles], len(self._wkb)),
            wkb=np.frombuffer(self._wkb, np.uint8),
            survey_starts=self.survey.starts,
            survey_km2=self.survey.values,
        )

    @cached_property
    def survey(self) -> Runs:
        """Square kilometres of land in each half-degree cell."""
        return cover(self.shapes(self.tiles), SURVEY)

    def pieces(self, west: float, south: float, east: float, north: float) -> Geometries:
        """The land polygons of the tiles that meet a box, whose `east` may exceed 180."""
        return polygons_in(self.shapes(self._near(*np.array([[west], [south], [east], [north]]))))

    def holds(self, lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
        """Whether each position is on land. One on a line goes north and east, as in a grid."""
        x, y = wrapped(np.add(lon, ON_LINE)), np.minimum(np.add(lat, ON_LINE), 90)
        return shapely.intersects_xy(self.shapes(TILES.cell(lon, lat), prepared=True), x, y)

    def sea_near(
        self, grid: Grid, west: Floats, south: Floats, east: Floats, north: Floats
    ) -> Runs:
        """Square kilometres of sea in each cell. Only cells that meet the boxes are right."""
        if not SURVEY.rows % grid.rows:
            return less(Runs.whole_cells(grid), self.survey.coarsened(grid))
        column, row, wide, high = grid.span(west, south, east, north)
        near = self._near(
            grid.lon(column), grid.lat(row), grid.lon(column + wide), grid.lat(row + high)
        )
        return less(Runs.whole_cells(grid), cover(self.shapes(near), grid))

    def sea_km2(
        self, west: ArrayLike, south: ArrayLike, east: ArrayLike, north: ArrayLike
    ) -> Floats:
        """The sea in each of any boxes, in any longitude convention."""
        edges = np.array(np.broadcast_arrays(west, south, east, north), float).reshape(4, -1)
        first_column, first_row, wide, high = TILES.span(*edges)
        box, step = count_up(wide * high)
        column, row = first_column[box] + step % wide[box], first_row[box] + step // wide[box]
        turn = column // TILES.columns * 360
        parts = np.array(
            [
                np.maximum(edges[0, box], TILES.lon(column)) - turn,
                np.maximum(edges[1, box], TILES.lat(row)),
                np.minimum(edges[2, box], TILES.lon(column + 1)) - turn,
                np.minimum(edges[3, box], TILES.lat(row + 1)),
            ]
        )
        land = self._land_km2(row * TILES.columns + column % TILES.columns, parts)
        whole = box_area_km2(*edges)
        return snapped(whole - np.bincount(box, land, minlength=whole.size), whole)

    def _land_km2(self, tiles: Integers, boxes: Floats) -> Floats:
        """The land in boxes that each lie within one tile."""
        land = np.zeros(tiles.size)
        near = np.flatnonzero(self._has_land[tiles] & (boxes[2:] > boxes[:2]).all(axis=0))
        shapes, outlines = self.shapes(tiles[near], prepared=True), shapely.box(*boxes[:, near])
        inland = shapely.covers(shapes, outlines)
        land[near[inland]] = box_area_km2(*boxes[:, near[inland]])
        coastal = ~inland & shapely.intersects(shapes, outlines)
        clipped = shapely.intersection(shapes[coastal], outlines[coastal])
        land[near[coastal]] = areas_km2(clipped)
        return land

    def _near(self, west: Floats, south: Floats, east: Floats, north: Floats) -> Integers:
        """The tiles with land that meet any of the boxes."""
        column, row, wide, high = TILES.span(west, south, east, north)
        column, wide = column % TILES.columns, np.minimum(wide, TILES.columns)
        corners = np.zeros((TILES.rows + 1, 2 * TILES.columns), np.int64)
        for rows, columns, sign in (
            (row, column, 1),
            (row, column + wide, -1),
            (row + high, column, -1),
            (row + high, column + wide, 1),
        ):
            np.add.at(corners, (rows, columns), sign)
        met = corners.cumsum(axis=0).cumsum(axis=1)[:-1].reshape(TILES.rows, 2, -1).any(axis=1)
        return np.flatnonzero(met.ravel() & self._has_land)

    def shapes(self, tiles: Integers, *, prepared: bool = False) -> Geometries:
        """Each tile's land, or None where it has none."""
        wanted = np.zeros(TILES.cells, bool)
        wanted[tiles] = True
        new = np.flatnonzero(wanted & self._has_land & shapely.is_missing(self._decoded))
        if new.size:
            self._decoded[new] = shapely.from_wkb(
                [self._wkb[self._start[tile] : self._stop[tile]] for tile in new]
            )
        if prepared:
            shapely.prepare(self._decoded[wanted])
        return self._decoded[tiles]


@cache
def bundled_land() -> Land:
    return Land.load(data_path("shapes", "land.npz"), BUNDLED_NAME)


@cache
def no_land() -> Land:
    return Land("none", np.zeros(0, np.int64), np.zeros(1, np.int64), b"")


def wrapped(lon: ArrayLike) -> Floats:
    """Longitudes from -180 up to, but not including, 180. Those already there do not change."""
    lon = np.asarray(lon, float)
    return lon - 360 * np.floor((lon + 180) / 360)


def off_lines(lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
    """Positions moved just north and east, so that one on an area's edge is on only one side."""
    return wrapped(lon + ON_LINE), np.minimum(lat + ON_LINE, 90 - ON_LINE)
