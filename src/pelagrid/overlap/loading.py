"""Bring effort into memory, in the detail that a run needs."""

from collections.abc import Callable, Sequence

import shapely

from pelagrid.geo.grid import Grid
from pelagrid.layers.effort import Effort
from pelagrid.layers.reduction import Reduction, View
from pelagrid.layers.unread import UnreadEffort
from pelagrid.overlap.conventions import default_resolution
from pelagrid.overlap.strata import Strata, stratify

Views = Callable[[float], tuple[View, ...]]


def one_view(resolution: float) -> tuple[View, ...]:
    return (View(resolution),)


def stratified(
    effort: Effort,
    by: Sequence[str],
    resolution: float | None,
    outlines: Sequence[shapely.Geometry],
    views: Views,
) -> tuple[Effort, Strata]:
    """As `stratify`. Unread effort is first read for the grids that `views` names."""
    if not isinstance(effort, UnreadEffort):
        return stratify(effort, by)

    def read(size: float) -> tuple[Effort, Strata]:
        reduction = Reduction(views(Grid(size).size), tuple(outlines)).keeping(by)
        return stratify(effort._reduced(reduction), by)

    if resolution is not None:
        return read(resolution)
    # The default depends on every row, so a wrong guess costs a second pass.
    first = effort._plan.first_records()
    guess = 1.0 if first is None else default_resolution(first)[0]
    guessed = read(guess)
    size = default_resolution(guessed[0]._records)[0]
    return guessed if size == guess else read(size)
