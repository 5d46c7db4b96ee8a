"""What each catch record and each point says about one species."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from pelagrid.errors import warn
from pelagrid.layers import ledger
from pelagrid.layers.catch import Catch
from pelagrid.layers.points import Points
from pelagrid.layers.records import SQUARE
from pelagrid.names import listed
from pelagrid.taxa import Taxon


class State(IntEnum):
    """What is known of a cell. The strongest evidence decides."""

    no_data = 0
    not_recorded = 1
    unconfirmed = 2
    present = 3


@dataclass(frozen=True, eq=False)
class Evidence:
    """Records that each support a `state`, and the ledger lines of those that support none.

    Besides its square, file, fleet and year, a record has the number of `records` that it counts
    as, and a column of catch for each unit.
    """

    records: pd.DataFrame
    lines: list[pd.DataFrame]
    notes: list[str]


def catch_evidence(catch: Catch, taxon: Taxon) -> Evidence:
    """Positive catches show presence. Other fishing counts if its file reports on the species."""
    notes = []
    # A genus takes in its species' columns, but a species never takes its genus's.
    names = [name for name in catch.species if taxon.relation(name) == "same"]
    for file, reported in catch._species.items():
        if not set(reported) & set(names):
            has = f"It has {listed(reported, most=40)}." if reported else "It has no catch."
            notes.append(
                warn(f"{file} has no column or rows for {taxon.name}, so it adds nothing. {has}")
            )
            is_silent = (catch._records["file"] == file).to_numpy()
            catch = catch._without(is_silent, ledger.FILTERED, "no column or rows for the species")
    catch = catch._usable()
    catches = catch._selected_catches()
    own = catches[catches["species"].isin(names)]
    amounts = own.groupby(["record", "unit"], observed=True)["catch"].sum().unstack(fill_value=0)
    amounts.columns = [f"catch_{unit}" for unit in amounts.columns]

    records = catch._records
    is_unknown = records["catch_withheld"] & ~records.index.isin(amounts.index)
    catch = catch._without(is_unknown.to_numpy(), ledger.FILTERED, "the catch is withheld")
    records = catch._records
    has_fished = (
        (records["effort"] > 0) | records["withheld"] | records.index.isin(catches["record"])
    )
    catch = catch._without(~has_fished.to_numpy(), ledger.FILTERED, "no fishing")

    records = catch._records
    is_positive = records.index.isin(amounts.index)
    evidence = records[[*SQUARE, "file", "fleet", "year", "rows"]].assign(
        state=np.where(is_positive, State.present, State.not_recorded),
        # A stratum that is given in numbers and again in weight is one record.
        records=records["rows"] * ~records["repeated"],
    )
    return Evidence(evidence.join(amounts), list(catch._lines), notes)


def point_evidence(points: Points, years: Sequence[int] | None) -> Evidence:
    """Accepted points show presence, and those in review leave it unconfirmed."""
    frame = points._frame
    records = frame[["file", "year"]].assign(
        west=frame["lon"], south=frame["lat"], width=0.0, height=0.0, rows=1, records=1
    )
    records["state"] = np.where(frame["decision"] == "accept", State.present, State.unconfirmed)
    dropped = (frame["decision"] == "reject").to_numpy()
    lines = [ledger.row_entries(records, ledger.READ)]
    rejected = points.ledger.query("fate == 'reject'")
    lines.append(rejected.assign(fate=ledger.FILTERED, reason="rejected: " + rejected["reason"]))
    if years is not None:
        for reason, others in (
            ("no year", frame["year"] == 0),
            ("another year", ~frame["year"].isin(years)),
        ):
            left_out = others.to_numpy() & ~dropped
            lines.append(ledger.row_entries(records, ledger.FILTERED, reason, left_out))
            dropped = dropped | left_out
    return Evidence(records[~dropped], lines, [])
