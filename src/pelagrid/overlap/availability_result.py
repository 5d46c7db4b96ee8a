"""The result of `availability`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pelagrid.errors import InputError
from pelagrid.layers.periods import spans_text
from pelagrid.layers.records import ALL
from pelagrid.names import as_list, counted, listed, match, percent
from pelagrid.overlap import pooling
from pelagrid.overlap.gridded_result import GriddedResult
from pelagrid.overlap.strata import BY_COLUMNS, restored_levels
from pelagrid.read.surface import AQUAMAPS
from pelagrid.taxa import identify

if TYPE_CHECKING:
    from cartopy.mpl.geoaxes import GeoAxes
    from matplotlib.axes import Axes

    from pelagrid.write.qgis import Style

_RULES_IN_BRIEF = {
    "exact": "with the range's exact area in each",
    "touched": "counted whole where the range touches them",
    "centre": "counted whole where the range covers their centres",
}


class Availability(GriddedResult):
    """Availability figures, with the cells and the ledger behind them.

    `table` has a row for each species and stratum, with these figures:

    - `type1`: the share of the range that is fished;
    - `type2_presence`: the share of the fished area that lies in the range;
    - `type2_effort`: the share of the effort that falls in the range;
    - `type1_density`: the share of the species, by a surface's values, that is in fished cells;
    - `schoener_d`, `bhattacharyya`: how alike the spreads of the species and the effort are.

    A surface adds `threshold`, and an extended range adds the figures from before its extension.
    """

    _KIND = "availability"
    _TEXT_COLUMNS = ("species", *BY_COLUMNS, "unit", "note")

    def pooled(
        self, fleet: str | Sequence[str] | None = None, *, species: str | None = None
    ) -> pd.DataFrame:
        """The figures of some fleets together, as if only they had been selected.

        Parameters
        ----------
        fleet
            The fleets. The default is all of them.
        species
            The species, if the result has several.

        Returns
        -------
        pandas.DataFrame
            One row, or one for each threshold of a surface.
        """
        name = self._species_named(species)
        fleets = self._fleets_named(as_list(fleet))
        rows = self._rows_of(fleets if len(fleets) == 1 else (ALL,))
        columns = [*rows.columns.intersection(["species", "threshold"]), *pooling.COLUMNS]
        rows = rows.loc[rows["species"] == name, columns].reset_index(drop=True)
        if len(fleets) == 1:
            return rows
        own = self._rows_of(fleets).query("species == @name")
        return pooling.united(rows, own, fleets, self._layers, self._provenance.options)

    def _species_named(self, species: str | None) -> str:
        names = self._species()
        if species is None and len(names) > 1:
            raise InputError(f"The result has several species.\nChoose one of: {listed(names)}.")
        if species is None:
            return names[0]
        return match(identify(species).name if species not in names else species, names, "species")

    def _fleets_named(self, names: Sequence[str]) -> list[str]:
        """The fleets as the table spells them, or "all" if they are all of its fleets."""
        if names and "fleet" not in self._table:
            raise InputError('The result has no rows by fleet.\nMake it with by="fleet".')
        known = list(self._table["fleet"].unique()) if names else [ALL]
        chosen = {match(name, known, "fleet", "the availability result") for name in names}
        is_all = not chosen or ALL in chosen or len(chosen) == len(known) - 1
        return [ALL] if is_all else [name for name in known if name in chosen]

    def plot(self, *, ax: Axes | None = None) -> GeoAxes:
        """Map the range, the pooled effort and their overlap."""
        return self._draw(ax=ax)

    def _draw(self, **options: Any) -> GeoAxes:
        from pelagrid.draw.availability import availability_map

        # Thresholds ascend, so the first of one species' ranges holds the others.
        ranges = list(self._shapes.ranges.values())
        return availability_map(
            self._layers,
            range=ranges[0] if len(self._species()) == 1 else None,
            area=self._shapes.area,
            land=self._drawn_land,
            title=f"{self._species_text()}: range and fishing effort",
            species=self._species_text(),
            subtitle=self._subtitle(),
            caption=self._caption(),
            **options,
        )

    def _rows_of(self, fleets: Sequence[str] = (ALL,)) -> pd.DataFrame:
        """Each species' rows for these fleets, with every other column pooled."""
        kept = {column: [ALL] for column in self._provenance.options["by"]} | {"fleet": [*fleets]}
        return self._table[self._table[self._provenance.options["by"]].isin(kept).all(axis=1)]

    def _species(self) -> list[str]:
        return self._provenance.options["species"]

    def _species_text(self) -> str:
        names = self._species()
        return names[0] if len(names) == 1 else counted(len(names), "species", "species")

    def _selection_text(self) -> str:
        options = self._provenance.options
        parts = [listed(options["fleet"], most=6) if options["fleet"] else "All fleets"]
        if options["gear"]:
            parts.append(f"gear {listed(options['gear'])}")
        if options["months"]:
            parts.append(f"months {spans_text(options['months']).replace('-', '–')}")
        return ", ".join(filter(None, [*parts, self._provenance.years_text]))

    def _subtitle(self) -> str:
        pooled = self._rows_of()
        lines = [f"{self._selection_text()}. Study area: {self._provenance.area_name}."]
        if len(pooled) == 1:
            lines += _figures_text(pooled.iloc[0])
        elif len(self._species()) == 1:
            lines += _thresholds_text(pooled)
        return "\n".join(lines)

    def _caption(self) -> str:
        provenance, options = self._provenance, self._provenance.options
        method = f"{options['resolution']:g}° cells, {_RULES_IN_BRIEF[options['rule']]}"
        if options["weight"] == "cells":
            method += ", weighed equally"
        if options["min_effort"]:
            method += f", effort above {options['min_effort']:,.10g}"
        if options["land"] == "none":
            method += ", land mask off"
        layouts = {source.layout for role, source in provenance.sources if role == "range"}
        maker = f", from {AQUAMAPS}" if AQUAMAPS in layouts else ""
        return (
            f"Range: {provenance.credit('range')}{maker}. Effort: {provenance.credit('effort')}. "
            f"Land: {self._drawn_land.name}. {method}."
        )

    def _cell_style(self) -> Style:
        from pelagrid.write.qgis import Categories, Graduated

        if "effort" in self._layers:
            effort = self._layers["effort"]
            return Graduated.logarithmic("effort", effort, effort.attrs["units"])
        return Categories("fished", {1.0: ("#f58f29", "fished"), 0.0: ("#eeeeee", "not fished")})

    @classmethod
    def _restored(cls, table: pd.DataFrame) -> pd.DataFrame:
        return restored_levels(table)

    def _headline(self) -> str:
        headline = f"Availability of {self._species_text()} in {self._provenance.area_name}"
        pooled = self._rows_of()
        return headline + (f": type1 {pooled['type1'].iloc[0]:.6f}" if len(pooled) == 1 else "")


def _figures_text(row: pd.Series) -> list[str]:
    figures = [f"{percent(row['type1'])} of the range is fished (Type 1)"]
    if pd.notna(row["type2_effort"]):
        figures.append(f"{percent(row['type2_effort'])} of the effort is in it (Type 2)")
    at = f"At threshold {row['threshold']:g}, " if "threshold" in row else ""
    lines = [f"{at}{'; '.join(figures)}."]
    if "type1_before" not in row:
        return lines
    if pd.isna(row["type1_before"]):
        return [*lines, "The range is extended. Before that, none of it was in the study area."]
    before = [f"Type 1 was {percent(row['type1_before'])}"]
    if pd.notna(row["type2_effort_before"]):
        before.append(f"Type 2 was {percent(row['type2_effort_before'])}")
    return [*lines, f"The range is extended. Before that, {' and '.join(before)}."]


def _thresholds_text(pooled: pd.DataFrame) -> list[str]:
    """The figures of the range that is drawn, and Type 1 at the higher thresholds."""
    if pd.isna(pooled["type1"].iloc[0]):
        return ["At no threshold is the range in the study area."]
    higher = pooled.iloc[1:].dropna(subset="type1")
    others = [f"{percent(row.type1)} at {row.threshold:g}" for row in higher.itertuples()]
    rest = f"The map shows the lowest threshold. Type 1 is {listed(others, most=6)}."
    return [*_figures_text(pooled.iloc[0]), *([rest] if others else [])]
