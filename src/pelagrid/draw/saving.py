"""A figure as a file, at a chosen width."""

import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pelagrid.draw.formats import WIDTH_LIMITS_CM
from pelagrid.draw.style import CM_PER_INCH, FitToWidth, KeepsTextSize
from pelagrid.errors import InputError
from pelagrid.names import is_number
from pelagrid.whole_file import write_whole

DPI_LIMITS = (30, 1200)
MAX_PIXELS = 200_000_000

# Without a date, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def save_figure(
    figure: Figure | Axes | Sequence[Axes] | np.ndarray,
    out: str | os.PathLike[str],
    *,
    width_cm: float | None = None,
    dpi: int = 300,
) -> Path:
    """Write a figure as PNG, PDF or SVG, by the ending of `out`, whole or not at all.

    Parameters
    ----------
    figure
        What a `plot` method returned, or any matplotlib figure.
    width_cm
        The width on paper, from 6 to 100. Text keeps its size in points, and the figure is laid
        out afresh. The default is the figure's own width, which is 17 for those made here.
    dpi
        Dots per inch of a PNG, and of any image within a PDF or SVG.

    Returns
    -------
    pathlib.Path
        The file.
    """
    if not isinstance(out, str | os.PathLike):
        raise InputError("save_figure takes the figure first, and then the file's name.")
    figure, path = _figure_of(figure), Path(out).expanduser()
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"{path}: a figure's name must end in .png, .pdf or .svg.")
    _check_within("dpi", dpi, DPI_LIMITS)
    width, height = figure.get_size_inches()
    try:
        if width_cm is not None:
            _check_within("width_cm", width_cm, WIDTH_LIMITS_CM)
            _resize(figure, width_cm / CM_PER_INCH, _height_at(figure, width_cm / CM_PER_INCH))
        content = _rendered(figure, kind, dpi)
    finally:
        _resize(figure, width, height)
    write_whole(path, content)
    return path


def _figure_of(drawn: object) -> Figure:
    parts = np.ravel(drawn) if isinstance(drawn, list | tuple | np.ndarray) else [drawn]
    figures = {part.get_figure(root=True) if isinstance(part, Artist) else None for part in parts}
    if len(figures) != 1 or (figure := figures.pop()) is None:
        raise InputError(
            f"save_figure needs one figure or its axes, not this {type(drawn).__name__}.\n"
            'Give it what a plot method returns: save_figure(result.plot(), "map.png").'
        )
    return figure


def _height_at(figure: Figure, width_inches: float) -> float:
    engine = figure.get_layout_engine()
    if isinstance(engine, KeepsTextSize):
        return engine.height_at(figure, width_inches)
    return figure.get_figheight() * width_inches / figure.get_figwidth()


def _check_within(name: str, value: float, limits: tuple[int, int]) -> None:
    if not (is_number(value) and limits[0] <= value <= limits[1]):
        raise InputError(f"{name} is {value!r}, but must be from {limits[0]} to {limits[1]}.")


def _resize(figure: Figure, width_inches: float, height_inches: float) -> None:
    figure.set_size_inches(width_inches, height_inches, forward=False)
    engine = figure.get_layout_engine()
    if isinstance(engine, FitToWidth):
        engine.execute(figure)


def _rendered(figure: Figure, kind: str, dpi: int) -> bytes:
    pixels = figure.get_figwidth() * figure.get_figheight() * dpi**2
    if kind == "png" and pixels > MAX_PIXELS:
        raise InputError(
            f"The figure would have {pixels:,.0f} pixels, over the limit of {MAX_PIXELS:,}. "
            "Lower dpi or width_cm, or save it as PDF."
        )
    content = io.BytesIO()
    # Journals refuse Type 3 fonts, and SVG ids are random unless salted.
    settings: Any = {"pdf.fonttype": 42, "svg.hashsalt": "pelagrid", "savefig.bbox": "standard"}
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    with matplotlib.rc_context(settings), _laid_out(figure):
        figure.savefig(content, format=kind, dpi=dpi, metadata=_METADATA[kind], **quick)
    return content.getvalue()


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Matplotlib draws a figure twice if it has a layout engine, which a map does not need."""
    engine = figure.get_layout_engine()
    if not isinstance(engine, FitToWidth):
        yield
        return
    engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)
