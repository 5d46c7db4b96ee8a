"""Contact selectivity by length."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import NOT_NEGATIVE, POSITIVE, PROPORTION, Floats, number, numbers
from pelagrid.models.easi.fields import named, require
from pelagrid.names import listed, match

SHAPES = {
    "knife_edge": ("length",),
    "normal": ("mean", "sd"),
    "double_normal": ("peak", "sd_left", "sd_right", "plateau"),
    "table": ("length", "value"),
}


def checked_curve(given: Any) -> dict[str, Any]:
    """A curve's shape and parameters, as plain numbers and lists."""
    if not isinstance(given, Mapping) or "shape" not in given:
        raise InputError(f"a mapping with a shape is needed, one of: {listed(SHAPES)}.")
    shape = match(given["shape"], SHAPES, "shape")
    values = named({k: v for k, v in given.items() if k != "shape"}, SHAPES[shape], "parameter")
    if shape == "double_normal":
        values.setdefault("plateau", 0)
    require(values, SHAPES[shape])
    if shape == "table":
        return {"shape": shape, **_checked_points(values)}
    return {"shape": shape} | {
        name: number(name, value, POSITIVE if name.startswith("sd") else NOT_NEGATIVE)
        for name, value in values.items()
    }


def selectivity_at(curve: Mapping[str, Any], length_cm: Floats) -> Floats:
    if curve["shape"] == "knife_edge":
        return np.where(length_cm >= curve["length"], 1.0, 0.0)
    if curve["shape"] == "table":
        return np.interp(length_cm, curve["length"], curve["value"])
    if curve["shape"] == "normal":
        distance = (length_cm - curve["mean"]) / curve["sd"]
    else:
        below = np.maximum(curve["peak"] - length_cm, 0)
        above = np.maximum(length_cm - curve["peak"] - curve["plateau"], 0)
        distance = below / curve["sd_left"] + above / curve["sd_right"]
    return np.exp(-0.5 * distance**2)


def _checked_points(values: Mapping[str, Any]) -> dict[str, Any]:
    length = numbers("length", values["length"], NOT_NEGATIVE)
    value = numbers("value", values["value"], PROPORTION)
    if len(length) != len(value) or len(length) < 2:
        raise InputError(
            f"length has {len(length)} entries and value has {len(value)}, "
            "but they must have as many as each other, and at least 2."
        )
    if len(set(length)) < len(length):
        raise InputError("a length is repeated.\nGive one value for each length.")
    order = length.argsort()
    return {"length": length[order].tolist(), "value": value[order].tolist()}
