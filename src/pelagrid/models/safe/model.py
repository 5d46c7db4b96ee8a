"""SAFE: fishing mortality from availability, encounterability, selectivity and survival."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pelagrid.errors import WARNING_PREFIX, InputError
from pelagrid.models import checks
from pelagrid.models import productivity as classes
from pelagrid.models.capture_mortality import POST_RELEASE, POST_RELEASE_SPAN
from pelagrid.models.safe.inputs import Fleet, Span, checked_fleets, combined_availability, weights
from pelagrid.models.safe.rates import Fishery, midpoints, uniform, verdict
from pelagrid.models.safe.result import Safe
from pelagrid.names import listed
from pelagrid.read.safe_fleets import read_safe_fleets

if TYPE_CHECKING:
    from pelagrid.models.life.history import LifeHistory
    from pelagrid.models.result import ModelResult
    from pelagrid.models.spatial import Spatial
    from pelagrid.read.table.opener import TableSource


def safe(
    fleets: Mapping[str, Mapping[str, Any]] | TableSource,
    *,
    availability: Spatial | float | Span | None = None,
    species: str | None = None,
    stock: str | None = None,
    life_history: LifeHistory | None = None,
    adult_mortality: float | Span | None = None,
    alpha_hat: float | None = None,
    productivity: str | None = None,
    selectivity_shape: str | None = None,
    ratio: float | None = None,
    f_msy: float | Span | None = None,
    post_release: float | Span = POST_RELEASE,
    post_release_span: Span | None = None,
    draws: int = 10_000,
    seed: int = 0,
) -> Safe:
    """Sustainability Assessment for Fishing Effects, for each fleet and for all together.

    Parameters
    ----------
    fleets
        Each fleet's inputs by its name, or a table with a row for each `fleet`. A component is a
        number, a pair (lowest, highest), its own function's result, or that function's inputs:

        - `availability`, unless it comes from a spatial result, where `spatial_fleet` can give
          the fleet's other name or names;
        - `encounterability`, or `depths` and `gear_depth` under it;
        - `selectivity`, or `lengths` or `curve` under it;
        - `post_capture_mortality`, or the counts of fates under it;
        - `effort` and `catch`, which weigh several fleets.
    availability, species
        A result of `pelagrid.availability` and its species, or the figure for the fleets' union.
    stock
        Which rows to take, if the table's `stock` or `area` column has several.
    life_history
        Gives the stable lengths for selectivity, and α̂ if nothing else sets F_MSY/M.
    adult_mortality
        Adults' natural mortality a year. F_MSY is a multiple of it.
    alpha_hat, productivity, selectivity_shape, ratio
        The multiple follows from α̂ or its class ("low", "medium", "high") and the shape ("dome",
        "logistic", "both", "rule-of-thumb"), or is given as `ratio`.
    f_msy
        F_MSY itself, in place of those five.
    post_release
        The share of released animals that die. A post-capture mortality given as a number is
        taken to include it already. The default is the porbeagle's (ICCAT 2020).
    post_release_span
        Its low and high values for `Safe.post_release`. The default is the ends of
        `post_release` if that is a pair, and otherwise the porbeagle's 0.067 and 0.272.
    draws, seed
        Each pair is drawn uniformly and independently. With 0 draws there are no intervals.

    Examples
    --------
    >>> parts = dict(availability=0.5, encounterability=0.4, selectivity=0.5)
    >>> safe({"Farland": dict(parts, post_capture_mortality=0.6)}, f_msy=0.05)
    <SAFE: F 0.0619, overfishing>
    """
    draws, generator = checks.draw_count(draws), checks.generator(seed)
    release = checks.interval("post_release", post_release, checks.PROPORTION)
    levels = _post_release_levels(release, post_release_span)
    notes = [_post_release_note(release)]
    if isinstance(fleets, str | os.PathLike | pd.DataFrame):
        read = read_safe_fleets(fleets, stock=stock)
        fleets, notes = read.fleets, notes + read.notes
        availability = read.availability if availability is None else availability
    elif stock is not None:
        raise InputError("stock chooses rows of a table, but fleets is not a table.")
    members = checked_fleets(fleets, life_history, levels["mean"])
    checks.draws_fit(draws, fleets=len(members))
    union = combined_availability(members, availability, species, notes)
    fishery = Fishery(members, union, weights(members, notes))
    _check_dead_shares(members, release, notes)
    basis = {
        "adult_mortality": adult_mortality,
        "alpha_hat": alpha_hat,
        "productivity": productivity,
        "selectivity_shape": selectivity_shape,
        "ratio": ratio,
    }
    limit, basis = _f_msy(f_msy, basis, life_history, notes)

    table = _central(fishery, limit)
    if fishery.has_ranges or release[0] < release[1] or limit[0] < limit[1]:
        notes.append(_ranges_note(draws))
        if draws:
            table = table.assign(**_intervals(fishery, release, limit, draws, generator))
    sources = {(f.name, key): source for f in members for key, source in f.sources.items()}
    notes += _component_notes(sources)
    options = {
        "fleets": {fleet.name: _recorded(fleet) for fleet in members},
        "availability": _plain(union),
        "species": species,
        "stock": stock,
        **basis,
        "f_msy": None if math.isnan(limit[0]) else _plain(limit),
        "post_release": _plain(release),
        "post_release_span": [levels["low"], levels["high"]],
        "draws": draws,
        "seed": int(seed),
    }
    return Safe(table, options, notes, _sensitivities(fishery, limit, levels), sources)


def _component_notes(sources: Mapping[tuple[str, str], ModelResult]) -> list[str]:
    """Each note once, with the fleets that it is about. A warning stays one."""
    about: dict[str, dict[str, None]] = {}
    for (fleet, _), source in sources.items():
        for note in source.notes:
            about.setdefault(note, {})[fleet] = None
    return [
        f"{WARNING_PREFIX * note.startswith(WARNING_PREFIX)}{listed(fleets)}: "
        f"{note.removeprefix(WARNING_PREFIX)}"
        for note, fleets in about.items()
    ]


def _post_release_levels(release: Span, span: Span | None) -> dict[str, float]:
    mean = sum(release) / 2
    if span is not None:
        low, high = checks.interval("post_release_span", span, checks.PROPORTION)
        if not low <= mean <= high:
            raise InputError(f"post_release_span is {span}, but must hold post_release, {mean:g}.")
    elif release[0] < release[1]:
        low, high = release
    else:
        low, high = min(POST_RELEASE_SPAN[0], mean), max(POST_RELEASE_SPAN[1], mean)
    return {"low": low, "mean": mean, "high": high}


def _post_release_note(release: Span) -> str:
    mean = sum(release) / 2
    source = ", the porbeagle's in ICCAT (2020)" if mean == POST_RELEASE else ""
    return (
        f"Post-release mortality is {mean:g}{source}. "
        "A post-capture mortality given as a number is taken to include it."
    )


def _ranges_note(draws: int) -> str:
    drawn = f", and intervals come from {draws:,} uniform, independent draws" if draws else ""
    return f"Figures are at the midpoints of the ranges{drawn}."


def _check_dead_shares(fleets: list[Fleet], release: Span, notes: list[str]) -> None:
    if names := [fleet.name for fleet in fleets if math.isnan(fleet.dead_share[0])]:
        cause = (
            f"The post_capture_mortality of {listed(names)} cannot be split into deaths before "
            f"and after release at a post_release of {sum(release) / 2:g}"
        )
        if release[0] < release[1]:
            raise InputError(f"{cause}.\nGive counts of fates, or one value of post_release.")
        notes.append(f"{cause}, so its post-release sensitivities are undefined.")


def _f_msy(
    given: Any, basis: dict[str, Any], life_history: LifeHistory | None, notes: list[str]
) -> tuple[Span, dict[str, Any]]:
    """The span of F_MSY, which is NaN if unknown, and the settings that it rests on."""
    named = [key for key, value in basis.items() if value is not None]
    if given is not None:
        if named:
            raise InputError(
                f"f_msy is given, so {listed(named)} cannot apply.\nGive one or other."
            )
        return checks.interval("f_msy", given, checks.POSITIVE), basis
    if not named:
        notes.append("With neither f_msy nor adult_mortality, the status is undefined.")
        return (math.nan, math.nan), basis
    if "adult_mortality" not in named:
        raise InputError(f"F_MSY needs adult_mortality as well as {listed(named)}.")
    low, high = checks.interval("adult_mortality", basis["adult_mortality"], checks.POSITIVE)
    if life_history is not None and not {"alpha_hat", "productivity", "ratio"} & set(named):
        basis = basis | {"alpha_hat": life_history.life_table().alpha_hat}
        notes.append(f"α̂ is {basis['alpha_hat']:.3g}, from the life table without draws.")
    lowest: dict[str, Any] = {**basis, "adult_mortality": low}
    found = classes.f_msy(**lowest)
    notes += found.notes
    used = {
        "adult_mortality": _plain((low, high)),
        "alpha_hat": basis["alpha_hat"] and float(basis["alpha_hat"]),
        "productivity": found.productivity,
        "ratio": found.ratio,
    }
    return (found.value, found.ratio * high), basis | used


def _central(fishery: Fishery, limit: Span, post_release: float | None = None) -> pd.DataFrame:
    rates = {key: values[0] for key, values in fishery.rates(midpoints, post_release).items()}
    return pd.DataFrame({"fleet": fishery.names, **rates, **verdict(rates["f"], sum(limit) / 2)})


def _sensitivities(fishery: Fishery, limit: Span, levels: Mapping[str, float]) -> pd.DataFrame:
    table = pd.concat(
        _central(fishery, limit, None if level == "mean" else value).assign(
            level=level, post_release=value
        )
        for level, value in levels.items()
    )
    first = ["fleet", "level", "post_release"]
    return table[[*first, *table.columns.drop(first)]].reset_index(drop=True)


def _intervals(
    fishery: Fishery, release: Span, limit: Span, draws: int, generator: np.random.Generator
) -> dict[str, Any]:
    pick = uniform(generator, draws)
    rates = fishery.rates(pick, pick([release]) if release[0] < release[1] else None)
    ratios = rates["f"] / pick([limit])
    columns = {}
    for name, values in (("u", rates["u"]), ("f", rates["f"]), ("f_over_f_msy", ratios)):
        columns[f"{name}_low"], columns[f"{name}_high"] = np.quantile(
            values, [0.025, 0.975], axis=0
        )
    return {**columns, "p_overfishing": np.nan if math.isnan(limit[0]) else (ratios > 1).mean(0)}


def _recorded(fleet: Fleet) -> dict[str, Any]:
    return {
        **{key: _plain(span) for key, span in fleet.spans.items()},
        **{f"{key}_options": source.options for key, source in fleet.sources.items()},
        "catch": fleet.catch,
        "effort": fleet.effort,
        "spatial_fleet": fleet.spatial_fleet,
    }


def _plain(span: Span) -> float | list[float]:
    return span[0] if span[0] == span[1] else list(span)
