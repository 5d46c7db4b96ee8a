"""`pg.coverage` of a range that has been read, against exactextract."""

from collections.abc import Iterator
from functools import partial

import geopandas as gpd
import numpy as np
import xarray as xr
from exactextract import exact_extract
from exactextract.raster import NumPyRasterSource
from measure import DATA, Finding, race, versus

import pelagrid as pg
from pelagrid.geo.grid import Grid

NEEDS_REAL_FILES = True


def findings() -> Iterator[Finding]:
    shape = pg.read_range(DATA / "ranges" / "porbeagle.zip")
    features = shape.to_geodataframe()
    for size in (5, 1, 0.25):
        grid = Grid(size)
        raster = NumPyRasterSource(np.ones((grid.rows, grid.columns), np.uint8), -180, -90, 180, 90)
        (ours, km2), (theirs, fractions) = race(
            partial(pg.coverage, shape, resolution=size), partial(extract, raster, features)
        )
        check_same(km2, *fractions, grid)
        work = f"coverage of the porbeagle range at {size}°, against exactextract"
        yield Finding(work, versus(ours, theirs), theirs / ours, "times as fast", at_least=8)


def extract(raster: NumPyRasterSource, features: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    row = exact_extract(raster, features[["geometry"]], ["cell_id", "coverage"], output="pandas")
    return row["cell_id"][0], row["coverage"][0]


def check_same(km2: xr.DataArray, cells: np.ndarray, fractions: np.ndarray, grid: Grid) -> None:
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
