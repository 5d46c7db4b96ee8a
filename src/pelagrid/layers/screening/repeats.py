"""Rows that repeat another: those that are the same record, and those that only share a place."""

import numpy as np
import pandas as pd

from pelagrid.layers.point_records import Mask
from pelagrid.layers.screening.keys import Hashes, fingerprints, shared


def find_repeats(
    records: pd.DataFrame, hashes: Hashes, *, placed: Mask, rejected: Mask
) -> tuple[Mask, Mask]:
    """The rows that repeat a record, and the other rows that repeat a position.

    The row that stands for a set is the soundest, and so does not depend on the rows' order.
    """
    error_km = records["uncertainty_km"].to_numpy()

    def later(groups: Hashes, among: Mask, worse: Mask) -> Mask:
        rows = np.flatnonzero(among)
        rows = rows[shared(groups[rows])]
        rows = rows[np.lexsort([hashes[rows], error_km[rows], worse[rows], groups[rows]])]
        is_later = np.zeros(len(records), bool)
        is_later[rows[1:]] = groups[rows[1:]] == groups[rows[:-1]]
        return is_later

    place = fingerprints(records, ["lon", "lat"])
    moment = place + fingerprints(records, ["time"])
    animal = fingerprints(pd.DataFrame({"code": records["individual"].cat.codes}), ["code"])
    repeated = later(moment ^ animal, placed & is_tracked(records), rejected)
    has_id = (records["record_id"] != "").to_numpy()
    if has_id.any():
        ids = pd.factorize(records["record_id"])[0].astype(np.uint64)
        # Two files may both number their rows from 1, so across files the rest must agree too.
        for scope in (fingerprints(records, ["file"]), moment):
            repeated |= later(scope + ids, has_id, rejected | repeated)
    return repeated, later(place, placed & ~repeated, rejected)


def is_tracked(records: pd.DataFrame) -> Mask:
    """Whether each row names its animal and has a time of day."""
    is_timed = records["time"].notna() & ~records["time_is_date"]
    return (is_timed & (records["individual"] != "")).to_numpy()
