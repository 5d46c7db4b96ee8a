"""A polar view.

A made-up band around the Southern Ocean, with made-up effort in three patches.
"""

import numpy as np
import pandas as pd
import shapely

import pelagrid as pg

around = np.linspace(-180, 180, 181)
north = -38 + 4 * np.sin(np.radians(3 * around))
shark = pg.read_range(shapely.Polygon([*zip(around, north, strict=True), (180, -58), (-180, -58)]))

lon, lat = (axis.ravel() for axis in np.mgrid[-177.5:180:5, -52.5:-25:5])
hooks = 1e6 * np.cos(np.radians(3 * lon + 30)) * np.exp(-(((lat + 41) / 6) ** 2))
squares = pd.DataFrame({"lon": lon, "lat": lat, "hooks": hooks.round()})
effort = pg.read_effort(squares[hooks > 5e4], square=5, anchor="centre")

pg.availability(shark, effort, area="-180,-70,180,-25").plot(
    projection="polar",
    title="A made-up circumpolar range",
    caption="The range and the effort are made up.",
)
