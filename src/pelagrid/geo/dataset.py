"""The coordinates that every gridded result carries."""

from functools import cache
from typing import Any

from pelagrid.geo.grid import Window


def grid_coords(window: Window) -> dict[str, Any]:
    """CF coordinates of a window's cell centres, and the `crs` that GIS readers look for."""
    lat = {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"}
    lon = {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"}
    return {
        "lat": ("lat", window.lat, lat | {"axis": "Y"}),
        "lon": ("lon", window.lon, lon | {"axis": "X"}),
        "crs": ((), 0, dict(_wgs84())),
    }


@cache
def _wgs84() -> dict[str, Any]:
    import pyproj

    return pyproj.CRS.from_epsg(4326).to_cf()
