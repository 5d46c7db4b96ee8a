"""Future abundance under each level of removals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.models import checks
from pelagrid.models.checks import POSITIVE, Floats
from pelagrid.models.incidental.fishing import HIGHEST_F, Fishery
from pelagrid.models.incidental.outlook import Outlook
from pelagrid.models.incidental.stock import Stock, percentiles


@dataclass(frozen=True)
class Projection:
    """Abundance by level and year, and what each level does to F and r."""

    table: pd.DataFrame
    levels: pd.DataFrame
    capacity: float
    notes: tuple[str, ...]


def project(stock: Stock, outlook: Outlook, capacity: Any) -> Projection:
    limit, notes = _capacity(stock, capacity)
    interim = _steps(stock.terminal, stock.r, limit, outlook.interim)
    start = interim[-1] if len(interim) else stock.terminal
    years = len(outlook.years) - len(interim)
    is_f = outlook.projection == "constant-f"
    fishery = Fishery(stock.vitals, outlook.fished_ages) if is_f else None
    tables, levels, overshot = [], [], np.zeros(len(start), dtype=bool)
    for level in outlook.levels:
        row: dict[str, float] = {"removals": level}
        if fishery is None:
            path = _steps(start, stock.r, limit, (level,) * years)
        else:
            mortality = fishery.mortality(level / stock.terminal)
            solved = np.isfinite(mortality)
            rate = fishery.rate(np.where(solved, mortality, 0))
            path = _steps(start * solved, rate, limit, (0,) * years)
            row |= {"f": _median(mortality[solved]), "r": _median(rate[solved])}
        path = np.concatenate([interim, path])
        overshot |= (path >= limit).any(axis=0)
        safe = (path >= stock.limit).mean(axis=1)
        tables.append({**percentiles(path), "p_not_overfished": safe})
        levels.append({**row, "collapsed_draws": int((path[-1] == 0).sum())})
    keys = pd.MultiIndex.from_product([outlook.levels, outlook.years], names=["removals", "year"])
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    by_level = pd.DataFrame(levels)
    notes += _remarks(by_level, is_f, int(overshot.sum()), stock)
    return Projection(pd.DataFrame(columns, keys).reset_index(), by_level, limit, tuple(notes))


def _steps(abundance: Floats, r: Floats, capacity: float, removals: tuple[float, ...]) -> Floats:
    """Abundance at the end of each year, by year and draw."""
    path, growth = np.empty((len(removals), len(abundance))), np.exp(r)
    for year, removed in enumerate(removals):
        grown = abundance * growth * (1 - abundance / capacity)
        abundance = path[year] = np.maximum(grown - removed, 0)
    return path


def _median(values: Floats) -> float:
    return float(np.median(values)) if len(values) else np.nan


def _capacity(stock: Stock, given: Any) -> tuple[float, list[str]]:
    damping = -np.expm1(-_median(stock.r))
    if given is not None:
        capacity = checks.number("capacity", given, POSITIVE)
    elif damping > 0:
        capacity = float(_median(stock.history[0]) / damping)
    else:
        raise InputError("capacity must be given, because the median r_max is not above 0.")
    named = f"capacity is {capacity:,.0f}{' by default' if given is None else ''}"
    if capacity <= stock.terminal.max():
        raise InputError(
            f"{named}, but it must be above terminal abundance, which reaches "
            f"{stock.terminal.max():,.0f}.\nGive a larger one: the stock settles at "
            "capacity × (1 − exp(−r)), far below it."
        )
    settled, unfished = capacity * max(damping, 0), _median(stock.history[0])
    note = (
        f"The {named}. It is no carrying capacity: without fishing, the median life table settles "
        f"at {settled:,.0f} animals, against a median unfished abundance of {unfished:,.0f}."
    )
    return capacity, [warn(note) if settled < unfished / 2 else note]


def _remarks(levels: pd.DataFrame, is_f: bool, overshot: int, stock: Stock) -> list[str]:
    notes, draws = [], len(stock.r)
    if most := int(levels["collapsed_draws"].max()):
        cause = f" (as it does if no F up to {HIGHEST_F:g} takes the catch)" if is_f else ""
        lowest = levels.loc[levels["collapsed_draws"] > 0, "removals"].min()
        notes.append(
            f"From removals of {lowest:,.0f}, the stock falls to zero{cause} in up to "
            f"{most:,} of {draws:,} draws. They count as overfished."
        )
    if overshot:
        notes.append(
            warn(
                f"In {overshot:,} of {draws:,} draws the stock overshoots capacity and falls to "
                "zero. The projection's step does not suit so high an r_max."
            )
        )
    return notes
