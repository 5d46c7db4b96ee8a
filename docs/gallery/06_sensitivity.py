"""Sensitivity to conventions.

What each choice of method does to Type 1 availability, and the span of all of them together.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
effort = pg.read_effort(folder / "effort.csv")

pg.sensitivity(shark, effort, area="iccat-south").plot()
