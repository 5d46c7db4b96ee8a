"""The words on the figures of an availability result."""

from collections.abc import Sequence

import pandas as pd

from pelagrid.layers.periods import spans_text
from pelagrid.layers.provenance import Provenance
from pelagrid.names import listed, percent
from pelagrid.read.surface import AQUAMAPS

MEASURES = {
    "type1": "Range that is fished (Type 1)",
    "type2_effort": "Effort in the range (Type 2)",
    "type2_presence": "Fished area in the range (Type 2)",
    "type1_density": "Species in fished cells (Type 1 by density)",
    "schoener_d": "Schoener's D",
    "bhattacharyya": "Bhattacharyya's coefficient",
}
_RULES_IN_BRIEF = {
    "exact": "with the range's exact area in each",
    "touched": "counted whole where the range touches them",
    "centre": "counted whole where the range covers their centres",
}
_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August", "September"),
    *("October", "November", "December"),
)


def selection(provenance: Provenance, fleets: Sequence[str] = ()) -> str:
    """Whose effort is shown, when and where."""
    options = provenance.options
    parts = [listed(fleets or options["fleet"] or ["All fleets"], most=6)]
    if options["gear"]:
        parts.append(f"gear {listed(options['gear'])}")
    if options["months"]:
        parts.append(f"months {spans_text(options['months']).replace('-', '–')}")
    effort = ", ".join(filter(None, [*parts, provenance.years_text]))
    return f"{effort}. Study area: {provenance.area_name}."


def sources(provenance: Provenance, land: str) -> str:
    """The inputs and the conventions."""
    options = provenance.options
    method = f"{options['resolution']:g}° cells, {_RULES_IN_BRIEF[options['rule']]}"
    if options["weight"] == "cells":
        method += ", weighed equally"
    if options["min_effort"]:
        method += f", effort above {options['min_effort']:,.10g}"
    if options["land"] == "none":
        method += ", land mask off"
    layouts = {source.layout for role, source in provenance.sources if role == "range"}
    maker = f", from {AQUAMAPS}" if AQUAMAPS in layouts else ""
    others = provenance.credits("points", "decisions", "effort")
    return f"Range: {provenance.credit('range')}{maker}. {' '.join(others)} Land: {land}. {method}."


def level(column: str, value: str | int) -> str:
    """One fleet, gear, year, quarter or month."""
    if column == "month":
        return _MONTHS[int(value) - 1]
    return f"Quarter {value}" if column == "quarter" else str(value)


def idle_note(column: str, idle: Sequence[str | int]) -> list[str]:
    """The caption's sentence on levels that did not fish, if there are any."""
    names = listed((level(column, value) for value in idle), most=30)
    return [f"Left out, with no fishing in the study area: {names}."] if idle else []


def findings(rows: pd.DataFrame) -> list[str]:
    """The figures of the range that is drawn, and Type 1 at any higher thresholds."""
    if pd.isna(rows["type1"].iloc[0]):
        return ["The range has no figures in the study area."]
    higher = rows.iloc[1:].dropna(subset="type1")
    others = [f"{percent(row.type1)} at {row.threshold:g}" for row in higher.itertuples()]
    rest = f"The map shows the lowest threshold. Type 1 is {listed(others, most=6)}."
    return [*_figures(rows.iloc[0]), *([rest] if others else [])]


def _figures(row: pd.Series) -> list[str]:
    figures = [f"{percent(row['type1'])} of the range is fished (Type 1)"]
    if pd.notna(row["type2_effort"]):
        figures.append(f"{percent(row['type2_effort'])} of the effort is in it (Type 2)")
    at = f"At threshold {row['threshold']:g}, " if pd.notna(row.get("threshold")) else ""
    lines = [f"{at}{'; '.join(figures)}."]
    if "type1_before" not in row:
        return lines
    if pd.isna(row["type1_before"]):
        return [*lines, "The range is extended. Before that, none of it was in the study area."]
    before = [f"Type 1 was {percent(row['type1_before'])}"]
    if pd.notna(row["type2_effort_before"]):
        before.append(f"Type 2 was {percent(row['type2_effort_before'])}")
    return [*lines, f"The range is extended. Before that, {' and '.join(before)}."]
