"""A panel for each fleet.

The panels share one scale, so the fleets can be compared.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
effort = pg.read_effort(folder / "effort.csv")

pg.availability(shark, effort, area="iccat-south").plot(by="fleet")
