"""The map of points by decision and flag."""

from collections.abc import Mapping

import pandas as pd
from cartopy.crs import Projection
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from shapely import MultiPolygon

from pelagrid.draw.basemap import open_basemap
from pelagrid.draw.extension import draw_range
from pelagrid.draw.framing import view_of_places
from pelagrid.draw.marks import Marks, no_key
from pelagrid.draw.page import Lettering, lay_out
from pelagrid.draw.polar import latitudes_of
from pelagrid.geo.land import Land


def points_map(
    points: pd.DataFrame,
    *,
    range: MultiPolygon | None = None,
    land: Land | None = None,
    title: str = "",
    species: str = "",
    subtitle: str = "",
    caption: str = "",
    overrides: Mapping[str, str] | None = None,
    projection: str | Projection | None = None,
    ax: Axes | None = None,
    figure: Figure | None = None,
) -> GeoAxes:
    """Map points by their decision and first flag, and count each kind in the legend.

    Parameters
    ----------
    points
        `lon`, `lat`, `decision` and `flags`, which has semicolons between flags.
    range
        The known range. The map shows as much of it as lies around the points.
    land, title, species, subtitle, caption, overrides, projection, ax, figure
        As for `availability_map`.
    """
    marks = Marks.of(points, by_flag=True)
    basemap = open_basemap(
        view_of_places(*marks.positions, context=range),
        projection=projection,
        latitudes=lambda: (marks.positions[1], () if range is None else latitudes_of(range)),
        ax=ax,
        figure=figure,
    )
    legend = marks.draw(basemap) or [(no_key(), "No points")]
    if range is not None:
        legend.append(draw_range(basemap, range, "Known range"))
    basemap.draw_land(land)
    caption = basemap.caption(caption)
    lay_out(
        basemap,
        Lettering(title, subtitle, caption, legend=legend, species=species).overridden(overrides),
    )
    return basemap.axes
