"""From a coordinate and its anchor to the square that it names."""

import numpy as np
from numpy.typing import NDArray

from pelagrid.read.table import Rows

Floats = NDArray[np.float64]
Boxes = dict[str, Floats]

#: How far east and north of its south-west corner a square's coordinate lies, in squares.
OFFSETS = {
    "centre": (0.5, 0.5),
    "sw": (0.0, 0.0),
    "se": (1.0, 0.0),
    "nw": (0.0, 1.0),
    "ne": (1.0, 1.0),
}
ANCHORS = (*OFFSETS, "point")
_WORDS = {
    "centre": "centres",
    "sw": "south-west corners",
    "se": "south-east corners",
    "nw": "north-west corners",
    "ne": "north-east corners",
}
# Enough decimals for any real grid, and few enough to remove binary rounding.
_DECIMALS = 10


def wording(square: float, anchor: str) -> str:
    """A reading in words: "south-west corners of 5° squares"."""
    return "exact positions" if anchor == "point" else f"{_WORDS[anchor]} of {square:g}° squares"


def on_lattice(
    degrees: Floats, step: float, origin: float = 0.0, tolerance: float | None = None
) -> NDArray[np.bool_]:
    """Which values lie a whole number of steps from the origin.

    The default tolerance allows for values that were stored in single precision.
    """
    steps = (degrees - origin) / step
    limit = min(2e-5, step / 100) if tolerance is None else tolerance
    return np.abs(steps - np.rint(steps)) * step <= limit


def rounding_tolerance(square: float) -> float:
    """How far a square's coordinate may stray through being written with few decimals."""
    return min(0.03 * square, 0.006)


def corners(lon: Floats, lat: Floats, square: float, anchor: str) -> tuple[Floats, Floats]:
    """The west and south edges of the squares that the coordinates name.

    >>> corners(np.array([100.0]), np.array([-15.0]), 5, "nw")
    (array([100.]), array([-20.]))
    """
    east, north = OFFSETS[anchor]
    return _snapped(lon - east * square, square), _snapped(lat - north * square, square)


def _snapped(edge: Floats, square: float) -> Floats:
    snapped: Floats = np.rint(edge / square) * square
    far = np.abs(snapped - edge) > rounding_tolerance(square)
    snapped[far] = edge[far]
    return snapped.round(_DECIMALS)


def boxes(rows: Rows, lon: Floats, lat: Floats, square: float, anchor: str) -> Boxes:
    """The `west`, `south`, `width` and `height` of each row. Half a position is no position."""
    if anchor == "point":
        west, south, square = lon, lat, 0.0
    else:
        west, south = corners(lon, lat, square, anchor)
    beyond = np.flatnonzero((south < -90 - 1e-9) | (south + square > 90 + 1e-9))
    if beyond.size:
        raise rows.error(
            int(beyond[0]),
            f"read as {wording(square, anchor)}, latitude {lat[beyond[0]]:g} gives a square "
            "that passes the pole.",
            "Check the latitude, and --square and --anchor if you gave them.",
        )
    missing = np.isnan(west) | np.isnan(south)
    size = np.full(west.size, float(square))
    if missing.any():
        west, south = np.where(missing, np.nan, (west, south))
        size[missing] = 0
    return {"west": west, "south": south, "width": size, "height": size}


def off_grid(placed: Boxes, square: float) -> NDArray[np.intp]:
    """The rows whose squares do not have their edges at whole multiples of their size."""
    fits = on_lattice(placed["west"], square) & on_lattice(placed["south"], square)
    return np.flatnonzero(~fits & ~np.isnan(placed["west"]))
