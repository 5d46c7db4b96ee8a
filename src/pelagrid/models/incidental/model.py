"""The Incidental Catch Model, from its options to its result."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models import checks
from pelagrid.models.checks import POSITIVE, Floats
from pelagrid.models.incidental.history import Anchor, choose_anchor
from pelagrid.models.incidental.outlook import choose_outlook
from pelagrid.models.incidental.projection import project
from pelagrid.models.incidental.result import IcmResult
from pelagrid.models.incidental.stock import reconstruct
from pelagrid.models.life.history import LifeHistory
from pelagrid.models.life.simulation import LifeSimulation
from pelagrid.models.life.table import LifeTable
from pelagrid.read.removals import RemovalsSource, read_removals

USUAL_DRAWS = 5000
_ANCHOR_STREAM = 0x1C3


def icm(
    removals: RemovalsSource,
    life_history: LifeHistory | LifeSimulation | LifeTable,
    *,
    column: str | None = None,
    unit: str | None = None,
    mean_weight_kg: float | None = None,
    terminal: float | tuple[float, float] | None = None,
    abundance: float | tuple[float, float] | None = None,
    abundance_year: int | None = None,
    index_ratio: float | tuple[float, float] | None = None,
    index_years: tuple[int, int] | None = None,
    reference: str = "median",
    overfished_below: float | str = 1.0,
    levels: Sequence[float] | None = None,
    interim_years: int | None = None,
    interim_removals: float | Sequence[float] | None = None,
    until: int | None = None,
    projection: str = "constant-f",
    fished_ages: tuple[int, int] | None = None,
    capacity: float | None = None,
    target_probability: float = 0.6,
    target_year: int | None = None,
    draws: int | None = None,
    seed: int = 0,
) -> IcmResult:
    """A stock's history, status and chances of rebuilding, by the Incidental Catch Model.

    Give one anchor: `terminal`, `abundance` or `index_ratio`. A pair (lowest, highest) is drawn
    uniformly.

    Parameters
    ----------
    removals
        Removals in consecutive years: a Series or mapping by year, or a table with a year column.
    life_history
        A life history to draw from, draws already made, or one life table.
    column
        The table's column of removals, if there are several.
    unit
        "animals", "tonnes" or "kg", where the column's name does not say.
    mean_weight_kg
        The weight of a removed animal. With it, removals of no stated unit are tonnes.
    terminal
        Abundance at the start of the year after the last removals.
    abundance, abundance_year
        Abundance at the start of another year.
    index_ratio, index_years
        An abundance index in the later of two years, divided by its value in the earlier.
    reference
        Whether S_MER/S0 comes from the "median" α̂, as published, or from that of "each-draw".
    overfished_below
        The multiple of S_MER/S0 below which the stock is overfished: a number, or "1-m" for one
        minus natural mortality at the age of maturity.
    levels
        Future removals, in animals a year. By default, zero and the last three years' mean.
    interim_years, interim_removals
        Years before the levels apply, and the animals removed in them: one number or one for
        each year. By default there are no such years, and their removals are that same mean.
    until
        The last projected year. By default the levels apply for 50 years.
    projection
        Whether a level is a "constant-f", as published, or a "constant-catch".
    fished_ages
        The first and last ages on which a constant F acts. By default, 1 to the last immature age.
    capacity
        K in the step ``N * exp(r) * (1 - N / K)``, which settles far below K. The default makes it
        settle at unfished abundance.
    target_probability, target_year
        The rebuilding target. The year defaults to `until`.
    draws, seed
        By default 5,000, or as many as a `LifeSimulation` holds. With 0, midpoints are used.
    """
    if mean_weight_kg is not None:
        mean_weight_kg = checks.number("mean_weight_kg", mean_weight_kg, POSITIVE)
    read = read_removals(removals, column=column, unit=unit, mean_weight_kg=mean_weight_kg)
    anchor = choose_anchor(
        read.animals,
        terminal=terminal,
        abundance=abundance,
        abundance_year=abundance_year,
        index_ratio=index_ratio,
        index_years=index_years,
    )
    outlook = choose_outlook(
        read.animals,
        levels=levels,
        interim_years=interim_years,
        interim_removals=interim_removals,
        until=until,
        projection=projection,
        fished_ages=fished_ages,
        target_probability=target_probability,
        target_year=target_year,
    )
    seed = checks.whole("seed", seed)
    life, draws = _life_tables(life_history, anchor, draws, seed)
    years = len(read.animals) + len(outlook.years)
    checks.draws_fit(draws, years=years, levels=len(outlook.levels))
    stock = reconstruct(
        read.animals,
        life._vitals,
        anchor,
        _anchor_values(anchor, draws, seed),
        reference=reference,
        overfished_below=overfished_below,
    )
    future = project(stock, outlook, capacity)
    options = {"column": read.column, "unit": read.unit, "mean_weight_kg": mean_weight_kg}
    chosen = options | anchor.options() | stock.options | outlook.options()
    chosen |= {"capacity": future.capacity, "draws": draws, "seed": seed}
    notes = [*read.notes, *life.notes, *_assumed(read.animals.index[0], draws), *stock.notes]
    return IcmResult(read.animals, stock, future, chosen, [*notes, *outlook.notes, *future.notes])


def _life_tables(
    life: Any, anchor: Anchor, draws: int | None, seed: int
) -> tuple[LifeSimulation | LifeTable, int]:
    """The life tables, and the number of draws, which is 0 if nothing is drawn."""
    count = USUAL_DRAWS if draws is None else checks.draw_count(draws)
    if isinstance(life, LifeHistory):
        return life.simulate(draws=count, seed=seed) if count else life.life_table(), count
    if isinstance(life, LifeTable):
        if life.table["fishing"].any():
            raise InputError(
                "life_history is a life table with fishing, but the model starts from r_max.\n"
                "Build the table without fishing."
            )
        return life, count if anchor.span[0] < anchor.span[1] else 0
    if not isinstance(life, LifeSimulation):
        raise InputError(
            f"life_history is a {type(life).__name__}, but it must be a LifeHistory, "
            "a LifeSimulation or a LifeTable."
        )
    made = len(life._vitals.mortality)
    if draws not in (None, made):
        raise InputError(f"draws is {count:,}, but life_history holds {made:,}.\nLeave draws out.")
    return life, made


def _anchor_values(anchor: Anchor, draws: int, seed: int) -> Floats:
    if not draws:
        return np.array([sum(anchor.span) / 2])
    # A stream of its own: the life history is drawn from the same seed.
    return np.random.default_rng([seed, _ANCHOR_STREAM]).uniform(*anchor.span, draws)


def _assumed(first_year: int, draws: int) -> list[str]:
    notes = [f"Abundance at the start of {first_year} was taken as unfished."]
    if not draws:
        notes.append("Nothing was drawn, so there is one history, and each probability is 0 or 1.")
    return notes
