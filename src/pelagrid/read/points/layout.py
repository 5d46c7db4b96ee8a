"""What a layout of points says about itself, and which column then plays which role."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pelagrid.errors import InputError
from pelagrid.names import fold, listed, match
from pelagrid.read.points.fields import Fields
from pelagrid.read.points.options import Options
from pelagrid.read.table import Header

Roles = dict[str, list[str]]
Columns = dict[str, Any]

_UNCERTAINTIES = ("uncertainty", "uncertainty_km", "uncertainty_m")
_UNITS = {
    "uncertainty_km": re.compile(r"(km|kilomet(re|er)s?)\W*$"),
    "uncertainty_m": re.compile(r"(\bm|met(re|er)s?)\W*$"),
}


@dataclass(frozen=True)
class Layout:
    """One way of laying out points.

    Attributes
    ----------
    marks
        Sets of columns, any one of which shows this layout.
    synonyms
        The columns that may play each role, best first.
    particulars
        The columns of the records that this layout has beyond the usual, or makes its own way.
    is_track
        Whether its rows are a tag's fixes, whose times must all be readable.
    """

    name: str
    marks: Sequence[Sequence[str]]
    synonyms: Mapping[str, Sequence[str]]
    particulars: Callable[[Fields], Columns]
    is_track: bool = False

    def recognise(self, header: Header) -> bool:
        """Whether a header is of this layout."""
        return any(header.has(*names) for names in self.marks)

    def roles(self, header: Header, options: Options, label: str) -> Roles:
        """The table's columns for each role. Those that the analyst named take precedence."""
        named = {
            role: header.find(name) or match(name, header.columns, "column", label)
            for role, name in options.column.items()
        }
        if len(set(named.values())) < len(named):
            raise InputError(
                f"{label}: --column gives one column two roles "
                f"({listed(f'{role}={name}' for role, name in named.items())}).\n"
                "Name a different column for each."
            )
        roles: Roles = {}
        for role, synonyms in self.synonyms.items():
            if role in _UNCERTAINTIES and named.keys() & _UNCERTAINTIES:
                continue
            found = dict.fromkeys(filter(None, map(header.find, synonyms)))
            # A tag's number still finds its release date when it also names the animal.
            roles[role] = [n for n in found if n not in named.values() or role in ("ptt", "deploy")]
        roles |= {role: [name] for role, name in named.items()}
        for name in roles.pop("uncertainty", []):
            roles.setdefault(_unit_of(name, label), []).append(name)
        if roles.get("time") and not roles.get("date") and not roles.get("day"):
            roles["date"] = roles.pop("time")
        return {role: names for role, names in roles.items() if names}


def _unit_of(name: str, label: str) -> str:
    for role, ending in _UNITS.items():
        if ending.search(fold(name)):
            return role
    raise InputError(
        f"{label}: the column {name!r} does not say whether it is in metres or kilometres.\n"
        f"Say which with --column uncertainty_m={name} or --column uncertainty_km={name}"
    )
