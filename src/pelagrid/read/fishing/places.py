"""The different places in a long plain table, from which its anchor is settled."""

import numpy as np
import pandas as pd

from pelagrid.read.fishing import fields
from pelagrid.read.fishing.anchors import Coordinates
from pelagrid.read.table import Table

MOST_PLACES = 1_000_000


def distinct_places(table: Table, roles: dict[str, str]) -> tuple[Coordinates, bool]:
    """Each place with its first line, rows and effort, and whether the whole table was seen."""
    lon, lat, effort = roles["lon"], roles["lat"], roles["effort"]
    frames = [pd.DataFrame(np.empty((0, 5)), columns=["lon", "lat", "line", "effort", "rows"])]
    is_complete = True
    for rows in table.chunks([lon, lat, effort]):
        if sum(map(len, frames[1:])) > MOST_PLACES:
            frames = [_merged(pd.concat(frames))]
            if len(frames[0]) > MOST_PLACES:
                is_complete = False
                break
        amounts = fields.amounts(rows, effort)
        place = {"lon": rows.degrees(lon, "lon"), "lat": rows.degrees(lat, "lat")}
        frames.append(_merged(pd.DataFrame(place).assign(line=rows.lines, effort=amounts, rows=1)))
    places = _merged(pd.concat(frames))
    return Coordinates(
        table.label,
        table.at_lines(places["line"].to_numpy(np.int64)),
        np.arange(len(places)),
        places["lon"].to_numpy(),
        places["lat"].to_numpy(),
        places["effort"].to_numpy(),
        places["rows"].to_numpy(np.int64),
    ), is_complete


def _merged(places: pd.DataFrame) -> pd.DataFrame:
    same = places.groupby(["lon", "lat"], sort=False, as_index=False)
    return same.agg({"line": "first", "effort": "sum", "rows": "sum"})
