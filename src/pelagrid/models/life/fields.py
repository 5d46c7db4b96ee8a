"""Check the fields of a life history, and give each its one immutable form."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from pelagrid.errors import InputError
from pelagrid.models.checks import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    PROPORTION,
    Allowed,
    number,
    numbers,
    whole,
)
from pelagrid.models.life.mortality import COMBINATIONS, SEA_TEMPERATURE, estimator_names, several
from pelagrid.models.life.vitals import CONVENTIONS, OLDEST_AGE
from pelagrid.names import as_list, is_number, match

CORRELATION = Allowed("a correlation from -1 to 1", -1, 1)


def checked_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    fields = {field: check(field, given[field]) for field, check in _REQUIRED.items()}
    for field, check in _OPTIONAL.items():
        fields[field] = None if given[field] is None else check(field, given[field])
    fields["mortality"] = _mortality(given["mortality"], fields["max_age"])
    if not fields["female_share"]:
        raise InputError("female_share is 0, so there is no reproduction.")
    for correlations in ("growth_correlations", "maturity_correlation"):
        errors = correlations.split("_")[0] + "_errors"
        if fields[correlations] is not None and fields[errors] is None:
            raise InputError(f"{correlations} cannot be used without {errors}.")
    return fields


def _max_age(field: str, value: Any) -> int | tuple[int, int | str]:
    age = partial(whole, field, least=1, most=OLDEST_AGE)
    ends = as_list(value)
    if len(ends) != 2:
        return age(value)
    if isinstance(ends[1], str):
        return age(ends[0]), match(ends[1], ["growth"], f"rule for the highest {field}")
    if age(ends[0]) > age(ends[1]):
        raise InputError(f"{field} runs from {ends[0]} down to {ends[1]}.\nGive the lowest first.")
    return age(ends[0]), age(ends[1])


def _ogive(field: str, value: Any) -> tuple[float, float]:
    a, b = several(field, value, "a, b", FINITE)
    if a >= 0 or b <= 0:
        raise InputError(
            f"{field} is ({a:g}, {b:g}), but in 1/(1 + exp(−a − b·age)) a must be below 0 and b "
            "above.\nFrom an age at 50% maturity and a slope b, a is −b times that age."
        )
    return a, b


def _growth(field: str, value: Any) -> tuple[float, float, float]:
    linf, k, t0 = several(field, value, "linf, k, t0", FINITE)
    return number(f"linf of {field}", linf, POSITIVE), number(f"k of {field}", k, POSITIVE), t0


def _mortality(value: Any, max_age: Any) -> float | tuple[float, ...] | tuple[str, ...]:
    if is_number(value) or value is None:
        return number("mortality", value, POSITIVE)
    if any(isinstance(item, str) for item in as_list(value)):
        return estimator_names(value)
    rates, last = numbers("mortality", value, POSITIVE), as_list(max_age)[-1]
    if last == "growth":
        raise InputError("mortality by age needs a number as the highest max_age.")
    if len(rates) != last + 1:
        raise InputError(
            f"mortality has {len(rates)} values, but there are {last + 1} ages, 0 to {last}.\n"
            "Give one for each age, a single number, or the name of an estimator."
        )
    return tuple(rates.tolist())


_REQUIRED: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(("linf", "k", "litter", "cycle"), partial(number, allowed=POSITIVE)),
    "t0": number,
    "max_age": _max_age,
    "maturity": _ogive,
    "female_share": partial(number, allowed=PROPORTION),
    "lag": partial(number, allowed=NOT_NEGATIVE),
    "combine": lambda field, value: match(value, COMBINATIONS, f"way to {field} estimators"),
    "alpha_hat_convention": lambda field, value: match(value, CONVENTIONS, field),
}
_OPTIONAL: dict[str, Callable[[str, Any], Any]] = {
    "temperature": partial(number, allowed=SEA_TEMPERATURE),
    "length_weight": partial(several, parts="a, b", allowed=POSITIVE),
    "male_growth": _growth,
    "growth_errors": partial(several, parts="linf, k, t0", allowed=NOT_NEGATIVE),
    "growth_correlations": partial(several, parts="linf–k, linf–t0, k–t0", allowed=CORRELATION),
    "maturity_errors": partial(several, parts="a, b", allowed=NOT_NEGATIVE),
    "maturity_correlation": partial(number, allowed=CORRELATION),
}
