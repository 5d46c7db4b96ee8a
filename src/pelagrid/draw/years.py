"""The chart of availability through the years."""

from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from pelagrid.draw import style
from pelagrid.draw.chart import COLOURS, DASHES, MARKERS, open_chart
from pelagrid.names import counted

# Black is kept for the pool.
_FLEET_COLOURS = [colour for colour in COLOURS if colour != "#000000"]
_OTHERS: dict[str, Any] = {"color": "#b4b9bf", "linewidth": 0.6, "marker": ".", "markersize": 2}


def years_chart(
    pool: pd.Series, fleets: pd.DataFrame, *, pool_name: str, is_share: bool, **chart: Any
) -> Axes:
    """A line for the pool and for each column of `fleets`. Both are indexed by year.

    Fleets past the number of colours, those with the lowest sums, are grey and unnamed.
    """
    ax = open_chart(**chart)
    # A year that was not selected breaks the line.
    years = range(pool.index.min(), pool.index.max() + 1)
    pool, fleets = pool.reindex(years), fleets.reindex(years)
    look: dict[str, Any] = {"marker": "o", "markersize": 4, "clip_on": False}
    (line,) = ax.plot(years, pool, color=style.INK, linewidth=2, zorder=3, **look)
    entries: list[tuple[Artist, str]] = [(line, pool_name)]
    names = list(fleets.sum().sort_values(ascending=False, kind="stable").index)
    for number, (name, colour) in enumerate(zip(names, _FLEET_COLOURS, strict=False)):
        look |= {"marker": MARKERS[number + 1], "linestyle": DASHES[number % len(DASHES)]}
        (line,) = ax.plot(years, fleets[name], color=colour, linewidth=1.1, zorder=4, **look)
        entries.append((line, name))
    if others := names[len(_FLEET_COLOURS) :]:
        line, *_ = ax.plot(years, fleets[others].to_numpy(), **_OTHERS)
        entries.append(
            (line, others[0] if len(others) == 1 else counted(len(others), "other fleet"))
        )

    ax.set_xlim(years[0] - 0.5, years[-1] + 0.5)
    ax.set_ylim(0, min(1.08 * ax.dataLim.y1, 1) if ax.dataLim.y1 > 0 else 1)
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5], min_n_ticks=1))
    ax.ticklabel_format(axis="x", useOffset=False)
    if is_share:
        ax.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5]))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    if len(entries) > 1:
        style.plain_legend(ax, entries, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
