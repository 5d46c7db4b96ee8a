"""The chart of what each convention does to a figure."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from pelagrid.draw import style
from pelagrid.draw.chart import COLOURS, open_chart

_SPAN = "#dcebf5"
_CONVENTION = {"color": COLOURS[0], "marker": "o", "markersize": 5.5}
_MISTAKE = {"color": COLOURS[1], "marker": "X", "markersize": 6.5}


def sensitivity_chart(
    changes: pd.DataFrame, *, in_use: float, combinations: NDArray[np.float64], **chart: Any
) -> Axes:
    """A line from the figure in use to each of `changes` (label, value, is_mistake)."""
    changes = changes.assign(size=-(changes["value"] - in_use).abs())
    changes = changes.sort_values(["is_mistake", "size"], kind="stable")
    ax = open_chart(aspect=0.27 + 0.038 * len(changes), **chart)
    low, high = combinations.min(), combinations.max()
    ax.axvspan(low, high, color=_SPAN, linewidth=0, zorder=0)
    ax.axvline(in_use, color=style.INK, linewidth=1)
    ax.plot(combinations, np.zeros(combinations.size), "|", color=COLOURS[0], markersize=9)
    labels = [f"All {combinations.size} combinations"]
    figures = [f"{low:.3f} to {high:.3f}"]
    for place, change in enumerate(changes.itertuples(), start=1):
        look: dict[str, Any] = _MISTAKE if change.is_mistake else _CONVENTION
        ax.plot([in_use, change.value], [place] * 2, markevery=[1], clip_on=False, **look)
        labels.append(change.label)
        is_defined = pd.notna(change.value)
        figures.append(
            f"{change.value:.3f} ({change.value - in_use:+z.3f})".replace("-", "−")
            if is_defined
            else "undefined"
        )

    ax.set_ylim(len(labels) - 0.4, -0.6)
    least, most = ax.get_xlim()
    margin = max(0.01 - (most - least) / 2, 0)
    ax.set_xlim(max(least - margin, 0), min(most + margin, 1))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.grid(axis="x", visible=False)
    ax.spines["left"].set_visible(False)
    right = ax.secondary_yaxis("right")
    right.spines["right"].set_visible(False)
    for axis, texts in ((ax.yaxis, labels), (right.yaxis, figures)):
        axis.set_ticks(range(len(texts)), texts, **style.plain_text(style.SMALL_POINTS))
        axis.set_tick_params(length=0, pad=6)

    entries = [
        (Line2D([], [], color=style.INK, linewidth=1), f"In use: {in_use:.3f}"),
        (Patch(color=_SPAN), "Span"),
        (Line2D([], [], **_CONVENTION), "Convention"),  # type: ignore[arg-type]
        (Line2D([], [], **_MISTAKE), "Mistake"),  # type: ignore[arg-type]
    ]
    shown = entries if changes["is_mistake"].any() else entries[:-1]
    style.plain_legend(ax, shown, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4)
    ax.set_title(ax.get_title(), pad=27, **style.plain_text(10, bold=True))
    return ax
