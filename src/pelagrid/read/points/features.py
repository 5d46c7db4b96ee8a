"""Points from a vector layer, a GeoDataFrame or a shapely geometry."""

from typing import Any

import numpy as np
import shapely

from pelagrid.errors import InputError
from pelagrid.geo.projection import points_to_lonlat
from pelagrid.layers.source import Source
from pelagrid.read import vector
from pelagrid.read.points.held import held_table
from pelagrid.read.points.options import Options
from pelagrid.read.points.records import Reading, read_table

_POINTS = (shapely.GeometryType.MISSING, shapely.GeometryType.POINT)
_MULTIPOINT = shapely.GeometryType.MULTIPOINT


def read_layer(source: Any, options: Options) -> tuple[Reading, Source]:
    """A record for each point, and one for each feature that has none."""
    with vector.open_features(
        source, layer=options.layer, polygons=False, preferred=("points",)
    ) as features:
        attributes, label = features.attributes(features.columns), features.label
        if options.column.keys() & {"lon", "lat"}:
            reading = read_table(held_table(attributes, label, "feature"), options)
        else:
            everything = [np.arange(len(attributes))]
            (shapes,), system = vector.load(features, everything, options.crs, source)
            rows, x, y = _coordinates(shapes, label)
            table = held_table(attributes.iloc[rows], label, "feature", rows + 1)
            reading = read_table(table, options, positions=points_to_lonlat(x, y, system))
    records = reading.records
    if "record_id" in records and (several := records["line"].duplicated(keep=False)).any():
        # The points of one feature share its id, but are not repeats of each other.
        ids, part = records["record_id"].astype(str), records.groupby("line").cumcount() + 1
        records["record_id"] = ids.mask(several & (ids != ""), ids + "/" + part.astype(str))
    reading = reading._replace(layout=features.layout, notes=[*features.notes, *reading.notes])
    return reading, vector.source_of(source, features)


def _coordinates(shapes: np.ndarray, label: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The feature, x and y of each point, with NaN for a feature that has none."""
    is_other = ~np.isin(shapely.get_type_id(shapes), (*_POINTS, _MULTIPOINT))
    for row in np.flatnonzero(is_other & ~shapely.is_empty(shapes))[:1]:
        raise InputError(
            f"{label}, feature {row + 1}: it is a {shapes[row].geom_type}, not a point.\n"
            "Give a layer of points; name it with --layer NAME if the file has several."
        )
    xy, owners = shapely.get_coordinates(shapes, return_index=True)
    counts = np.bincount(owners, minlength=len(shapes))
    rows = np.repeat(np.arange(len(shapes)), np.maximum(counts, 1))
    placed = np.full((len(rows), 2), np.nan)
    placed[counts[rows] > 0] = np.where(np.isfinite(xy), xy, np.nan)
    return rows, placed[:, 0], placed[:, 1]
