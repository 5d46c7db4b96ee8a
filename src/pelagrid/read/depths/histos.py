"""The time-at-depth rows of a Wildlife Computers Histos file."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pelagrid.names import fold, listed
from pelagrid.read.depths import columns
from pelagrid.read.table import Header, Rows

_DAY_MS = 86_400_000


def bin_columns(header: Header) -> list[str]:
    found = (re.fullmatch(r"\s*bin[\s._]*(\d+)\s*", name, re.IGNORECASE) for name in header.columns)
    return [name[0] for name in sorted(filter(None, found), key=lambda name: int(name[1]))]


def read(rows: Rows, roles: columns.Roles, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The records and spans of a `DepthFile`."""
    types = rows.text("HistType")
    kind = np.array([fold(name).upper() for name in types.categories], dtype=str)[types.codes]
    values = _bins(rows)
    time, tags = columns.times(rows, {"date": "Date"}), columns.individuals(rows, roles)
    total = np.nansum(values, axis=1)
    reasons = {
        "bin limits": np.char.endswith(kind, "LIMITS"),
        "not time at depth": kind != "TAD",
        "no depth": total == 0,
        "no time": np.isnat(time),
    }
    fate = np.select(list(reasons.values()), list(reasons), "")
    for index in np.flatnonzero((fate == "") & (values < 0).any(axis=1))[:1]:
        raise rows.error(index, "a share of time is negative.", "Correct it, or delete the row.")
    end, spans = time.copy(), [pd.DataFrame(columns=["top_m", "bottom_m", "amount"], dtype=float)]
    for tag in dict.fromkeys(tags[fate == ""]):
        used = np.flatnonzero((tags == tag) & (fate == ""))
        edges = _edges(rows, values, (tags == tag) & (kind == "TADLIMITS"), used)
        shares = np.nan_to_num(values[used, : len(edges) - 1]) / total[used, None]
        period, level = np.indices(shares.shape).reshape(2, -1)
        bins = {"top_m": edges[level], "bottom_m": edges[level + 1], "amount": shares.ravel()}
        spans.append(pd.DataFrame(bins, index=used[period]))
        starts = time[(tags == tag) & np.isin(kind, ["TAD", "TAT"]) & ~np.isnat(time)]
        end[used], hours = _ends(time[used], starts)
        notes.append(f"tag {tag}'s periods were taken to last {hours:g} hours, from their dates.")
    return pd.DataFrame({"fate": fate, "time": time, "end": end}), pd.concat(spans)


def _bins(rows: Rows) -> NDArray[np.float64]:
    """Each row's values. A limit of ">1000" after 1000 only names the bin with no bottom."""
    bins = [np.full(len(rows), np.nan)]
    for name in bin_columns(rows.header):
        rows, is_open = rows.without_sign(name, "%")[0].without_sign(name, ">")
        values = rows.numbers(name)
        for index in np.flatnonzero(is_open & (values != bins[-1]))[:1]:
            cause = f"{name} is >{values[index]:g}, but the bin before it does not end there."
            raise rows.error(index, cause, "Correct that row.")
        bins.append(np.where(is_open, np.nan, values))
    return np.column_stack(bins[1:])


def _edges(
    rows: Rows, values: NDArray[np.float64], is_limits: NDArray[np.bool_], used: NDArray[np.intp]
) -> NDArray[np.float64]:
    """The edges of a tag's bins. One more bin, with no bottom, lies below the last limit."""
    known = ~np.isnan(values[is_limits])
    for index in np.flatnonzero(is_limits)[(known[:, 1:] > known[:, :-1]).any(axis=1)][:1]:
        raise rows.error(index, "a bin limit is missing.", "Complete the TADLIMITS row.")
    limits = {tuple(row[~np.isnan(row)]) for row in values[is_limits]}
    if len(limits) != 1:
        raise rows.error(
            used[0],
            f"this tag has {len(limits) or 'no'} TADLIMITS rows, so its depth bins are unknown.",
            "Keep one such row, with the deep edge of each bin in Bin1, Bin2 and so on.",
        )
    edges = np.array([0, *limits.pop(), np.inf])
    if (np.diff(edges)[1:] <= 0).any() or edges[1] < 0 or len(edges) < 3:
        cause = f"the bin limits ({listed(edges[1:-1])}) do not grow downwards."
        raise rows.error(int(is_limits.argmax()), cause, "Correct that row.")
    for index in used[(values[used, len(edges) - 1 :] > 0).any(axis=1)][:1]:
        raise rows.error(index, "there are more bins than limits.", "Complete the TADLIMITS row.")
    return edges[: values.shape[1] + 1]


def _ends(
    time: NDArray[np.datetime64], starts: NDArray[np.datetime64]
) -> tuple[NDArray[np.datetime64], float]:
    """When each period ends, and the hours in a whole one. The first starts at deployment."""
    starts = np.unique(starts)
    length = np.gcd.reduce(np.diff(starts[1:]).astype(np.int64), initial=_DAY_MS)
    step = np.timedelta64(int(length), "ms")
    return time + step - (time - starts[-1]) % step, length / 3_600_000
