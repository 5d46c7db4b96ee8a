"""Decide the fate of each depth record, the time that it stands for, and its share of daylight."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError, warn
from pelagrid.models.depths import sun
from pelagrid.names import counted, fold, listed
from pelagrid.read.depths import DepthFile, tags
from pelagrid.read.depths.columns import shown
from pelagrid.read.depths.layouts import HISTOGRAM, HISTOS, SERIES

USED, STRADDLING = "used", "used for both day and night"
_HOUR = np.timedelta64(1, "h")
_NEIGHBOURS, _LONGEST_IN_INTERVALS = 21, 3
_SURFACE_M, _ADRIFT_HOURS = 10, 24
_LONG_GAP_DAYS = 10


@dataclass
class Sorter:
    """Works through one animal of one file at a time, and remembers what it has had."""

    place: tuple[float, float] | None
    tracks: pd.DataFrame | None
    releases: dict[str, np.datetime64]
    straddling: str
    has_series: set[str]
    notes: list[str]
    _seen: dict[str, pd.Series] = field(default_factory=dict)

    def sort(self, file: DepthFile, records: pd.DataFrame, animal: str) -> pd.DataFrame:
        """The records with their `fate`, `hours` and `daylight` share."""
        records = records.assign(fate=records["fate"].astype(object), hours=1.0, daylight=np.nan)
        if file.layout == HISTOS and animal in self.has_series:
            _leave_out(records, True, "covered by the tag's Series")
        if "time" in records and (records["fate"] == "").any():
            records = records.sort_values("time", kind="stable")
            self._leave_out_repeats(file, records, animal)
            self._leave_out_released(file, records, animal)
            records["hours"] = _hours(records)
            _leave_out(records, records["hours"].isna(), "alone, so of unknown duration")
            self._look_for_drifting(file, records, animal)
        if "period" in records:
            records["daylight"] = (records["period"] == "day").astype(float)
        elif file.layout != HISTOGRAM and (records["fate"] == "").any():
            self._add_daylight(file, records, animal)
        _leave_out(records, True, USED)
        return records

    def _leave_out_repeats(self, file: DepthFile, records: pd.DataFrame, animal: str) -> None:
        live = records[records["fate"] == ""]
        spans = file.spans.loc[live.index]
        depth = (spans["top_m"] * spans["amount"]).groupby(level=0).sum()[live.index]
        own = pd.Series(depth.to_numpy(), index=live["time"].to_numpy())
        known = pd.concat([self._seen.get(animal), own])
        again = known.index.duplicated()
        self._seen[animal] = first = known[~again]
        for line in live["line"][~np.isclose(first[own.index], own)][:1]:
            raise InputError(
                f"{file.label}, line {line}: an earlier record has the same time but another "
                "depth.\nTell animals apart in an individual column, and check that the times "
                "have kept their seconds."
            )
        _leave_out(records, records.index.isin(live.index[again[-len(own) :]]), "repeated")

    def _leave_out_released(self, file: DepthFile, records: pd.DataFrame, animal: str) -> None:
        release = self.releases.get(animal, self.releases.get(""))
        if release is not None:
            self.notes.append(f"{animal} was released at {shown(release)}, as given.")
        elif file.layout in (SERIES, HISTOS):
            release = tags.release_beside(file.path, animal, self.notes)
            if release is None:
                self.notes.append(
                    f"No release is known for tag {animal}, so its whole record was used. Put "
                    "its Summary file beside its depths, or give release."
                )
        if release is not None:
            _leave_out(records, records.get("end", records["time"]) > release, "after release")

    def _look_for_drifting(self, file: DepthFile, records: pd.DataFrame, animal: str) -> None:
        """A tag reports its release only once it has floated for some days."""
        live = records[records["fate"] == ""]
        spans = file.spans.loc[live.index]
        deep = spans["amount"].where(spans["bottom_m"] > _SURFACE_M, 0).groupby(level=0).sum()
        afloat = live[live["time"] > live["time"][deep[live.index] > 0].max()]
        if afloat["hours"].sum() >= _ADRIFT_HOURS:
            message = (
                f"{file.label}: from {shown(afloat['time'].min())} to its end, the record of "
                f"{animal} stays within {_SURFACE_M} m of the surface, as a tag does that has "
                f"come off. Those {afloat['hours'].sum():,.0f} hours were used. To leave them "
                "out, give the time of the animal's last record as release."
            )
            self.notes.append(warn(message))

    def _add_daylight(self, file: DepthFile, records: pd.DataFrame, animal: str) -> None:
        track = self._track(file, records, animal)
        _leave_out(records, ~sun.within_reach(track, records["time"].to_numpy()), "no position")
        live = records["fate"] == ""
        records.loc[live, "daylight"] = sun.daylight_share(records[live], track)
        mixed = records["daylight"].between(0, 1, inclusive="neither")
        if self.straddling == "omit":
            _leave_out(records, mixed, "straddles day and night")
        elif mixed.any():
            _leave_out(records, mixed, STRADDLING)
            message = (
                f"{file.label}: {mixed.sum():,} of {counted(live.sum(), 'period')} straddle day "
                "and night and cannot be split. Each one's histogram stands for both, which "
                'hides any difference between them. Use Series, or straddling="omit".'
            )
            self.notes.append(warn(message))

    def _track(self, file: DepthFile, records: pd.DataFrame, animal: str) -> pd.DataFrame:
        if self.place is not None:
            ends = records["time"].agg(["min", "max"])
            return pd.DataFrame({"time": ends, "lon": self.place[0], "lat": self.place[1]})
        if self.tracks is not None:
            track = _own_track(self.tracks, records["individual"].iloc[0], animal)
        else:
            track = records.reindex(columns=["time", "lon", "lat"]).dropna()
        if track.empty:
            track = tags.track_beside(file.path, animal, self.notes)
        if track is None:
            raise InputError(
                f"{file.label} has no positions for {animal}, and no GPE3 file of that tag lies "
                "beside it, so day cannot be told from night.\n"
                "Give positions: a (lon, lat) pair, or a table of time, lon and lat."
            )
        gap_days = track["time"].sort_values().diff().max() / (24 * _HOUR) if len(track) > 1 else 0
        if gap_days > _LONG_GAP_DAYS:
            self.notes.append(f"{animal}'s positions were interpolated over {gap_days:.0f} days.")
        return track


def _own_track(tracks: pd.DataFrame, name: str, animal: str) -> pd.DataFrame:
    known = tracks["individual"].unique()
    if len(known) == 1 and not (name and known[0]):
        return tracks
    own = tracks[tracks["individual"].isin([one for one in known if fold(one) == fold(name)])]
    if own.empty:
        raise InputError(
            f"positions has no usable fix of {animal}; it has {listed(known) or 'none at all'}.\n"
            "Give the depths and the positions the same names in an individual column."
        )
    return own


def _hours(records: pd.DataFrame) -> Any:
    """The time until the next record; across a gap, the usual interval around it."""
    if "end" in records:
        return (records["end"] - records["time"]) / _HOUR
    times = pd.Series(records["time"].dropna().unique())
    step = -times.diff(-1) / _HOUR
    usual = step.rolling(_NEIGHBOURS, center=True, min_periods=1).median()
    hours = step.where(step <= _LONGEST_IN_INTERVALS * usual, usual)
    return hours.set_axis(times).reindex(records["time"]).to_numpy()


def _leave_out(records: pd.DataFrame, which: Any, fate: str) -> None:
    records.loc[(records["fate"] == "") & which, "fate"] = fate
