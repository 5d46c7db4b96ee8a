"""One extension of a range, from screening its points to the record of what was done."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.geo.land import Land
from pelagrid.layers.extension import Method, evidence_among, extended
from pelagrid.layers.points import Points
from pelagrid.layers.range import Range, SpeciesRange
from pelagrid.layers.screening.settings import _names_a_species
from pelagrid.layers.source import Source
from pelagrid.taxa import identify


@dataclass(frozen=True, eq=False)
class ExtensionRun:
    """The latest extension's table of points, their ledger, its options and its inputs by role."""

    points: pd.DataFrame
    ledger: pd.DataFrame
    options: Mapping[str, Any]
    sources: tuple[tuple[str, Source], ...]
    #: The land that the user gave for screening, if any.
    land: Land | None = None

    @property
    def evidence(self) -> pd.DataFrame:
        return evidence_among(self.points)

    def outcome(self, known: Range, wider: Range) -> pd.DataFrame:
        """One row: the areas before and after, and the points by decision."""
        added, decisions = wider.added.iloc[len(known.added) :], self.points["decision"]
        row = {
            "species": known.species[0],
            "before_km2": known.area_km2,
            "after_km2": wider.area_km2,
            "added_sea_km2": float(added["sea_km2"].sum()),
            "pieces": len(added),
            **{word: (decisions == word).sum() for word in ("accept", "review", "reject")},
        }
        return pd.DataFrame([row])

    def took_decisions_from(self, sha256: str) -> bool:
        return any(role == "decisions" and source.sha256 == sha256 for role, source in self.sources)


def extend(
    range: Range, points: Points, method: Method, *, land_source: Source | None = None
) -> Range:
    """See `Range.extend`. `land_source` is the file of the land used in screening."""
    if not isinstance(points, Points):
        raise InputError(
            f"points must be Points, not a {type(points).__name__}.\n"
            "Read them first: pg.read_points(...)."
        )
    member = range._usable()
    points, notes = _screened(points, range)
    assert points._screening is not None
    member = replace(member, notes=(*member.notes, *points.notes, *notes))
    member = extended(member, points._frame, method, points._screening.land)
    sources = [
        *range._provenance.sources,
        *(("decisions" if s.layout == "decisions" else "points", s) for s in points._sources),
        *([("land", land_source)] if land_source else []),
    ]
    options = {**points._screening.options, **method.options}
    land = None if options["land"] in ("default", "none") else points._screening.land
    run = ExtensionRun(points._table(), points.ledger, options, tuple(dict.fromkeys(sources)), land)
    return with_run(member, range._notes, run)


def with_run(member: SpeciesRange, notes: Sequence[str], run: ExtensionRun) -> Range:
    """An extended range, whose sources are all that shaped it."""
    sources = [source for role, source in run.sources if role != "land"]
    return Range([member], sources=sources, notes=notes, run=run)


def _screened(points: Points, range: Range) -> tuple[Points, list[str]]:
    """The points as screened against this range, and notes on what that took."""
    earlier = points._screening
    if earlier is None:
        return points.screen(range=range), ["The points were screened with the default limits."]
    name, notes = identify(range.species[0]).name, []
    is_other = earlier.species != name and _names_a_species(range, [])
    if earlier.range is None or not earlier.range.equals_exact(range.geometry, 0):
        species = None if is_other else earlier.species
        points = points.screen(range=range, species=species, **earlier.to_repeat())
        notes.append("The points were screened again, against this range, keeping any decisions.")
    if is_other and earlier.species:
        assert points._screening is not None
        notes.append(
            warn(
                f"The points had been screened for {earlier.species}, but the range is that of "
                f"{name}. It is extended with those accepted as {points._screening.species}."
            )
        )
    return points, notes
