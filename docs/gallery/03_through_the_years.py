"""Availability through the years.

Each year's figure comes from that year's effort alone.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
effort = pg.read_effort(folder / "effort.csv")

pg.availability(shark, effort, area="iccat-south", by=["fleet", "year"]).plot(kind="years")
