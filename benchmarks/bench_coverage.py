"""`pg.coverage` of a range that has been read, against exactextract and rasterio's rasterize."""

from collections.abc import Iterator
from functools import partial

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from measure import DATA, Finding, race, versus
from rasterio import Affine
from rasterio.features import rasterize

import pelagrid as pg
from pelagrid.geo.grid import Grid
from pelagrid.geo.land import bundled_land

NEEDS_REAL_FILES = True


def findings() -> Iterator[Finding]:
    land = shapely.union_all(bundled_land().pieces(-180, -90, 180, 90))
    for name, source in (
        ("the porbeagle range", DATA / "ranges" / "porbeagle.zip"),
        ("land", land),
    ):
        ((seconds, shape),) = race(partial(pg.read_range, source), rounds=3)
        vertices = f"{shapely.get_num_coordinates(shape.geometry):,} vertices"
        yield Finding(f"reading and checking {name}", vertices, seconds * 1000, "ms")
        for size in (5, 1, 0.25, 0.1):
            yield from compare(shape, Grid(size), f"coverage of {name} at {size}°")


def compare(shape: pg.Range, grid: Grid, work: str) -> Iterator[Finding]:
    raster = NumPyRasterSource(np.ones((grid.rows, grid.columns), np.uint8), -180, -90, 180, 90)
    (ours, km2), (exact, fractions), (burnt, mask) = race(
        partial(pg.coverage, shape, resolution=grid.size),
        partial(extract, raster, shape.to_geodataframe()),
        partial(burn, shape.geometry, grid),
        rounds=3,
    )
    check_same(km2, *fractions, mask, grid)
    for peer, theirs, target in (("exactextract", exact, 10), ("`rasterize`", burnt, 2)):
        detail = versus(ours, theirs)
        yield Finding(f"{work}, against {peer}", detail, theirs / ours, "times as fast", target)


def burn(geometry: shapely.MultiPolygon, grid: Grid) -> np.ndarray:
    transform = Affine(grid.size, 0, -180, 0, -grid.size, 90)
    return rasterize([geometry], (grid.rows, grid.columns), transform=transform, dtype="uint8")


def extract(raster: NumPyRasterSource, features: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    row = exact_extract(raster, features[["geometry"]], ["cell_id", "coverage"], output="pandas")
    return row["cell_id"][0], row["coverage"][0]


def check_same(
    km2: xr.DataArray, cells: np.ndarray, fractions: np.ndarray, mask: np.ndarray, grid: Grid
) -> None:
    """exactextract's fractions are of flat degrees, so they differ as a cell narrows polewards."""
    theirs = np.zeros(grid.cells)
    theirs[cells] = fractions
    theirs = theirs.reshape(grid.rows, -1)[::-1]
    rows, columns = grid.row(km2["lat"].values), grid.column(km2["lon"].values) % grid.columns
    ours = np.zeros_like(theirs)
    ours[np.ix_(rows, columns)] = km2.values
    whole = grid.row_areas_km2()[:, None]
    latitude = np.radians(grid.lat(np.arange(grid.rows) + 0.5))[:, None]
    bound = np.abs(np.tan(latitude)) * np.radians(grid.size) / 4 + 1e-4
    assert (np.abs(ours / whole - theirs) <= bound).all(), "the coverages differ"
    assert mask[::-1][ours == whole].all(), "rasterize misses a cell that is all covered"
    assert not mask[::-1][ours == 0].any(), "rasterize burns a cell that is empty"
