"""What the analyst says about a source of points."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.geo.projection import parse_crs
from pelagrid.names import match
from pelagrid.read.table.dates import parse_date
from pelagrid.read.table.numbers import Unreadable
from pelagrid.read.table.typed import cell_text

ROLES = (
    *("lon", "lat", "species", "individual", "id", "date", "time", "year", "month", "day"),
    *("uncertainty", "uncertainty_km", "uncertainty_m", "argos_class", "depth"),
)
EVERY_ANIMAL = ""


@dataclass(frozen=True)
class Options:
    """Checked reading options. `release` is by animal, or under `EVERY_ANIMAL`."""

    column: dict[str, str]
    crs: Any
    layer: str | None
    release: dict[str, np.datetime64]

    @classmethod
    def checked(cls, column: Any, crs: Any, layer: str | None, release: Any) -> "Options":
        """The options as given to `read_points`."""
        if column is not None and not isinstance(column, Mapping):
            raise InputError(f"column is {column!r}.\nGive roles and names: {{'lon': 'X'}}.")
        roles = {match(role, ROLES, "role"): str(name) for role, name in (column or {}).items()}
        if not isinstance(release, Mapping):
            release = {} if release is None else {EVERY_ANIMAL: release}
        moments = {cell_text(animal).strip(): _moment(when) for animal, when in release.items()}
        return cls(roles, None if crs is None else parse_crs(crs), layer, moments)

    def recorded(self) -> dict[str, Any]:
        """The options as a result's record keeps them."""
        release = {animal: f"{when}Z" for animal, when in self.release.items()}
        return {
            "column": self.column or None,
            "crs": None if self.crs is None else self.crs.to_string(),
            "layer": self.layer,
            "release": release.get(EVERY_ANIMAL, release or None),
        }


def _moment(value: Any) -> np.datetime64:
    text = cell_text(value)
    try:
        time = parse_date(text, lambda: None).time
    except Unreadable:
        time = None
    if time is None:
        raise InputError(
            f"release is {text!r}, which is not one clear date.\n"
            "Write it as year-month-day in UTC, such as 2020-02-03T01:00."
        )
    return np.datetime64(time, "ms")
