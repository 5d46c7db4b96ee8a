"""Results to standard output, and everything else to standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from pelagrid.cli.options import OutputFormat
from pelagrid.errors import WARNING_PREFIX

if TYPE_CHECKING:
    import pandas as pd

# A name from a file must not be able to steer the terminal.
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_AMOUNTS = re.compile(r"effort|catch.*|.*_km2|rows|records")
_MOST_ROWS, _ROWS_OF_A_LONG_TABLE = 2000, 100


def tell(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def printable(text: str) -> str:
    return _CONTROLS.sub(" ", text)


def tell_notes(notes: Iterable[str]) -> None:
    """Assumptions first and warnings last, where they are seen."""
    ordered = sorted(notes, key=lambda note: note.startswith(WARNING_PREFIX))
    tell(*(note if note.startswith(WARNING_PREFIX) else f"Note: {note}" for note in ordered))


def tell_ledger(ledger: pd.DataFrame) -> None:
    from pelagrid.layers.ledger import summary

    tell(*(f"Ledger: {sentence}" for sentence in summary(ledger)))


def show(table: pd.DataFrame, output_format: OutputFormat) -> None:
    if output_format is OutputFormat.table:
        print(aligned(table.head(_ROWS_OF_A_LONG_TABLE) if len(table) > _MOST_ROWS else table))
        if len(table) > _MOST_ROWS:
            tell(
                f"These are the first {_ROWS_OF_A_LONG_TABLE} of {len(table):,} rows. "
                "--format csv prints them all."
            )
        return
    from pelagrid.write.tables import csv_text, json_text

    print(csv_text(table) if output_format is OutputFormat.csv else json_text(table), end="")


def aligned(table: pd.DataFrame) -> str:
    """A table in columns. No figure is ever cut short to fit the terminal."""
    columns = []
    for name, values in table.items():
        texts = [str(name), *(_cell(str(name), value) for value in values.astype(object))]
        width = max(map(len, texts))
        pad = str.rjust if values.dtype.kind in "iuf" else str.ljust
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _cell(column: str, value: object) -> str:
    import pandas as pd

    from pelagrid.layers.ledger import amount

    if pd.isna(value):
        return "-"
    if isinstance(value, int | float) and _AMOUNTS.fullmatch(column):
        return amount(value)
    if isinstance(value, float):
        return f"{value:g}" if column in ("lon", "lat") else f"{value:.6f}"
    return printable(str(value)).replace("\n", " ")
