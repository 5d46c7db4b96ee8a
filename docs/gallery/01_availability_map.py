"""Availability map.

The range, the pooled effort of five years, and where they meet.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
effort = pg.read_effort(folder / "effort.csv").select(years="2018-2022")

pg.availability(shark, effort, area="iccat-south").plot()
