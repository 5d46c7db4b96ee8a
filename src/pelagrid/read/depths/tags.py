"""Where tagged animals were, and when their tags came off."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pelagrid.errors import InputError
from pelagrid.names import as_list, counted, fold, listed
from pelagrid.read.beside import tables_beside
from pelagrid.read.depths import columns
from pelagrid.read.table import Header, Table, UnrecognisedTable, open_tables


def read_tracks(source: Any, notes: list[str]) -> pd.DataFrame:
    """The `individual`, `time`, `lon`, `lat` and `file` of the usable fixes in tables or Points."""
    tracks = []
    for part in as_list(source):
        part = _usable(part.to_dataframe(), notes) if hasattr(part, "to_dataframe") else part
        try:
            tracks += [_track(table, notes) for table in open_tables(part, recognise=_is_track)]
        except UnrecognisedTable as error:
            raise InputError(f"{error}\npositions needs the columns time, lon and lat.") from None
    return pd.concat(tracks, ignore_index=True)


def track_beside(path: Path | None, tag: str, notes: list[str]) -> pd.DataFrame | None:
    """The tag's GPE3 track, from the same folder or archive as its depths."""
    runs: list[pd.DataFrame] = []
    for table in tables_beside(
        path, "gpe3", lambda header: header.has("Most Likely Latitude", "Ptt")
    ):
        track = _track(table, [])
        track = track[track["individual"].map(fold) == fold(tag)]
        if len(track) and not any(_same_fixes(track, run) for run in runs):
            runs.append(track)
    if len(runs) > 1:
        raise InputError(
            f"Tag {tag} has several GPE3 runs: {listed(run['file'].iloc[0] for run in runs)}.\n"
            "Give the one that you trust as positions."
        )
    if runs:
        notes.append(f"Tag {tag}'s positions are from {runs[0]['file'].iloc[0]}, found beside it.")
    return runs[0] if runs else None


def release_beside(path: Path | None, tag: str, notes: list[str]) -> np.datetime64 | None:
    """The tag's release, from a Summary file in the same folder or archive."""
    found: dict[np.datetime64, str] = {}
    for table in tables_beside(path, "summary", lambda header: header.has("ReleaseDate", "Ptt")):
        rows = table.read(["ReleaseDate", "Ptt"])
        dates = zip(rows.text("Ptt"), columns.times(rows, {"date": "ReleaseDate"}), strict=True)
        found |= {t: table.label for ptt, t in dates if fold(ptt) == fold(tag) and not np.isnat(t)}
    if len(found) > 1:
        raise InputError(
            f"Tag {tag} has several release dates: {listed(map(columns.shown, found))}.\n"
            "Give the right one as release."
        )
    for when, label in found.items():
        notes.append(f"Tag {tag} was released at {columns.shown(when)}, according to {label}.")
    return next(iter(found), None)


def given_releases(release: Any) -> dict[str, np.datetime64]:
    """The `release` option by animal, where "" stands for them all."""
    if release is None:
        return {}
    given = release if isinstance(release, Mapping) else {"": release}
    return {str(animal): _moment(when) for animal, when in given.items()}


def _moment(when: Any) -> np.datetime64:
    if re.match(r"\d{4}-\d\d-\d\d", str(when)):
        with suppress(ValueError):
            return pd.to_datetime(str(when), utc=True).tz_localize(None).to_datetime64()
    raise InputError(f"release is {when!r}, but it must be a time such as 2020-02-03 01:00.")


def _is_track(header: Header) -> bool:
    roles = columns.find_roles(header).keys()
    return {"lon", "lat"} <= roles and bool({"date", "time"} & roles)


def _usable(points: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if not {"time", "lon", "lat"} <= set(points):
        return points
    unfit = ~(points["lon"].between(-180, 360) & points["lat"].between(-90, 90))
    if "decision" in points:
        unfit |= points["decision"] == "reject"
    elif "hidden" in points:
        unfit |= points["hidden"]
    if unfit.any():
        notes.append(f"{counted(unfit.sum(), 'rejected, hidden or impossible point')} went unused.")
    return points.loc[~unfit].filter(["individual", "time", "lon", "lat"])


def _track(table: Table, notes: list[str]) -> pd.DataFrame:
    roles = columns.find_roles(table.header)
    verdicts = {"decision": "reject", "visible": "false"}
    verdicts = {name: word for name, word in verdicts.items() if table.header.has(name)}
    rows = table.read([*roles.values(), *verdicts])
    fixes = {"individual": columns.individuals(rows, roles), "time": columns.times(rows, roles)}
    track = pd.DataFrame(fixes | columns.places(rows, roles)).assign(file=table.label)
    usable = track.notna().all(axis=1)
    for name, word in verdicts.items():
        usable &= np.array([fold(text) != word for text in rows.text(name)], dtype=bool)
    notes += table.notes
    if not usable.all():
        unused = counted((~usable).sum(), "position")
        notes.append(f"{table.label}: {unused} went unused, being incomplete, hidden or rejected.")
    return track[usable]


def _same_fixes(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    return one.drop(columns="file").equals(other.drop(columns="file"))
