"""Inputs that differ with length, such as ``{"<100": (0.1, 0.4)}``."""

import math
import re
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import PROPORTION, Floats, interval

ALL = "all"
_NUMBER = r"(\d+(?:\.\d+)?)"
_SIZE = re.compile(rf"<{_NUMBER}|(?:>=?|≥){_NUMBER}|{_NUMBER}[-–]{_NUMBER}")

BySize = dict[str, list[float]]


def size_limits(size: Any) -> tuple[float, float]:
    """The lengths from which, and below which, a size applies."""
    text = "".join(str(size).split()).casefold()
    if text == ALL:
        return 0, math.inf
    if found := _SIZE.fullmatch(text):
        below, above, start, end = found.groups()
        limits = float(above or start or 0), float(below or end or math.inf)
        if limits[0] < limits[1]:
            return limits
    raise InputError(f"the size {size!r} cannot be read.\nWrite all, <100, >100 or 100-150, in cm.")


def checked_sizes(field: str, value: Any) -> BySize:
    """The ends of an input for each size, with any for all sizes first."""
    if not isinstance(value, Mapping):
        return {ALL: list(interval(field, value, PROPORTION))}
    limits = {size: size_limits(size) for size in value}
    general = [size for size in value if limits[size] == size_limits(ALL)][:1]
    bands = sorted((size for size in value if size not in general), key=limits.__getitem__)
    for first, second in pairwise(bands):
        if limits[first][1] > limits[second][0]:
            raise InputError(f"{field} has sizes that overlap: {first} and {second}.")
    return {
        str(size): list(interval(f"{field} for {size}", value[size], PROPORTION))
        for size in general + bands
    }


def ends_by_length(field: str, layers: list[BySize], length_cm: Floats) -> Floats:
    """The lowest and highest value in each class. Later layers lie over earlier ones."""
    ends = np.full((len(length_cm), 2), np.nan)
    for layer in layers:
        for size, value in layer.items():
            start, end = size_limits(size)
            inside = (length_cm >= start) & (length_cm < end)
            if not inside.any():
                raise InputError(
                    f"{field} is given for {size} cm, but no length class has its midpoint there."
                )
            ends[inside] = value
    for length in length_cm[np.isnan(ends[:, 0])][:1]:
        raise InputError(f"{field} has no value at {length:g} cm.\nGive one for the size 'all'.")
    return ends
