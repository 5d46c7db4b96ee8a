"""Named inputs, and the values that each may take."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pelagrid.errors import InputError
from pelagrid.models.checks import NOT_NEGATIVE, PROPORTION, Allowed
from pelagrid.names import listed, match

DAYS_A_YEAR = 365
FACTORS = {
    "overlap": PROPORTION,
    "season": PROPORTION,
    "availability": PROPORTION,
    "encounterability": PROPORTION,
    "catchability": NOT_NEGATIVE,
    "effort": NOT_NEGATIVE,
}
BY_LENGTH = {"avm": PROPORTION, "prm": PROPORTION}
PARAMETERS = {
    **FACTORS,
    **BY_LENGTH,
    "closed_days": Allowed(f"a number of days from 0 to {DAYS_A_YEAR}", 0, DAYS_A_YEAR),
    "depth_range": NOT_NEGATIVE,
}


def named(given: Any, known: Iterable[str], what: str) -> dict[str, Any]:
    """A mapping under the known spellings of its keys."""
    known = list(known)
    if not isinstance(given, Mapping):
        raise InputError(f"{given!r:.60} is not a mapping by {what} ({listed(known)}).")
    values: dict[str, Any] = {}
    for key, value in given.items():
        name = match(key, known, what)
        if name in values:
            raise InputError(f"The {what} {name!r} is given twice.\nKeep one.")
        values[name] = value
    return values


def require(values: Mapping[str, Any], names: Iterable[str]) -> None:
    if missing := [name for name in names if name not in values]:
        raise InputError(f"{listed(missing)} must be given.")


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where an error arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
