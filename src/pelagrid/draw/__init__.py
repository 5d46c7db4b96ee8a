"""Figures from plain xarray, pandas and shapely objects."""
