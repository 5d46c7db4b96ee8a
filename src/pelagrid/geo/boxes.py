"""Boxes of longitude and latitude, which may cross the antimeridian."""

import math

import shapely

from pelagrid.errors import InputError


def box(west: float, south: float, east: float, north: float) -> shapely.MultiPolygon:
    """A box as a tidy geometry. It crosses 180° if `west` exceeds `east`, or `east` exceeds 180."""
    text = f"The box {west:g},{south:g},{east:g},{north:g}"
    order = "\nGive degrees in the order west,south,east,north."
    if not all(map(math.isfinite, (west, south, east, north))):
        raise InputError(f"{text} has an edge that is not a number.{order}")
    if max(abs(south), abs(north)) > 90:
        raise InputError(f"{text} has a latitude beyond 90°.{order}")
    if max(abs(west), abs(east)) > 360 or east - west > 360:
        raise InputError(f"{text} has a longitude beyond 360°, or is wider than the globe.{order}")
    if south >= north:
        raise InputError(f"{text} has its south edge at or above its north edge.{order}")
    if east - west == 360:
        return shapely.MultiPolygon([shapely.box(-180, south, 180, north)])
    if (east - west) % 360 == 0:
        raise InputError(f"{text} has no width.{order}")
    west -= 360 * math.floor((west + 180) / 360)
    east -= 360 * math.ceil((east - 180) / 360)
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    return shapely.MultiPolygon([shapely.box(start, south, stop, north) for start, stop in spans])


def box_text(west: float, south: float, east: float, north: float) -> str:
    """A box as people read it.

    >>> box_text(130, -50, 230, 50)
    '130°E to 130°W, 50°S to 50°N'
    """

    def degrees(value: float, negative: str, positive: str) -> str:
        side = "" if value in (0, 180, -180) else negative if value < 0 else positive
        return f"{round(abs(value), 2):g}°{side}"

    start, stop = (degrees(lon - 360 if lon > 180 else lon, "W", "E") for lon in (west, east))
    across = "all longitudes" if east - west >= 360 else f"{start} to {stop}"
    return f"{across}, {degrees(south, 'S', 'N')} to {degrees(north, 'S', 'N')}"
