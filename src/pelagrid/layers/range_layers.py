"""A range, its original, its added pieces and its points, as the layers of one GeoPackage."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from pelagrid.geo.antimeridian import polygons_of
from pelagrid.geo.land import Land
from pelagrid.layers.extension import as_added
from pelagrid.layers.point_records import with_shapes
from pelagrid.layers.range import Range, SpeciesRange
from pelagrid.write.geopackage import read_geopackage, write_geopackage
from pelagrid.write.qgis import Categories, Fill, Style

_DECISIONS = {
    "accept": ("#0b63b0", "Accepted"),
    "review": ("#ffc933", "In review"),
    "reject": ("#c2260f", "Rejected"),
}


def write_layers(range: Range, path: Path) -> None:
    """Shapes stay cut at 180°: moving them by 360° would round their coordinates."""
    member, outline = range._only(), range.to_geodataframe()
    layers: dict[str, tuple[gpd.GeoDataFrame, Style]] = {
        "range": (outline, Fill("#2a86b8", "#0b2239", 0.35))
    }
    if member.original is not None:
        original = outline.set_geometry([member.original], crs=4326)
        layers["original"] = (original, Fill(None, "#0b2239"))
        layers["added"] = (range.added, Fill("#f5a04a", "#7d2c05", 0.7))
    if range._run is not None:
        layers["points"] = (with_shapes(range._run.points), Categories("decision", _DECISIONS))
        if (land := range._run.land) is not None:
            shape = shapely.union_all(land.pieces(-180, -90, 180, 90))
            frame = gpd.GeoDataFrame({"name": [land.name]}, geometry=[shape], crs=4326)
            layers["land"] = (frame, Fill("#d9d4c7"))
    write_geopackage(path, layers)


def read_land(path: Path) -> Land:
    """The user's own land."""
    (row,) = read_geopackage(path, "land").to_dict("records")
    return Land.from_geometry(row["geometry"], row["name"])


def read_outline(path: Path, layer: str) -> SpeciesRange:
    """The one row of the layer "range" or "original"."""
    (row,) = read_geopackage(path, layer).to_dict("records")
    geometry = shapely.MultiPolygon(polygons_of(row["geometry"]))
    threshold = None if pd.isna(row.get("threshold")) else float(row["threshold"])
    return SpeciesRange(row["species"], geometry, threshold=threshold)


def with_history(member: SpeciesRange, path: Path) -> SpeciesRange:
    """`member` with the original and the added pieces that the file holds."""
    original = read_outline(path, "original")
    if original.name != member.name:
        raise ValueError(f"the original range is of {original.name}")
    added = as_added(read_geopackage(path, "added"))
    return replace(member, original=original.geometry, added=added, threshold=original.threshold)


def read_points_layer(path: Path) -> pd.DataFrame:
    """The table of points, as it was before any edit to `points.csv`."""
    return pd.DataFrame(read_geopackage(path, "points").drop(columns="geometry"))
