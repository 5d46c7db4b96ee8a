"""Grids, the ellipsoid, land and named areas. Nothing here knows about fish."""
