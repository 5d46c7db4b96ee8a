"""The layers of the interactive map, in the colours of the printed maps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray
from shapely import MultiPolygon

from pelagrid.draw import extension
from pelagrid.draw.availability import effort_classes
from pelagrid.draw.basemap import OUTSIDE_AREA, RANGE_EDGE, SEA
from pelagrid.draw.canvas import Canvas
from pelagrid.draw.cells import Cells, Classes
from pelagrid.draw.framing import view_of_cells, view_of_places
from pelagrid.draw.marks import Marks
from pelagrid.draw.presence import STATE_NAMES, presence_classes
from pelagrid.draw.style import MUTED_INK
from pelagrid.geo.antimeridian import polygons_of
from pelagrid.geo.land import Land, bundled_land, wrapped

# Past these, the page is slow to open and too large to keep in a notebook.
MOST_POINTS = 20_000
MOST_CELLS = 50_000

_MARKERS = {
    **{"o": "circle", "s": "square", "D": "diamond", "p": "hex", "h": "hex_dot", "P": "plus"},
    **{"X": "square_pin", "*": "star", "d": "diamond_dot", "x": "x", "+": "cross", "1": "y"},
    **{"^": "triangle", "v": "inverted_triangle", "<": "triangle_dot", ">": "triangle_pin"},
    **{"2": "asterisk", "|": "circle_cross", "_": "dash"},
}


def interactive_layers(
    *,
    range: MultiPolygon | None,
    original: MultiPolygon | None,
    points: pd.DataFrame | None,
    cells: xr.Dataset | None,
    area: MultiPolygon | None,
    land: Land | None,
    tiles: str | None,
) -> Canvas:
    """A canvas with whichever layers are given, opening on the cells, points or additions."""
    marks = Marks.of(points, by_flag=True)
    before = range if original is None else original
    added = None if range is None or original is None else extension.additions(range, original)
    if cells is None:
        context = area if before is None else before
        canvas = Canvas(view_of_places(*marks.positions, shape=added, context=context), tiles)
    else:
        canvas = _canvas_with_cells(cells, area, tiles)
    if area is not None:
        _draw_area(canvas, area)
    if before is not None:
        name = "Range" if original is None else "Original range"
        _draw_range(canvas, before, name, filled=cells is None)
    if added is not None:
        _draw_additions(canvas, added)
    canvas.draw_land(bundled_land() if land is None else land)
    if points is not None:
        _draw_points(canvas, points, marks)
    return canvas


def _canvas_with_cells(layers: xr.Dataset, area: MultiPolygon | None, tiles: str | None) -> Canvas:
    flat = [name for name, layer in layers.items() if set(layer.dims) == {"lat", "lon"}]
    layers = layers[flat].transpose("lat", "lon")
    grid, is_presence = Cells.of(layers), "state" in layers
    classes = presence_classes(layers) if is_presence else effort_classes(layers)
    sea = classes.numbers >= 0
    busy = sea & (classes.numbers < len(classes.fills) - 1)
    area = grid.envelope(sea) if area is None else area
    canvas = Canvas(view_of_cells(grid, sea, busy, area, zoom=not is_presence)[0], tiles)
    _draw_cells(canvas, layers, classes)
    return canvas


def _draw_cells(canvas: Canvas, layers: xr.Dataset, classes: Classes) -> None:
    half, room, renderers = Cells.of(layers).resolution / 2, MOST_CELLS, []
    kept = []
    for number in np.arange(len(classes.fills)):
        kept.append(np.flatnonzero(classes.numbers == number)[:room])
        room -= len(kept[-1])
    # The legend lists the last layer first.
    for chosen, fill, label in list(zip(kept, classes.fills, classes.labels, strict=True))[::-1]:
        if not len(chosen):
            continue
        values = _cell_values(layers, chosen)
        lon, lat = canvas.wrapped(values["lon"]), values["lat"].to_numpy()
        left, bottom = canvas.xy(lon - half, lat - half)
        right, top = canvas.xy(lon + half, lat + half)
        source = canvas.source(values, left=left, right=right, bottom=bottom, top=top)
        alpha = 0 if fill.colour == SEA else 0.9
        look = {"fill_color": fill.colour, "fill_alpha": alpha, "line_color": "#00000014"}
        renderers.append(canvas.plot.quad("left", "right", "top", "bottom", source=source, **look))
        canvas.name(label, renderers[-1])
    canvas.describe(renderers, ["lon", "lat", *layers])
    total = np.count_nonzero(classes.numbers >= 0)
    if total > MOST_CELLS:
        canvas.notes.append(
            f"Only {MOST_CELLS:,} of the {total:,} cells are drawn, from the top of the legend "
            "down. Use a coarser resolution or a smaller area to see them all."
        )


def _cell_values(layers: xr.Dataset, chosen: NDArray[np.intp]) -> pd.DataFrame:
    rows, columns = np.divmod(chosen, layers.sizes["lon"])
    centres = {"lon": wrapped(layers["lon"][columns]), "lat": layers["lat"].to_numpy()[rows]}
    values = pd.DataFrame(
        centres | {str(name): layer.to_numpy()[rows, columns] for name, layer in layers.items()}
    )
    if "state" in values:
        values["state"] = np.array(STATE_NAMES)[values["state"].astype(int)]
    return values


def _draw_area(canvas: Canvas, area: MultiPolygon) -> None:
    outside = MultiPolygon(polygons_of(shapely.box(-180, -90, 180, 90).difference(area)))
    if not outside.is_empty:
        look = {"fill_color": OUTSIDE_AREA, "line_color": MUTED_INK, "line_width": 0.6}
        patch = canvas.plot.patch("x", "y", source=canvas.rings(outside), **look)
        canvas.name("Outside the study area", patch)


def _draw_range(canvas: Canvas, range: MultiPolygon, name: str, *, filled: bool) -> None:
    draw = canvas.plot.patch if filled else canvas.plot.line
    fill = {"fill_color": extension.RANGE, "fill_alpha": 0.65} if filled else {}
    edge = {"line_color": RANGE_EDGE["edgecolor"], "line_width": 1.3, "line_join": "round"}
    canvas.name(name, draw("x", "y", source=canvas.rings(range), **fill, **edge))


def _draw_additions(canvas: Canvas, added: MultiPolygon) -> None:
    if added.is_empty:
        canvas.notes.append(f"{extension.NOTHING_ADDED}.")
        return
    look = {"fill_color": extension.ADDED, "fill_alpha": 0.8, "line_color": extension.ADDED_EDGE}
    canvas.name(
        "Added to the range", canvas.plot.patch("x", "y", source=canvas.rings(added), **look)
    )


def _draw_points(canvas: Canvas, points: pd.DataFrame, marks: Marks) -> None:
    counts = [len(group.rows) for group in marks.groups]
    most, renderers = _fair_share(counts, MOST_POINTS), {}
    # A crowd must not hide a few.
    for group in sorted(marks.groups, key=lambda group: -len(group.rows)):
        rows, look = group.rows, group.look
        if len(rows) > most:
            rows = rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
        x, y = canvas.xy(canvas.wrapped(marks.longitudes[rows]), marks.latitudes[rows])
        renderers[group.label] = canvas.plot.scatter(
            source=canvas.source(points.iloc[rows], x=x, y=y),
            x="x",
            y="y",
            marker=_MARKERS[group.marker],
            size=9 if len(rows) < 1000 else 6,
            fill_color=None if look.fill == "none" else look.fill,
            line_color=look.edge,
            line_width=1.5 if look.fill == "none" else 0.6,
        )
    for group in marks.groups[::-1]:
        thinned = f", {most:,} drawn" if len(group.rows) > most else ""
        canvas.name(group.label + thinned, renderers[group.label])
    canvas.describe(list(renderers.values()), list(points.columns))
    if sum(counts) > MOST_POINTS:
        canvas.notes.append(
            f"Only {sum(min(count, most) for count in counts):,} of the {sum(counts):,} points are "
            f"drawn, because the limit is {MOST_POINTS:,}: the commonest kinds are thinned evenly. "
            "The printed map shows them all."
        )
    if marks.not_drawn:
        canvas.notes.append(f"{marks.not_drawn}.")


def _fair_share(counts: Sequence[int], room: int) -> int:
    """The most that any one kind may keep, so that rare kinds stay whole and all fit the room."""
    for done, count in enumerate(sorted(counts)):
        share = room // (len(counts) - done)
        if count > share:
            return share
        room -= count
    return max(counts, default=0)
