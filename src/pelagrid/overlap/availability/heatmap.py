"""Which species and fleets go on the heat map, and in what order."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pelagrid.draw.wording import given
from pelagrid.errors import InputError
from pelagrid.layers.range import label_of
from pelagrid.layers.records import ALL
from pelagrid.names import counted, listed, match
from pelagrid.overlap.availability import words

if TYPE_CHECKING:
    from pelagrid.overlap.availability.result import Availability

MOST_ROWS = 40
MOST_FLEETS_UNASKED = 20


def draw(
    result: Availability,
    species: Sequence[str],
    fleet: Sequence[str],
    *,
    measure: str = "type1",
    ax: Any = None,
    figure: Any = None,
    **texts: str,
) -> Any:
    """See `Availability.plot`."""
    from pelagrid.draw.heading import is_scientific
    from pelagrid.draw.heatmap import heatmap

    provenance = result._provenance
    rows = result._rows_of(list(result._table.get("fleet", pd.Series([ALL])).unique()))
    known = [name for name in words.MEASURES if name in rows]
    measure = match(measure, known, "measure", "the availability result")
    if species:
        rows = rows[rows["species"].isin([result._species_named(name) for name in species])]
    rows = rows.assign(fleet=rows.get("fleet", ALL), label=_labels(rows))
    values = rows.pivot(index="label", columns="fleet", values=measure)
    if values.isna().all(axis=None):
        raise InputError(f"{measure} is undefined in every row.\nSee the result's notes.")

    # Many species are wholly fished by the pool, so single fleets break the ties.
    ranks = pd.DataFrame({"pool": values[ALL].round(9), "fleets": values.sum(axis=1)})
    values = values.loc[ranks.sort_values(["pool", "fleets"], ascending=False).index]
    shown, fleets, notes = values.head(MOST_ROWS), result._fleets_named(fleet), []
    subtitle = words.selection(provenance)
    if len(values) > MOST_ROWS:
        noun = "ranges" if "threshold" in rows else "species"
        subtitle += f"\nThe {MOST_ROWS} most exposed of {len(values):,} {noun}, by the last column."
        if undefined := int(values[ALL].iloc[MOST_ROWS:].isna().sum()):
            notes.append(f"Of those not shown, {counted(undefined, 'has', 'have')} no figure.")
    if fleets == [ALL]:
        fleets, left_out = _fleets(shown, rows, is_capped=not fleet)
        notes += left_out
    pool = "Selected fleets" if provenance.options["fleet"] else "All fleets"
    is_percent = measure.startswith("type")
    usual = {
        "title": words.MEASURES[measure] + (", %" if is_percent else ""),
        "subtitle": subtitle,
        "caption": " ".join([*notes, words.sources(provenance, result._drawn_land.name)]),
    }
    names = rows[rows["label"].isin(shown.index)].drop_duplicates("label")
    return heatmap(
        shown[[*fleets, ALL]].set_axis([*fleets, pool], axis=1),
        italic=set(names["label"][names["species"].map(is_scientific).astype(bool)]),
        is_percent=is_percent,
        ax=ax,
        figure=figure,
        **usual | given(**texts),
    )


def _labels(rows: pd.DataFrame) -> list[str]:
    thresholds = rows.get("threshold", [None] * len(rows))
    return [
        label_of(name, None if pd.isna(threshold) else threshold)
        for name, threshold in zip(rows["species"], thresholds, strict=True)
    ]


def _fleets(
    shown: pd.DataFrame, rows: pd.DataFrame, *, is_capped: bool
) -> tuple[list[str], list[str]]:
    """The fleets that fished, from the highest mean down, and notes on the others."""
    fished = set(rows.loc[rows["fished_km2"] > 0, "fleet"])
    ranked = shown.drop(columns=ALL).mean().sort_values(ascending=False, kind="stable").index
    busy = [name for name in ranked if name in fished]
    notes = words.idle_note("fleet", sorted(set(ranked) - fished))
    if is_capped and (rest := busy[MOST_FLEETS_UNASKED:]):
        notes.insert(0, f"In the last column only, with lower means: {listed(rest, most=30)}.")
        busy = busy[:MOST_FLEETS_UNASKED]
    return busy, notes
