"""Geodesic discs on the WGS84 ellipsoid, and the patches that overlapping ones make."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from pyproj import Geod

from pelagrid.errors import InputError
from pelagrid.geo import antimeridian
from pelagrid.geo.ellipsoid import Floats
from pelagrid.geo.grid import Integers
from pelagrid.geo.land import Geometries, wrapped
from pelagrid.names import is_number

SMALLEST_RADIUS_KM = 0.1
LARGEST_RADIUS_KM = 5000
MOST_DISCS = 100_000
SIDES = 180
"""The corners lie on the true circle, so a disc is too small by (2π / SIDES)² / 6, or 0.02%."""

# Edges are straight in longitude and latitude, so near a pole they must be short to follow a rim.
_LONGEST_STEP_DEGREES = 0.5
_MOST_HALVINGS = 30
_AZIMUTHS = np.linspace(0, 360, SIDES + 1)
_WGS84 = Geod(ellps="WGS84")


def check_radius(radius_km: float) -> None:
    """Refuse a radius that no disc can be drawn with."""
    if not is_number(radius_km) or not SMALLEST_RADIUS_KM <= radius_km <= LARGEST_RADIUS_KM:
        raise InputError(
            f"radius_km is {radius_km!r}, but it must be from {SMALLEST_RADIUS_KM} to "
            f"{LARGEST_RADIUS_KM:,}.\nGive it in kilometres, as in --radius-km 100."
        )


def discs(lon: ArrayLike, lat: ArrayLike, radius_km: float) -> Geometries:
    """A tidy geometry for each position: all that lies within `radius_km` of it."""
    x, y = wrapped(np.atleast_1d(lon)), np.atleast_1d(lat).astype(float)
    rims = _rim(x[:, None], y[:, None], _AZIMUTHS, radius_km)
    shapes = shapely.polygons(rims)
    is_coarse = (np.abs(np.diff(rims[..., 0])) > _LONGEST_STEP_DEGREES).any(axis=1)
    for index in np.flatnonzero(is_coarse):
        shapes[index] = _refined_disc(x[index], y[index], radius_km)
    return shapes


def patches(lon: Floats, lat: Floats, radius_km: float) -> tuple[Geometries, Integers]:
    """The unions of discs that overlap, and which one each position is in.

    A patch that 180° cuts in two is still one patch.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    centres, centre_of = np.unique(lon + 1j * lat, return_inverse=True)
    if centres.size > MOST_DISCS:
        raise InputError(
            f"There are {centres.size:,} positions to buffer, and the limit is {MOST_DISCS:,}.\n"
            "Extend by cells instead, with a fine --resolution."
        )
    parts, disc = shapely.get_parts(discs(centres.real, centres.imag, radius_km), return_index=True)
    blobs = shapely.get_parts(shapely.union_all(parts))
    blob, part = shapely.STRtree(shapely.point_on_surface(parts)).query(blobs, "intersects")
    size = centres.size + blobs.size
    links = coo_array((np.ones(part.size), (disc[part], centres.size + blob)), shape=(size, size))
    patch_of_disc, patch_of_blob = np.split(
        connected_components(links, directed=False)[1].astype(np.int64), [centres.size]
    )
    order = np.argsort(patch_of_blob, kind="stable")
    shapes = shapely.multipolygons(blobs[order], indices=patch_of_blob[order])
    return shapes, patch_of_disc[centre_of]


def _rim(lon: ArrayLike, lat: ArrayLike, azimuths: Floats, radius_km: float) -> Floats:
    """Longitude and latitude, on the last axis, at `radius_km` along each azimuth."""
    x, y, azimuth, metres = np.array(np.broadcast_arrays(lon, lat, azimuths % 360, radius_km * 1e3))
    return np.stack(_WGS84.fwd(x, y, azimuth, metres)[:2], axis=-1)


def _refined_disc(lon: float, lat: float, radius_km: float) -> shapely.MultiPolygon:
    """A disc that is large, near a pole, round it or across 180°."""
    azimuths = _AZIMUTHS
    for _ in range(_MOST_HALVINGS):
        ring = _rim(lon, lat, azimuths, radius_km)
        steps = np.diff(ring[:, 0])
        is_long = np.abs(wrapped(steps)) > _LONGEST_STEP_DEGREES
        if not is_long.any():
            break
        azimuths = np.union1d(azimuths, (azimuths[:-1] + azimuths[1:])[is_long] / 2)
    turns = antimeridian.turns_at_jumps(ring, np.abs(steps) > 180)
    return antimeridian.enclosed([antimeridian.unwrapped(ring, turns)], "a buffer")[0]
