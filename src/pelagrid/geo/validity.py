"""Check a multipolygon's validity without the cost of its thousand islands."""

import numpy as np
import shapely
from shapely import MultiPolygon

_FEW_TESTS = 2_000_000


def is_valid(geometry: MultiPolygon) -> bool:
    """The answer of `geometry.is_valid`, found sooner where a long coast has many holes.

    GEOS walks a whole outer ring for each of its holes. A sound hole that lies clear of every
    other ring cannot make a polygon invalid, so those are found by an index and set aside.
    """
    parts = shapely.get_parts(geometry)
    tests = shapely.get_num_interior_rings(parts) * shapely.get_num_coordinates(parts).astype(float)
    if tests.sum() < _FEW_TESTS or shapely.is_empty(parts).any():
        return geometry.is_valid
    rings, owner = shapely.get_rings(parts, return_index=True)
    is_shell = np.diff(owner, prepend=-1) > 0
    holes = shapely.polygons(rings[~is_shell])
    if not shapely.is_valid(holes).all():
        return False
    tree = shapely.STRtree(holes)
    clear = np.ones(len(holes), dtype=bool)
    first, second = tree.query(holes, predicate="intersects")
    clear[first[first != second]] = False
    clear[tree.query(rings[is_shell], predicate="intersects")[1]] = False
    shells = shapely.polygons(rings[is_shell])
    shapely.prepare(shells)
    corners = shapely.get_point(rings[~is_shell], 0)
    clear &= shapely.intersects(shells[owner[~is_shell]], corners)
    kept = is_shell.copy()
    kept[~is_shell] = ~clear
    return shapely.multipolygons(shapely.polygons(rings[kept], indices=owner[kept])).is_valid
