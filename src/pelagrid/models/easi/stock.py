"""A species' biology, laid out in length classes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import NOT_NEGATIVE, POSITIVE, Floats, interval, number
from pelagrid.models.easi.fields import named, require

REQUIRED = ("linf", "k", "l0", "l50", "lw_a", "lw_b", "m")
FIELDS = (*REQUIRED, "maturity_slope", "depth_range")
MOST_CLASSES = 2_000


@dataclass(frozen=True)
class Stock:
    """The checked inputs, and each class's figures at its midpoint."""

    inputs: dict[str, Any]
    length_cm: Floats
    years: Floats
    weight_kg: Floats
    maturity: Floats

    @property
    def age(self) -> Floats:
        """Years from birth to the start of each class."""
        return sum_before(self.years)


def sum_before(values: Floats) -> Floats:
    """The sum over all earlier classes, which run along the last axis."""
    sums = np.zeros_like(values)
    np.cumsum(values[..., :-1], axis=-1, out=sums[..., 1:])
    return sums


def build_stock(biology: Any, bin_cm: float) -> Stock:
    inputs = checked_biology(biology)
    linf = inputs["linf"]
    edges = _edges(linf, bin_cm)
    length = (edges[:-1] + edges[1:]) / 2
    years = np.log((linf - edges[:-1]) / (linf - edges[1:])) / inputs["k"]
    for field, lacking in (("l0", "born"), ("l50", "mature")):
        if not (length >= inputs[field]).any():
            raise InputError(
                f"no length class is {lacking}, as no midpoint reaches {field} "
                f"({inputs[field]:g}).\nUse a bin_cm smaller than {bin_cm:g}."
            )
    maturity = (length >= inputs["l50"]).astype(float)
    if "maturity_slope" in inputs:
        maturity = np.exp(-np.logaddexp(0, inputs["maturity_slope"] * (inputs["l50"] - length)))
    weight = inputs["lw_a"] * length ** inputs["lw_b"]
    return Stock(inputs, length, years * (length >= inputs["l0"]), weight, maturity)


def depth_range(value: Any) -> tuple[float, float]:
    top, bottom = interval("depth_range", value, NOT_NEGATIVE)
    if top == bottom:
        raise InputError(f"depth_range is {value!r}, but it must be a pair (shallowest, deepest).")
    return top, bottom


def checked_biology(biology: Any) -> dict[str, Any]:
    inputs = named(biology, FIELDS, "field")
    require(inputs, REQUIRED)
    for field, value in inputs.items():
        if field == "m":
            inputs[field] = list(interval(field, value, POSITIVE))
        elif field == "depth_range":
            inputs[field] = list(depth_range(value))
        else:
            inputs[field] = number(field, value, NOT_NEGATIVE if field == "l0" else POSITIVE)
    for smaller, larger in (("l0", "linf"), ("l50", "linf"), ("l0", "l50")):
        if inputs[smaller] >= inputs[larger]:
            raise InputError(
                f"{smaller} is {inputs[smaller]:g}, but it must be below {larger} "
                f"({inputs[larger]:g}).\nGive every length in cm, measured the same way."
            )
    return inputs


def _edges(linf: float, width: float) -> Floats:
    if linf / width > MOST_CLASSES:
        raise InputError(
            f"linf {linf:g} and bin_cm {width:g} make over {MOST_CLASSES:,} length classes."
            "\nUse wider classes."
        )
    # Rounding stops an edge that is L∞ but for floating-point error from counting as below it.
    return np.arange(math.ceil(round(linf / width, 9)), dtype=float) * width
