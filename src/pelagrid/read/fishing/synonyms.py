"""Which column of a plain table plays which role."""

from collections.abc import Sequence

from pelagrid.errors import InputError
from pelagrid.names import listed
from pelagrid.read.fishing.catches import UNITS, compact
from pelagrid.read.fishing.fields import known_unit
from pelagrid.read.fishing.options import CATCH_ROLES, ROLES, Options
from pelagrid.read.fishing.plain_catch import species_columns
from pelagrid.read.table import Header

#: Columns that give each square outright, as `Effort.to_dataframe` writes them.
BOX = ("west", "south", "width", "height")
_ENDINGS = ("", "dd", "deg", "degrees", "°", "dec", "centre", "center")
_SYNONYMS = {
    "lon": {
        *(name + end for name in ("lon", "long", "longitude") for end in _ENDINGS),
        *("lng", "longitud", "decimallongitude", "x", "easting"),
    },
    "lat": {
        *(name + end for name in ("lat", "latitude") for end in _ENDINGS),
        *("latitud", "decimallatitude", "y", "northing"),
    },
    "effort": {"effort", "fishingeffort", "totaleffort", "esfuerzo"},
    "unit": {"unit", "units", "effortunit", "effortunits", "efforttype"},
    "fleet": {
        *(
            name + end
            for name in ("fleet", "flag", "country")
            for end in ("", "code", "name", "id")
        ),
        *("flagstate", "flota", "bandera", "flotte", "pavillon"),
    },
    "gear": {"gear", "geartype", "gearcode", "arte", "engin"},
    "year": {"year", "yr", "yy", "yearc", "ano", "annee"},
    "quarter": {"quarter", "qtr", "trimestre"},
    "month": {"month", "mm", "mes", "mois"},
    "cwp": {"cwp", "cwpcode", "cwpgrid", "grid", "gridcode"},
    "species": {"species", "speciescode", "speciesname", "scientificname", "especie", "espece"},
    "catch": {name + unit for name in ("catch", "catches", "captura") for unit in UNITS},
    "catch_unit": {"catchunit", "catchunits", "catchunitcode"},
    "date": {"date", "datetime", "timestamp", "setdate", "fecha"},
}
# A column called day, set or trip says which one, not how many.
_NOT_AMOUNTS = ("day", "hour", "haul", "tow", "trip", "hook", "set", "trap", "boat")
_QUADRANTS = {"quad", "quadid", "quadrant", "quadrantcode", "quadrantid", "cuadrante"}
_HEMISPHERES = {"ns", "ew", "n/s", "e/w", "hemisphere", "lathem", "lonhem", "latns", "lonew"}


def recognise(header: Header, options: Options, *, with_catch: bool = False) -> bool:
    """Whether a header has a column for each role that a plain table needs."""
    if any(compact(name) in _QUADRANTS for name in header.columns) and _candidates(header, "lat"):
        return True  # to be refused for the right reason
    return not _missing(header, options, with_catch)


def roles(
    header: Header, options: Options, label: str, *, with_catch: bool = False
) -> dict[str, str]:
    """The column for each role that the table has."""
    places = _place_roles(header, options)
    if "cwp" not in places:
        _refuse_unsigned(header, label)
    found = {role: name for role in ROLES if (name := options.named(header, role, label))}
    if len(set(found.values())) < len(found):
        raise InputError(
            f"{label}: --column gives one column two roles "
            f"({listed(f'{role}={name}' for role, name in found.items())}).\n"
            "Name a different column for each."
        )
    if "cwp" in found and {"lon", "lat"} & set(found):
        raise InputError(f"{label}: --column names both codes and coordinates.\nChoose one kind.")
    unused = {"lon", "lat", "cwp", *(() if with_catch else CATCH_ROLES)} - set(places)
    for role in ROLES:
        if role in found or role in unused:
            continue
        names = [name for name in _candidates(header, role) if name not in found.values()]
        if len(names) > 1:
            raise InputError(
                f"{label}: more than one column could hold the {role}: {listed(names)}.\n"
                f"Name the one to use, such as --column {role}={names[0]}"
            )
        if names:
            found[role] = names[0]
    needed = [role for role in _needed(header, options, with_catch) if role not in found]
    if needed:
        raise _lacking(label, header.columns, needed, with_catch)
    return found


def species_column(header: Header) -> str | None:
    """The column that names the species of a long table, if any."""
    return next(iter(_candidates(header, "species")), None)


def unknown_layout(
    label: str, header: Header, options: Options, *, with_catch: bool = False
) -> InputError:
    """The error for a table that is neither a published layout nor a plain table."""
    for role in options.column:
        options.named(header, role, label)
    return _lacking(label, header.columns, _missing(header, options, with_catch), with_catch)


def _lacking(
    label: str, columns: Sequence[str], missing: Sequence[str], with_catch: bool
) -> InputError:
    return InputError(
        f"{label} is not in a known {'catch' if with_catch else 'effort'} layout, and has no "
        f"column for: {listed(missing)}.\n"
        f"Columns found: {listed((' '.join(name.split()) for name in columns), most=40)}.\n"
        f"Name the columns with {' '.join(f'--column {role}=NAME' for role in missing)}, and say "
        "what the coordinates are with --square SIZE and --anchor centre, sw, se, nw, ne or point."
    )


def _place_roles(header: Header, options: Options) -> tuple[str, ...]:
    """The roles that place a row: none if it gives its own edges. The analyst's choice leads."""
    if "cwp" in options.column:
        return ("cwp",)
    if {"lon", "lat"} & set(options.column):
        return ("lon", "lat")
    if header.has(*BOX):
        return ()
    has_both = _candidates(header, "lon") and _candidates(header, "lat")
    return ("cwp",) if not has_both and _candidates(header, "cwp") else ("lon", "lat")


def _needed(header: Header, options: Options, with_catch: bool) -> tuple[str, ...]:
    places = _place_roles(header, options)
    if not with_catch or _present(header, options, "effort"):
        return (*places, "effort")
    if _present(header, options, "catch"):
        return (*places, "catch")
    return places if species_columns(header) else (*places, "species", "catch")


def _missing(header: Header, options: Options, with_catch: bool) -> list[str]:
    needed = _needed(header, options, with_catch)
    return [role for role in needed if not _present(header, options, role)]


def _present(header: Header, options: Options, role: str) -> bool:
    named = options.column.get(role)
    return bool(header.find(named) if named else _candidates(header, role))


def _candidates(header: Header, role: str) -> list[str]:
    return [
        name
        for name in header.columns
        if compact(name) in _SYNONYMS[role] or (role == "effort" and _names_an_amount(name))
    ]


def _names_an_amount(name: str) -> bool:
    return known_unit(name) is not None and compact(name).removeprefix("no") not in _NOT_AMOUNTS


def _refuse_unsigned(header: Header, label: str) -> None:
    for name in header.columns:
        if compact(name) in _QUADRANTS | _HEMISPHERES:
            raise InputError(
                f"{label}: the column {name} suggests coordinates without signs, whose quadrant "
                "or hemisphere is given apart. As a plain table it would all fall north and east "
                "of 0°, 0°.\nFor ICCAT's T2CE or CATDIS, keep the published columns. Otherwise "
                f"give signed longitudes and latitudes, and remove {name}."
            )
