"""Which column of a plain table plays which role."""

from collections.abc import Sequence

from pelagrid.errors import InputError
from pelagrid.names import fold, listed
from pelagrid.read.fishing.fields import known_unit
from pelagrid.read.fishing.options import ROLES, Options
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
    "date": {"date", "datetime", "timestamp", "setdate", "fecha"},
}
# A column called day, set or trip says which one, not how many.
_NOT_AMOUNTS = ("day", "hour", "haul", "tow", "trip", "hook", "set", "trap", "boat")
_QUADRANTS = {"quad", "quadid", "quadrant", "quadrantcode", "quadrantid", "cuadrante"}
_HEMISPHERES = {"ns", "ew", "n/s", "e/w", "hemisphere", "lathem", "lonhem", "latns", "lonew"}


def recognise(header: Header, options: Options) -> bool:
    """Whether a header has a column for each role that a plain table needs."""
    if any(_key(name) in _QUADRANTS for name in header.columns) and _candidates(header, "lat"):
        return True  # to be refused for the right reason
    return not _missing(header, options)


def roles(header: Header, options: Options, label: str) -> dict[str, str]:
    """The column for each role that the table has."""
    _refuse_unsigned(header, label)
    found = {role: name for role in ROLES if (name := options.named(header, role, label))}
    if len(set(found.values())) < len(found):
        raise InputError(
            f"{label}: --column gives one column two roles "
            f"({listed(f'{role}={name}' for role, name in found.items())}).\n"
            "Name a different column for each."
        )
    for role in ROLES:
        if role in found or (role in ("lon", "lat") and has_boxes(header, options)):
            continue
        names = [name for name in _candidates(header, role) if name not in found.values()]
        if len(names) > 1:
            raise InputError(
                f"{label}: more than one column could hold the {role}: {listed(names)}.\n"
                f"Name the one to use, such as --column {role}={names[0]}"
            )
        if names:
            found[role] = names[0]
    needed = [role for role in _needed(header, options) if role not in found]
    if needed:
        raise _lacking(label, header.columns, needed)
    return found


def has_boxes(header: Header, options: Options) -> bool:
    """Whether the rows give their own squares, and the analyst has not named other columns."""
    return header.has(*BOX) and not {"lon", "lat"} & set(options.column)


def unknown_layout(label: str, header: Header, options: Options) -> InputError:
    """The error for a table that is neither a published layout nor a plain table."""
    for role in options.column:
        options.named(header, role, label)
    return _lacking(label, header.columns, _missing(header, options))


def _lacking(label: str, columns: Sequence[str], missing: Sequence[str]) -> InputError:
    return InputError(
        f"{label} is not in a known effort layout, and has no column for: {listed(missing)}.\n"
        f"Columns found: {listed((' '.join(name.split()) for name in columns), most=40)}.\n"
        f"Name the columns with {' '.join(f'--column {role}=NAME' for role in missing)}, and say "
        "what the coordinates are with --square SIZE and --anchor centre, sw, se, nw, ne or point."
    )


def _needed(header: Header, options: Options) -> tuple[str, ...]:
    return ("effort",) if has_boxes(header, options) else ("lon", "lat", "effort")


def _missing(header: Header, options: Options) -> list[str]:
    def present(role: str) -> bool:
        named = options.column.get(role)
        return bool(header.find(named) if named else _candidates(header, role))

    return [role for role in _needed(header, options) if not present(role)]


def _candidates(header: Header, role: str) -> list[str]:
    return [
        name
        for name in header.columns
        if _key(name) in _SYNONYMS[role] or (role == "effort" and _names_an_amount(name))
    ]


def _names_an_amount(name: str) -> bool:
    return known_unit(name) is not None and _key(name).removeprefix("no") not in _NOT_AMOUNTS


def _refuse_unsigned(header: Header, label: str) -> None:
    for name in header.columns:
        if _key(name) in _QUADRANTS | _HEMISPHERES:
            raise InputError(
                f"{label}: the column {name} suggests coordinates without signs, whose quadrant "
                "or hemisphere is given apart, as in ICCAT's T2CE and CATDIS. That layout is not "
                "supported, and as a plain table it would all fall north and east of 0°, 0°.\n"
                f"Give signed longitudes and latitudes, and remove {name}."
            )


def _key(name: str) -> str:
    return "".join(letter for letter in fold(name) if letter not in " ()[]")
