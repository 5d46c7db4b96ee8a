"""Where an animal was at each moment, and whether it was day there."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.models.checks import Floats

TWILIGHT_DEGREES = -12.0
REACH_DAYS = 2
_STEPS_IN_A_PERIOD = 288


def locate(track: pd.DataFrame, time: NDArray[np.datetime64]) -> tuple[Floats, Floats]:
    """Longitudes and latitudes between a track's fixes, by the shorter way round the globe."""
    track = track.sort_values("time", kind="stable")
    at, fixes = _days(time), _days(track["time"])
    lon = np.unwrap(track["lon"].to_numpy(), period=360)
    return np.interp(at, fixes, lon), np.interp(at, fixes, track["lat"])


def within_reach(track: pd.DataFrame, time: NDArray[np.datetime64]) -> NDArray[np.bool_]:
    at, fixes = _days(time), _days(track["time"])
    return (at >= fixes.min() - REACH_DAYS) & (at <= fixes.max() + REACH_DAYS)


def daylight_share(records: pd.DataFrame, track: pd.DataFrame) -> Floats:
    """The share of each record in daylight: 0 or 1 for a reading, anything for a period."""
    from pyorbital.astronomy import sun_zenith_angle

    time = records["time"].to_numpy()[:, None]
    if "end" in records:
        steps = (np.arange(_STEPS_IN_A_PERIOD) + 0.5) / _STEPS_IN_A_PERIOD
        time = time + (records["end"].to_numpy()[:, None] - time) * steps
    altitude = 90 - sun_zenith_angle(time.ravel(), *locate(track, time.ravel()))
    return (altitude > TWILIGHT_DEGREES).reshape(time.shape).mean(axis=1)


def _days(time: Any) -> Floats:
    return (np.asarray(time, "datetime64[ms]") - np.datetime64(0, "ms")) / np.timedelta64(1, "D")
