"""Colours, type and layout, shared by every figure. Needs matplotlib alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine, LayoutEngine
from matplotlib.legend import Legend
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Bbox

CM_PER_INCH = 2.54
POINTS_PER_INCH = 72
PAGE_WIDTH_CM = 17.0  # the text block of an A4 report

INK = "#1c2127"
MUTED_INK = "#555c64"
PAPER = "#ffffff"

TITLE_POINTS = 11.0
BODY_POINTS = 8.0
SMALL_POINTS = 7.0
CAPTION_POINTS = 6.5
LINE_SPACING = 1.3

_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")


@cache
def _families() -> tuple[str, ...]:
    installed = set(fontManager.get_font_names())
    return ("DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed))


def font(points: float, *, bold: bool = False) -> FontProperties:
    """The figures' typeface. It ships with matplotlib, so it is the same everywhere."""
    weight = "bold" if bold else "normal"
    return FontProperties(family=list(_families()), size=points, weight=weight, style="normal")


def plain_text(points: float, *, bold: bool = False, colour: str = INK) -> dict[str, Any]:
    """Properties of a matplotlib text that is shown as typed, never as mathtext or TeX."""
    return {
        "fontproperties": font(points, bold=bold),
        "color": colour,
        "linespacing": LINE_SPACING,
        "parse_math": False,
        "usetex": False,
    }


def text_width_points(line: str, properties: FontProperties) -> float:
    """The width of one line of plain text."""
    # The cache's key must not change with the text that owns these properties.
    return _width_points(line, properties.copy())


@lru_cache(maxsize=4096)
def _width_points(line: str, properties: FontProperties) -> float:
    return float(text_to_path.get_text_width_height_descent(line, properties, False)[0])


def extent(artist: Artist) -> Bbox:
    """An artist's box in pixels of its figure."""
    # Left to itself, a text measures with the last renderer that drew it, at that one's dpi.
    figure = artist.get_figure(root=True)
    assert figure is not None
    return artist.get_window_extent(_ruler(figure.dpi))


@cache
def _ruler(dpi: float) -> RendererAgg:
    return RendererAgg(1, 1, dpi)


def wrapped(text: str, properties: FontProperties, width_points: float) -> str:
    """`text` with line breaks that keep it within a width, inside a word if need be."""

    def fits(line: str) -> bool:
        # On a screen, hinting widens small text by up to 8%.
        return text_width_points(line, properties) <= 0.93 * width_points

    lines: list[str] = []
    for paragraph in text.splitlines():
        words = list(filter(None, paragraph.replace("\t", " ").split(" ")))
        if fits(" ".join(words)):
            lines.append(" ".join(words))
            continue
        line = ""
        for word in words:
            if line and fits(f"{line} {word}"):
                line = f"{line} {word}"
                continue
            if line:
                lines.append(line)
            *whole, line = _broken(word, fits)
            lines += whole
        lines.append(line)
    return "\n".join(lines)


def _broken(word: str, fits: Callable[[str], bool]) -> list[str]:
    if fits(word):
        return [word]
    parts = [""]
    for letter in word:
        if parts[-1] and not fits(parts[-1] + letter):
            parts.append("")
        parts[-1] += letter
    return parts


def plain_legend(axes: Axes, entries: Sequence[tuple[Artist, str]], **options: Any) -> Legend:
    """A legend of (handle, label) pairs whose labels are shown as typed."""
    # Matplotlib gives a leading underscore a meaning, so the labels are set afterwards.
    handles = [handle for handle, _ in entries]
    legend = axes.legend(handles, ["label"] * len(handles), frameon=False, **options)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, **plain_text(SMALL_POINTS))
    # Kept so that a narrow chart can set the legend afresh.
    vars(legend)["recipe"] = (entries, options)
    return legend


class FitToWidth(LayoutEngine):
    """Calls `arrange` whenever the figure's width has changed; it may set the height."""

    _adjust_compatible = True
    _colorbar_gridspec = False

    def __init__(self, arrange: Callable[[], None]) -> None:
        super().__init__()
        self._arrange = arrange
        self._width_inches = 0.0

    def execute(self, fig: Figure) -> None:
        # A window rounds the size to whole pixels, and a tight crop changes it for a moment.
        cropped = fig.transFigure.transform((0, 0)).any()
        if not cropped and abs(fig.get_figwidth() - self._width_inches) > 0.02:
            self._width_inches = fig.get_figwidth()
            self._arrange()


class KeepsTextSize(ConstrainedLayoutEngine, ABC):
    """A layout that knows what height its figure needs at another width."""

    @abstractmethod
    def height_at(self, figure: Figure, width_inches: float) -> float: ...


def new_figure(*, pyplot: bool = False) -> Figure:
    """An empty figure as wide as a report's text.

    Parameters
    ----------
    pyplot
        Register the figure with pyplot, so that a notebook shows it. Otherwise it needs no
        display and no closing.
    """
    size = (PAGE_WIDTH_CM / CM_PER_INCH, 0.62 * PAGE_WIDTH_CM / CM_PER_INCH)
    if not pyplot:
        return Figure(figsize=size, facecolor=PAPER)
    from matplotlib.pyplot import figure

    return figure(figsize=size, dpi=130, facecolor=PAPER)
