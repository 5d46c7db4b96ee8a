"""A stock's productivity class, and the F_MSY that goes with it."""

from typing import NamedTuple

from pelagrid.errors import InputError
from pelagrid.models.checks import POSITIVE, number
from pelagrid.names import match

CLASSES = ("low", "medium", "high")
MEDIUM_ALPHA_HAT = (2.67, 6.0)
RULE_OF_THUMB = "rule-of-thumb"
_THUMB_SOURCE = "the rule of thumb of Cortés & Brooks (2018)"
_CALIBRATED = "on immature animals, calibrated to the F_MSY printed by Cortés et al. (2020)"
_RATIOS = {
    ("medium", "dome"): (0.60, "published for dome-shaped selectivity on immature animals"),
    ("medium", "logistic"): (0.44, f"for logistic selectivity {_CALIBRATED}"),
    ("medium", "both"): (0.51, f"for both shapes of selectivity {_CALIBRATED}"),
    ("low", RULE_OF_THUMB): (0.20, _THUMB_SOURCE),
    ("medium", RULE_OF_THUMB): (0.50, _THUMB_SOURCE),
    ("high", RULE_OF_THUMB): (0.80, _THUMB_SOURCE),
}
SHAPES = tuple(dict.fromkeys(shape for _, shape in _RATIOS))


class FMsy(NamedTuple):
    """F_MSY a year, its ratio to adult M, and the class, if one was given or follows from α̂."""

    value: float
    ratio: float
    productivity: str | None
    notes: tuple[str, ...]


def productivity_class(alpha_hat: float) -> str:
    lowest, highest = MEDIUM_ALPHA_HAT
    return "low" if alpha_hat < lowest else "medium" if alpha_hat <= highest else "high"


def f_msy(
    *,
    adult_mortality: float,
    alpha_hat: float | None = None,
    productivity: str | None = None,
    selectivity_shape: str | None = None,
    ratio: float | None = None,
) -> FMsy:
    """F_MSY as a multiple of adult M: the given `ratio`, or the one for the stock's class."""
    mortality = number("adult_mortality", adult_mortality, POSITIVE)
    level = _class_of(alpha_hat, productivity)
    if ratio is not None:
        if selectivity_shape is not None:
            raise InputError("selectivity_shape only serves to choose ratio.\nGive one of them.")
        ratio, source = number("ratio", ratio, POSITIVE), "as given"
    elif level is None:
        raise InputError("F_MSY needs one of alpha_hat, productivity and ratio.")
    else:
        ratio, source = _tabled_ratio(level, selectivity_shape)
    stock = f" for this stock of {level} productivity" if level else ""
    note = f"F_MSY is {ratio:g} times adult M{stock} (ratio: {source})."
    return FMsy(ratio * mortality, ratio, level, (note,))


def _class_of(alpha_hat: float | None, productivity: str | None) -> str | None:
    named = None if productivity is None else match(productivity, CLASSES, "productivity")
    if alpha_hat is None:
        return named
    if number("alpha_hat", alpha_hat, POSITIVE) <= 1:
        raise InputError(
            f"alpha_hat is {alpha_hat:g}: at 1 or less the stock cannot replace itself, "
            "so F_MSY is undefined.\nCheck mortality and fecundity."
        )
    level = productivity_class(alpha_hat)
    if named not in (None, level):
        raise InputError(
            f"productivity is {named!r}, but an alpha_hat of {alpha_hat:g} is {level}.\n"
            "Give one of them."
        )
    return level


def _tabled_ratio(level: str, shape: str | None) -> tuple[float, str]:
    if shape is None:
        shape = "dome" if level == "medium" else RULE_OF_THUMB
    shape = match(shape, SHAPES, "selectivity_shape")
    if (level, shape) not in _RATIOS:
        raise InputError(
            f"No F_MSY/M is known for {level} productivity with selectivity_shape {shape!r}.\n"
            "Give ratio, or leave selectivity_shape out to use the rule of thumb."
        )
    return _RATIOS[level, shape]
