"""Which columns of a plain table hold its catch."""

import re
from collections.abc import Mapping

from pelagrid.errors import InputError
from pelagrid.names import fold, listed
from pelagrid.read.fishing.catches import UNITS, Catches, Column, Long, Wide, species_name
from pelagrid.read.fishing.fields import UNSTATED
from pelagrid.read.table import Header
from pelagrid.taxa import fao_code

_CODE_AND_UNIT = re.compile(r"([A-Za-z]{3})[\s._(\[-]*([A-Za-z]*)[)\]]?")


def species_columns(header: Header) -> list[Column]:
    """The columns named by a known FAO code, with or without a unit, as `POR` or `por_kg`."""
    return [column for column in _coded(header) if fao_code(column.species) == column.species]


def catches(header: Header, roles: Mapping[str, str], label: str) -> Catches:
    """The catch of a long table, or else of a wide one."""
    # Beside a column of effort, a bare "unit" is the effort's.
    unit_column = roles.get("catch_unit") or (None if "effort" in roles else roles.get("unit"))
    if "catch" in roles and "species" in roles:
        return Long(roles["species"], roles["catch"], _unit_in(roles["catch"]), unit_column)
    if "catch" in roles and not fold(roles["catch"]).startswith(("catch", "captura", "total")):
        return Wide([_only_species(roles["catch"])], unit_column)
    free = Header(name for name in header.columns if name not in roles.values())
    found = species_columns(free)
    if "catch" in roles and not found:
        raise InputError(
            f"{label}: no column says which species {roles['catch']} is the catch of.\n"
            f"Name one with --column species=NAME, or rename {roles['catch']} to the FAO code."
        )
    unknown = [column.name for column in _coded(free) if column not in found]
    advice = (
        f"not known as FAO codes, so not read: {listed(unknown)}; --column catch=NAME reads one."
    )
    return Wide(found, unit_column, remarks=(advice,) if unknown else ())


def _coded(header: Header) -> list[Column]:
    fits = ((name, _CODE_AND_UNIT.fullmatch(name.strip())) for name in header.columns)
    return [
        Column(name, fit[1].upper(), UNITS[fit[2].lower()])
        for name, fit in fits
        if fit and fit[2].lower() in UNITS
    ]


def _only_species(name: str) -> Column:
    """A column that the analyst chose, and that is named for its species."""
    if coded := _coded(Header([name])):
        return coded[0]
    unit = _unit_in(name)
    words = re.sub(r"[\s._(\[-]*[A-Za-z]+[)\]]?$", "", name) if unit != UNSTATED else name
    return Column(name, species_name(words or name), unit)


def _unit_in(name: str) -> str:
    """The unit with which a name ends, as in "catch (kg)" or "catchKg"."""
    words = re.findall(r"[a-z]+", fold(name).removeprefix("catch"))
    return UNITS.get(words[-1], UNSTATED) if words else UNSTATED
