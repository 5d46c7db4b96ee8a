"""Squares named by a quadrant and the corner nearest 0°, 0°, and the CWP codes that say so."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from pelagrid.read.fishing.squares import Boxes, Floats
from pelagrid.read.table import Rows

Sizes = Mapping[str, tuple[float, float]]
#: Height and width in degrees for each first digit, in the FAO's list.
FAO_SIZES: Sizes = {"5": (1, 1), "6": (5, 5), "7": (10, 10), "8": (20, 20), "9": (30, 30)}
# A spreadsheet or a column with blanks may have given the code decimals, or grouped its digits.
_CODE = re.compile(r"([0-9])[,.'\s]?([1-4])([0-9]{2})[,.'\s]?([0-9]{3})(?:[.,]0+)?")
_NOWHERE = (np.nan,) * 5


def quadrant_boxes(
    quadrant: Floats, lon: Floats, lat: Floats, width: Floats, height: Floats
) -> Boxes:
    """Squares from unsigned corners in quadrants 1 NE, 2 SE, 3 SW and 4 NW. NaN has no place."""
    missing = np.isnan(quadrant + lon + lat + width + height)
    west = np.where(quadrant >= 3, 0.0 - lon - width, lon)
    south = np.where((quadrant == 2) | (quadrant == 3), 0.0 - lat - height, lat)
    return {
        "west": np.where(missing, np.nan, west),
        "south": np.where(missing, np.nan, south),
        "width": np.where(missing, 0.0, width),
        "height": np.where(missing, 0.0, height),
    }


def decode(codes: pd.Categorical, sizes: Sizes = FAO_SIZES) -> Boxes:
    """The square of each code. Text that is not the code of a square has no place.

    >>> {side: float(edge[0]) for side, edge in decode(pd.Categorical(["6310035"])).items()}
    {'west': -40.0, 'south': -15.0, 'width': 5.0, 'height': 5.0}
    """
    parts = np.array([_parts(code, sizes) for code in codes.categories], float).reshape(-1, 5)
    return {side: values[codes.codes] for side, values in quadrant_boxes(*parts.T).items()}


def read(rows: Rows, column: str) -> Boxes:
    """A column of the FAO's codes. A blank has no place, and anything else must be a square."""
    codes = rows.text(column)
    placed = decode(codes)
    blank = [code for code in codes.categories if code.upper() in ("", "NA", "N/A")]
    for row in np.flatnonzero(np.isnan(placed["west"]) & ~codes.isin(blank))[:1]:
        raise rows.error(
            int(row),
            f"{column} is {codes[row]!r}, which is not the CWP code of a square.",
            "A code has seven digits: size (5 to 9), quadrant (1 to 4), latitude (two) and "
            "longitude (three) of a corner on that size's grid. Leave an unknown square blank.",
        )
    return placed


def _parts(code: str, sizes: Sizes) -> tuple[float, ...]:
    """Quadrant, longitude, latitude, width and height."""
    digits = _CODE.fullmatch(code)
    if digits is None or digits[1] not in sizes:
        return _NOWHERE
    height, width = sizes[digits[1]]
    quadrant, lat, lon = map(int, digits.groups()[1:])
    # Rectangles in other lists need not start at a multiple of their own size.
    step_lat, step_lon = (height, width) if sizes is FAO_SIZES else (min(height, 5), min(width, 5))
    if lat % step_lat or lon % step_lon or lat + height > 90 or lon + width > 180:
        return _NOWHERE
    return quadrant, lon, lat, width, height
