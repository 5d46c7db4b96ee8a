"""SAFE.

Each fleet's fishing mortality against F_MSY. Availability comes from the maps, and a pair is an
uncertain input's lowest and highest value.
"""

import pelagrid as pg
from pelagrid import models

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
spatial = pg.availability(shark, pg.read_effort(folder / "effort.csv"), area="iccat-south")

gear = {"selectivity": (0.2, 0.4), "post_capture_mortality": 0.6}
fleets = {
    "Farland": {**gear, "encounterability": (0.1, 0.3), "catch": 70},
    "Westhaven": {**gear, "encounterability": (0.3, 0.5), "catch": 150},
    "Eastmark": {**gear, "encounterability": (0.2, 0.4), "catch": 60},
    "Southreach": {**gear, "encounterability": (0.4, 0.6), "catch": 120},
}
models.safe(fleets, availability=spatial, adult_mortality=0.1, alpha_hat=3.2).plot()
