"""The account of what became of every point."""

import pandas as pd

from pelagrid.layers.ledger import READ
from pelagrid.layers.screening.decisions import ANALYST
from pelagrid.layers.screening.flags import DECISIONS, SEPARATOR

UNSCREENED = "unscreened"
BY_ANALYST = "decided by the analyst"
_FATES = (READ, *DECISIONS, UNSCREENED)


def point_ledger(frame: pd.DataFrame) -> pd.DataFrame:
    """For each file, the rows read, and then the rows of each decision and first flag."""
    known = [name for name in ("file", "decision", "decided_by", "flags") if name in frame]
    kinds = frame.groupby(known, observed=True).size().reset_index(name="rows")
    kinds[known] = kinds[known].astype(str)
    fates = kinds.assign(fate=UNSCREENED, reason="")
    if "decision" in frame:
        first_flags = kinds["flags"].map(lambda text: text.partition(SEPARATOR)[0])
        reason = first_flags.where(kinds["decided_by"] != ANALYST, BY_ANALYST)
        fates = kinds.assign(fate=kinds["decision"], reason=reason)
    lines = pd.concat([kinds.assign(fate=READ, reason=""), fates])
    ledger = lines.groupby(["file", "fate", "reason"], as_index=False, sort=False)[["rows"]].sum()
    order = ledger.assign(
        file=pd.factorize(ledger["file"])[0], fate=ledger["fate"].map(_FATES.index)
    )
    return ledger.loc[order.sort_values(["file", "fate", "reason"]).index].reset_index(drop=True)
