"""The frame that every chart shares. Needs matplotlib alone."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pelagrid.draw import style
from pelagrid.draw.chart_layout import ChartLayout, add_subtitle
from pelagrid.draw.wording import given
from pelagrid.errors import InputError

# Okabe and Ito's colours, which stay apart under colour blindness. Pair them with markers or
# dashes, so that series also stay apart in grey.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
GRID = "#dfe3e8"


def open_chart(
    *,
    ax: Axes | None = None,
    figure: Figure | None = None,
    title: str = "",
    species: str = "",
    subtitle: str = "",
    xlabel: str = "",
    ylabel: str = "",
    caption: str = "",
    aspect: float = 0.6,
    polar: bool = False,
) -> Axes:
    """Lettered axes in the house style.

    Parameters
    ----------
    ax, figure
        The user's axes, or an empty figure to fill. With neither, a pyplot figure is made.
    species
        The part of the title to set in italics, if it looks like a scientific name.
    aspect
        The height of a figure that is filled here, as a share of its width.
    """
    given(title=title, subtitle=subtitle, xlabel=xlabel, ylabel=ylabel, caption=caption)
    if ax is None:
        figure = figure or style.new_figure(pyplot=True)
        figure.set_figheight(figure.get_figwidth() * aspect)
        ax = figure.add_subplot(polar=polar)
        ax.set_title(title, **style.plain_text(10, bold=True))
        figure.set_layout_engine(ChartLayout(ax, subtitle, caption, species))
    elif isinstance(ax, Axes):
        pad = 6 + add_subtitle(ax, _wrapped(subtitle or "", ax, style.BODY_POINTS))
        ax.set_title(_wrapped(title or "", ax, 10), pad=pad, **style.plain_text(10, bold=True))
    else:
        raise InputError(f"ax is of type {type(ax).__name__}, but must be one matplotlib Axes.")
    ax.set_xlabel(xlabel, **style.plain_text(style.BODY_POINTS))
    ax.set_ylabel(ylabel, **style.plain_text(style.BODY_POINTS))
    ax.tick_params(labelsize=style.SMALL_POINTS, color=style.MUTED_INK, labelcolor=style.INK)
    ax.grid(color=GRID, linewidth=0.5)
    ax.set_axisbelow(True)
    if ax.name == "rectilinear":
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def _wrapped(text: str, ax: Axes, points: float) -> str:
    inches = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    return style.wrapped(text, style.font(points, bold=True), inches * style.POINTS_PER_INCH)
