"""Range extension.

Accepted tags and sightings outside the range add their 5° cells to it.
"""

import pelagrid as pg

folder = pg.example_folder()
shark = pg.read_range(folder / "range.geojson")
points = pg.read_points([folder / "tags.csv", folder / "sightings.csv"]).screen(range=shark)

shark.extend(points, resolution=5).plot()
