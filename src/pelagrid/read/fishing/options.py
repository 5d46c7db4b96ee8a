"""What the analyst can say about a table that does not explain itself."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

from pelagrid.errors import InputError
from pelagrid.geo.projection import parse_crs
from pelagrid.names import fold, match
from pelagrid.read.fishing.squares import ANCHORS
from pelagrid.read.table import Header

CATCH_ROLES = ("species", "catch", "catch_unit")
ROLES = (
    *("lon", "lat", "effort", "unit", "fleet", "gear", "year", "quarter", "month", "date", "cwp"),
    *CATCH_ROLES,
)


@dataclass(frozen=True)
class Options:
    """The options of `read_effort` and `read_catch`, checked and in their standard spelling."""

    square: float | None = None
    anchor: str | None = None
    column: Mapping[str, str] = field(default_factory=dict)
    crs: object | None = None

    @classmethod
    def checked(
        cls,
        square: float | None,
        anchor: str | None,
        column: Mapping[str, str] | None,
        crs: object | None,
    ) -> "Options":
        """The options as given, or an error that says which is wrong."""
        if anchor is not None:
            anchor = "centre" if fold(anchor) == "center" else match(anchor, ANCHORS, "anchor")
        if anchor == "point" and square is not None:
            raise InputError(
                f"--anchor point means exact positions, but --square {square} means squares.\n"
                "Leave one of them out."
            )
        if column is not None and not isinstance(column, Mapping):
            raise InputError(
                f"column is {column!r}, but it must map roles to the names of columns, "
                "such as {'effort': 'Hooks'}."
            )
        roles = {match(role, ROLES, "role"): str(name) for role, name in (column or {}).items()}
        return cls(None if square is None else _size_degrees(square), anchor, roles, crs)

    def to_record(self) -> dict[str, object]:
        """The options as a result's record keeps them."""
        crs = None if self.crs is None else parse_crs(self.crs).to_string()
        return asdict(self) | {"crs": crs}

    def named(self, header: Header, role: str, label: str) -> str | None:
        """The table's column that the analyst gave for a role, if any."""
        if role not in self.column:
            return None
        name = self.column[role]
        return header.find(name) or match(name, header.columns, "column", label)


def _size_degrees(square: float) -> float:
    try:
        size = math.nan if isinstance(square, bool) else float(square)
    except (TypeError, ValueError):
        size = math.nan
    if not 1e-6 <= size <= 90:
        raise InputError(
            f"square is {square!r}, but it must be a size in degrees, above 0 and at most 90.\n"
            "For exact positions give --anchor point."
        )
    # 0.0833 is how people type a twelfth of a degree.
    per_degree = round(1 / size)
    return 1 / per_degree if math.isclose(size * per_degree, 1, rel_tol=1e-3) else size
