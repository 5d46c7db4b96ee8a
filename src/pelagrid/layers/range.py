"""The ranges of one or more species."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd
import shapely

from pelagrid.errors import InputError
from pelagrid.geo.ellipsoid import area_km2
from pelagrid.layers.source import Source
from pelagrid.layers.view import Viewable
from pelagrid.names import listed, match

if TYPE_CHECKING:
    import geopandas as gpd

    from pelagrid.layers.surface import Surface


@dataclass(frozen=True, eq=False)
class SpeciesRange:
    """One species' tidy polygons, or an empty geometry and the reason why there are none.

    An extended range keeps its `original` and the pieces `added` to it. One that was cut from a
    `surface` keeps that, and the `threshold`.
    """

    name: str
    geometry: shapely.MultiPolygon
    notes: tuple[str, ...] = ()
    problem: str | None = None
    original: shapely.MultiPolygon | None = None
    added: gpd.GeoDataFrame | None = None
    surface: Surface | None = None
    threshold: float | None = None

    @property
    def label(self) -> str:
        """The name, with the threshold if there is one."""
        return self.name if self.threshold is None else f"{self.name} ≥ {self.threshold:g}"


class Range(Viewable):
    """Where species live: valid polygons in longitude and latitude. `read_range` makes one.

    Several species stay apart. Iterate over a range, or index it by name, to get each on its own.
    """

    def __init__(
        self,
        members: Sequence[SpeciesRange],
        *,
        sources: Sequence[Source] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self._members = tuple(members)
        self._sources = tuple(sources)
        self._notes = tuple(notes)

    @property
    def species(self) -> tuple[str, ...]:
        """The names of the species."""
        return tuple(dict.fromkeys(member.name for member in self._members))

    @property
    def geometry(self) -> shapely.MultiPolygon:
        """The polygons of a range that holds one species."""
        return self._only().geometry

    @property
    def area_km2(self) -> float:
        """The area of a range that holds one species, with any land that it covers."""
        return area_km2(self.geometry)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, repaired or left out on reading."""
        own = (note for member in self._members for note in member.notes)
        return tuple(dict.fromkeys((*self._notes, *own)))

    def to_geodataframe(self) -> gpd.GeoDataFrame:
        """A row for each species, or for each of its thresholds."""
        import geopandas as gpd

        shapes = [member.geometry for member in self._members]
        return gpd.GeoDataFrame(self._names(), geometry=shapes, crs=4326)

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator[Range]:
        return (self._with([member]) for member in self._members)

    def __getitem__(self, species: str) -> Range:
        name = match(species, self.species, "species", "this range")
        return self._with([member for member in self._members if member.name == name])

    def _with(self, members: Sequence[SpeciesRange]) -> Range:
        return Range(members, sources=self._sources, notes=self._notes)

    def _only(self) -> SpeciesRange:
        if len(self) > 1 and len(self.species) == 1:
            thresholds = listed(f"{member.threshold or 0:g}" for member in self._members)
            raise InputError(
                f"This range holds {self.species[0]} at {len(self)} thresholds, but only one can "
                f"be used here.\nChoose one with --threshold: {thresholds}."
            )
        if len(self) != 1:
            raise InputError(
                f"This range holds {len(self.species)} species, but only one can be used here."
                f"\nChoose one with --species: {listed(self.species)}."
            )
        return self._members[0]

    def _headline(self) -> str:
        if len(self) == 1:
            return f"Range of {self._members[0].label}, {self.area_km2:,.0f} km²"
        if len(self.species) == 1:
            return f"Range of {self.species[0]} at {len(self)} thresholds"
        return f"Range of {len(self.species)} species: {listed(self.species, most=3)}"

    def _summary(self) -> pd.DataFrame:
        areas = [area_km2(member.geometry) for member in self._members]
        return self._names().assign(area_km2=areas)

    def _names(self) -> pd.DataFrame:
        """The columns that tell the members apart."""
        names = pd.DataFrame({"species": [member.name for member in self._members]})
        if any(member.threshold is not None for member in self._members):
            names["threshold"] = pd.Series([m.threshold for m in self._members], dtype=float)
        return names
