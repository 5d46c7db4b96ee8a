"""Presence in the tropics.

Where the shark was recorded, where fleets fished without recording it, and where nothing is known.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
catch = pg.read_catch(folder / "catch.csv")
points = pg.read_points(folder / "sightings.csv").screen(range=shark)

pg.presence(
    [catch, points], species="Exemplum pelagicum", range=shark, area="iccat", within="tropics"
).plot()
