"""A matrix of shares, with a row for each species and a column for each fleet."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from pelagrid.draw import style
from pelagrid.draw.chart import GRID, open_chart
from pelagrid.names import whole_percent

_LIMITS = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 1)
_RAMP = ("#fff0c7", "#fdd27f", "#f9a640", "#e5741a", "#b44a08", "#752903")
_FIRST_DARK = 4
_ZERO = {"facecolor": style.PAPER, "edgecolor": GRID}
_UNDEFINED = {"facecolor": "#e4e6e9", "edgecolor": "#8b929a", "hatch": "/////"}
_POOL_GAP = 0.25  # of a column
_LONGEST_NAME = 40
_ROOM_FOR_A_VALUE_POINTS = (14, 8)


class _Value(Text):
    """A cell's figure, which is drawn only while the cell has room for it."""

    def draw(self, renderer: RendererBase) -> None:
        cell = np.ptp(self.get_transform().transform([(0, 0), (1, 1)]), axis=0)
        if (cell / renderer.points_to_pixels(1.0) >= _ROOM_FOR_A_VALUE_POINTS).all():
            super().draw(renderer)


def heatmap(
    shares: pd.DataFrame, *, italic: Collection[str], is_percent: bool, **chart: Any
) -> Axes:
    """Values from 0 to 1, or NaN for undefined, in the order given. The last column is the pool.

    Parameters
    ----------
    italic
        The rows whose names are set in italics.
    is_percent
        Whether the values are written as percentages.
    """
    rows, fleets = ([_short(name) for name in names] for names in shares.axes)
    is_slanted = max(map(len, fleets)) * len(fleets) > 60
    foot = 0.007 * max(map(len, fleets)) if is_slanted else 0
    row_height = 0.026 if max(map(len, rows)) <= 36 and len(rows) > 8 else 0.042
    ax = open_chart(aspect=0.27 + foot + row_height * len(rows), **chart)
    x = np.arange(len(fleets), dtype=float)
    x[-1] += _POOL_GAP * (len(fleets) > 1)
    values = shares.to_numpy(float)
    legend = _paint(ax, x, values, is_percent=is_percent)
    _write_values(ax, x, values, is_percent=is_percent)

    ax.set(xlim=(-0.5, x[-1] + 0.5), ylim=(len(rows) - 0.5, -0.5))
    look = style.plain_text(style.SMALL_POINTS)
    slant: dict[str, Any] = {"rotation": 50, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(x, fleets, **(look | slant if is_slanted else look))
    ax.set_yticks(range(len(rows)), rows, **look)
    ax.get_xticklabels()[-1].set_fontweight("bold")
    for label, name in zip(ax.get_yticklabels(), shares.index, strict=True):
        label.set_fontstyle("italic" if name in italic else "normal")
    ax.tick_params(length=0)
    ax.grid(False)
    ax.spines[:].set_visible(False)
    place = {"loc": "lower right", "bbox_to_anchor": (0.999, 1), "borderaxespad": 0.1}
    spacing = {"columnspacing": 0.9, "handlelength": 1.3, "handletextpad": 0.4}
    style.plain_legend(
        ax, legend, ncols=len(legend), fontsize=style.SMALL_POINTS, **place, **spacing
    )
    return ax


def _short(name: object) -> str:
    text = " ".join(str(name).split())
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def _classes(values: np.ndarray) -> np.ndarray:
    return np.searchsorted(_LIMITS[1:-1], values, side="right")


def _paint(
    ax: Axes, x: np.ndarray, values: np.ndarray, *, is_percent: bool
) -> list[tuple[Artist, str]]:
    """Fill the cells, and return the legend."""
    scale, sign = (100, "%") if is_percent else (1, "")
    kinds: list[tuple[np.ndarray, dict[str, Any], str]] = [(values == 0, _ZERO, "0")]
    for number, (low, high) in enumerate(pairwise(_LIMITS)):
        name = f"{low * scale:g}–{high * scale:g}" if low else f"<{high * scale:g}"
        look = {"facecolor": _RAMP[number], "edgecolor": style.PAPER}
        kinds.append(((values > 0) & (_classes(values) == number), look, name + sign))
    if np.isnan(values).any():
        kinds.append((np.isnan(values), _UNDEFINED, "Undefined"))
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) / 2
    for chosen, look, name in kinds:
        rows, columns = np.nonzero(chosen)
        corners = np.column_stack([x[columns], rows])[:, None] + square
        path = Path.make_compound_path_from_polys(corners)
        ax.add_artist(PathPatch(path, linewidth=0.5, gid=name, in_layout=False, **look))
    return [(Patch(linewidth=0.5, **look), name) for _, look, name in kinds]


def _write_values(ax: Axes, x: np.ndarray, values: np.ndarray, *, is_percent: bool) -> None:
    is_dark = _classes(values) >= _FIRST_DARK
    for (row, column), value in np.ndenumerate(values):
        if np.isnan(value):
            continue
        colour = style.PAPER if is_dark[row, column] else style.INK if value else style.MUTED_INK
        look = style.plain_text(6, colour=colour)
        look.update(ha="center", va="center_baseline")
        words = whole_percent(value) if is_percent else f"{value:.2f}"
        ax.add_artist(_Value(x[column], row, words, in_layout=False, **look))
