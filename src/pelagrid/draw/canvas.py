"""The ground of the interactive map: a Bokeh plot that takes longitudes and latitudes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from bokeh import models
from bokeh.embed import components
from bokeh.models.annotations.legends import Legend, LegendItem
from bokeh.plotting import figure
from bokeh.resources import Resources
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from pelagrid.draw.basemap import COAST, LAND
from pelagrid.draw.view import View
from pelagrid.geo.antimeridian import shifted
from pelagrid.geo.land import Land
from pelagrid.geo.tiles import TILE_DEGREES

_MERCATOR_RADIUS_M = 6_378_137
_MERCATOR_LIMIT = 85.0511
# Shapes keep this much detail in degrees: enough to zoom in, in a page of a few megabytes.
_DETAIL_LIMITS = (0.0002, 0.04)
_FAR_DETAIL = 0.15
_LONGEST_VALUE = 200
_DEGREES_LABEL = """
const value = Number((((tick + 180) % 360 + 360) % 360 - 180).toFixed(5))
const side = value == 0 || value == -180 ? "" : sides[value > 0 ? 1 : 0]
return Math.abs(tick) > limit ? "" : `${Math.abs(value)}°${side}`
"""


class Canvas:
    """A world that is cut opposite the middle of the first view, so that stays in one piece."""

    def __init__(self, view: View, tiles: str | None) -> None:
        self.notes: list[str] = []
        self._view, self._tiles = view, tiles
        self._west = TILE_DEGREES * round((view.centre[0] - 180) / TILE_DEGREES)
        self._detail = float(np.clip(view.span / 4000, *_DETAIL_LIMITS))
        self._legend: list[LegendItem] = []
        wheel = models.WheelZoomTool(zoom_on_axis=False)
        self.plot: Any = figure(
            sizing_mode="stretch_both",
            match_aspect=True,
            tools=["pan", wheel, models.BoxZoomTool(match_aspect=True), "reset", "save"],
            active_scroll=wheel,
            toolbar_location="above",
        )
        self.plot.toolbar.logo = None
        self._frame()

    def wrapped(self, longitudes: ArrayLike) -> NDArray[np.float64]:
        """Longitudes within this world."""
        return (np.asarray(longitudes, float) - self._west) % 360 + self._west

    def xy(self, longitudes: ArrayLike, latitudes: ArrayLike) -> NDArray[np.float64]:
        """The plot's x and y of wrapped positions: degrees, or Web Mercator over tiles."""
        if self._tiles is None:
            return np.array([longitudes, latitudes], float)
        north = np.radians(np.clip(latitudes, -_MERCATOR_LIMIT, _MERCATOR_LIMIT))
        return _MERCATOR_RADIUS_M * np.array([np.radians(longitudes), np.arcsinh(np.tan(north))])

    def rings(self, shape: BaseGeometry) -> models.ColumnDataSource:
        """A tidy shape's rings, simplified, for a patch or a line."""
        return self._rings(shapely.simplify(shifted(shape, self._west), self._detail))

    def draw_land(self, land: Land) -> None:
        """Draw land, in most detail near the first view, unless there are tiles."""
        if self._tiles is not None:
            return
        pieces = land.pieces(-180, -90, 180, 90)
        middles = shapely.bounds(pieces)[:, ::2].mean(axis=1)
        xy, piece = shapely.get_coordinates(pieces, return_index=True)
        xy[:, 0] += (self.wrapped(middles) - middles)[piece]
        pieces = shapely.set_coordinates(pieces.copy(), xy)
        near = shapely.dwithin(pieces, self._view.box, self._view.span / 2)
        source = self._rings(shapely.simplify(pieces, np.where(near, self._detail, _FAR_DETAIL)))
        # The fill goes over the stroke, which hides it wherever two tiles meet.
        coast = self.plot.line("x", "y", source=source, color=COAST, width=2, line_join="round")
        fill = self.plot.patch(
            "x", "y", source=source, color=LAND, line_width=0.8, line_join="round"
        )
        self.name("Land", fill, coast)

    def name(self, label: str, *renderers: Any) -> None:
        """Add an entry to the legend, which switches its renderers on and off."""
        self._legend.append(LegendItem(label={"value": label}, renderers=list(renderers)))

    def source(self, values: pd.DataFrame, **place: ArrayLike) -> models.ColumnDataSource:
        """Glyphs' coordinates, with their values as the text that `describe` shows."""
        texts = {f"c{number}": _texts(column) for number, (_, column) in enumerate(values.items())}
        data: dict[str, Any] = {**place, **texts}
        return models.ColumnDataSource(data)

    def describe(self, renderers: Sequence[Any], columns: Sequence[object]) -> None:
        """Show the values of the glyph under the pointer. Bokeh shows both parts as plain text."""
        rows = [(str(name), f"@c{number}") for number, name in enumerate(columns)]
        hover = models.HoverTool(renderers=list(renderers), tooltips=rows, limit=1, visible=False)
        self.plot.add_tools(hover)

    def html(self) -> tuple[str, str]:
        """Bokeh's script, and the finished map."""
        legend = Legend(
            items=self._legend[::-1],
            click_policy="hide",
            location="top",
            label_text_font_size="12px",
            border_line_color=None,
            spacing=0,
        )
        self.plot.add_layout(legend, "right")
        script, division = components(self.plot)
        library = Resources(mode="inline", components=["bokeh"], log_level="warn")
        return library.render_js(), division + script

    def _frame(self) -> None:
        plot, view = self.plot, self._view
        # Ranges that follow these corners keep the map's shape in a window of any size.
        x, y = self.xy([view.west, view.east], [view.south, view.north])
        corners = plot.scatter(x, y, alpha=0, name="view")
        for axis_range in (plot.x_range, plot.y_range):
            axis_range.update(renderers=[corners], range_padding=0)
        if self._tiles is not None:
            plot.add_tile(models.WMTSTileSource(url=self._tiles))
            plot.axis.visible = plot.grid.visible = False
            return
        for axis, sides, limit in ((plot.xaxis, "WE", 1e9), (plot.yaxis, "SN", 90)):
            arguments = {"sides": sides, "limit": limit}
            axis.formatter = models.CustomJSTickFormatter(code=_DEGREES_LABEL, args=arguments)
            # Each of these steps divides 360°, so the ticks stay round beyond 180°.
            axis.ticker = models.AdaptiveTicker(
                mantissas=[1, 2, 3, 6], num_minor_ticks=0, max_interval=60
            )

    def _rings(self, polygons: Any) -> models.ColumnDataSource:
        """Rings with a gap after each. Holes run the other way round, so they stay empty."""
        if self._tiles is not None:
            polygons = shapely.segmentize(polygons, 1)
        rings = shapely.get_rings(shapely.orient_polygons(shapely.get_parts(polygons)))
        vertices, ring = shapely.get_coordinates(rings, return_index=True)
        gapped = np.insert(vertices, np.flatnonzero(np.diff(ring)) + 1, np.nan, axis=0)
        x, y = self.xy(*gapped.T).astype(np.float32)
        return models.ColumnDataSource({"x": x, "y": y})


def _texts(column: pd.Series) -> list[str]:
    def text(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.0f}" if abs(value) >= 1e7 else f"{value:.8g}"
        words = str(value)
        return words if len(words) <= _LONGEST_VALUE else f"{words[:_LONGEST_VALUE]}…"

    return ["" if gap else text(value) for value, gap in zip(column, column.isna(), strict=True)]
