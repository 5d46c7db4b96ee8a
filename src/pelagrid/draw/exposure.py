"""The map of how many species are in range in each fished cell."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from cartopy.mpl.geoaxes import GeoAxes
from matplotlib.artist import Artist
from matplotlib.colors import LinearSegmentedColormap, to_hex
from shapely import MultiPolygon

from pelagrid.draw.availability import IN_RANGE_RAMP, OUTSIDE_RANGE_RAMP, RANGE_NOT_FISHED
from pelagrid.draw.basemap import OUTSIDE_AREA, SEA, open_basemap
from pelagrid.draw.cells import NO_CLASS, Cells, ClassedCells, Fill
from pelagrid.draw.framing import view_of_cells
from pelagrid.draw.page import ColourBar, Lettering, lay_out
from pelagrid.geo.land import Land

_MOST_CLASSES = 7
_FISHED_ONLY = Fill(OUTSIDE_RANGE_RAMP[0], "\\" * 5, SEA)


def exposure_map(
    layers: xr.Dataset,
    *,
    area: MultiPolygon,
    land: Land | None = None,
    title: str = "",
    species: str = "",
    subtitle: str = "",
    caption: str = "",
    overrides: Mapping[str, str] | None = None,
    **place: Any,
) -> GeoAxes:
    """Map the number of species exposed, with unfished range and fishing outside every range.

    `layers` has `sea_km2`, `fished` and `species_present`. The rest is as for `availability_map`.
    """
    cells, present = Cells.of(layers), layers["species_present"].to_numpy()
    is_fished, in_range = layers["fished"].to_numpy() > 0, present > 0
    busy, is_exposed = is_fished | in_range, is_fished & in_range
    view, zoomed = view_of_cells(cells, layers["sea_km2"].to_numpy() > 0, busy, area, zoom=True)
    basemap = open_basemap(
        view, latitudes=lambda: (cells.latitudes_of(in_range), cells.latitudes_of(busy)), **place
    )

    exposed = present[is_exposed]
    spans = count_spans(int(exposed.max(initial=1)))
    colours = LinearSegmentedColormap.from_list("species", IN_RANGE_RAMP)
    shades = np.linspace(0, 1, len(spans)) if len(spans) > 2 else [0.4, 0.8][: len(spans)]
    ramp = [Fill(to_hex(colours(shade))) for shade in shades]
    classes = np.full(present.shape, NO_CLASS, dtype=np.int8)
    classes[in_range], classes[is_fished] = len(ramp), len(ramp) + 1
    classes[is_exposed] = np.searchsorted([high for _, high in spans], exposed)
    ClassedCells(basemap, cells, classes).paint([*ramp, RANGE_NOT_FISHED, _FISHED_ONLY], zorder=1)

    legend: list[tuple[Artist, str]] = [
        (RANGE_NOT_FISHED.swatch(), "In a range, not fished"),
        (_FISHED_ONLY.swatch(), "Fished, in no range"),
        (Fill(SEA).swatch(), "Other sea"),
    ]
    if len(basemap.draw_area(area)):
        legend.append((Fill(OUTSIDE_AREA).swatch(), "Outside the study area"))
    basemap.draw_land(land)
    bar = ColourBar(
        f"Species with range in a fished {layers.attrs['resolution']:g}° cell",
        [f"{low:,}" if low == high else f"{low:,}–{high:,}" for low, high in spans],
        {"": ramp},
    )
    caption = basemap.caption(caption, basemap.beyond(area, is_zoomed=zoomed))
    lettering = Lettering(title, subtitle, caption, bar, legend, species)
    lay_out(basemap, lettering.overridden(overrides))
    return basemap.axes


def count_spans(most: int) -> list[tuple[int, int]]:
    """The lowest and highest count of each class, in round steps from 1 to `most`.

    >>> count_spans(3), count_spans(17)
    ([(1, 1), (2, 2), (3, 3)], [(1, 3), (4, 6), (7, 9), (10, 12), (13, 15), (16, 17)])
    """
    steps = (step * 10**power for power in range(9) for step in (1, 2, 3, 5))
    step = next(step for step in steps if step * _MOST_CLASSES >= most)
    return [(low + 1, high) for low, high in pairwise([*range(0, most, step), most])]
