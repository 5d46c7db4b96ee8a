"""The view from above a pole."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from pelagrid.draw.view import View
from pelagrid.errors import InputError

POLAR_VIEWS = ("polar", "north", "south")

_MARGIN_DEGREES = 4
# Further than this past the equator, shapes are squashed beyond recognition.
_FARTHEST_DEGREES = 12


def polar_view(name: str, subject: ArrayLike, others: ArrayLike = ()) -> tuple[View, str]:
    """A cap round a pole, and a note if it leaves anything out.

    `subject` and `others` are latitudes to show. For "polar", `subject` chooses the pole.
    """
    subject = np.asarray(subject, float)
    everything = np.append(subject, others)
    if name == "polar":
        votes = subject if subject.size else everything
        name = "north" if np.sin(np.radians(2 * votes)).sum() > 0 else "south"
    sign, away = (1, "north") if name == "south" else (-1, "south")
    outward = sign * everything
    is_cut = bool((outward > _FARTHEST_DEGREES).any())
    shown = outward[outward <= 0] if is_cut else outward
    if is_cut and not shown.size:
        raise InputError(
            f'projection is "{name}", but all that the map would show is {away} of the equator.\n'
            f'Use "{away}", or leave projection out.'
        )
    rim = float(np.ceil(shown.max(initial=-80) if shown.size else 0)) + _MARGIN_DEGREES
    south, north = (-90.0, rim) if name == "south" else (-rim, 90.0)
    edge = f"{abs(rim):g}°{'' if rim == 0 else 'N' if sign * rim > 0 else 'S'}"
    note = f"There is more {away} of {edge}, beyond this map" if is_cut else ""
    return View(-180, south, 180, north, is_cap=True), note


def latitudes_of(shape: BaseGeometry) -> NDArray[np.float64]:
    """The latitudes of an even sample of a shape, and of its two ends."""
    if shape.is_empty:
        return np.empty(0)
    lon, lat = np.meshgrid(np.arange(-179.0, 180, 2), np.arange(-89.5, 90))
    return np.append(lat[shapely.intersects_xy(shape, lon, lat)], shape.bounds[1::2])
