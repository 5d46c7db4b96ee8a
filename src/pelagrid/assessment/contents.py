"""What a finished assessment holds, in the one form that its report is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    """A table to show. `file` is the CSV file that holds all of it, relative to the folder."""

    caption: str
    frame: pd.DataFrame
    file: str | None = None


@dataclass(frozen=True)
class Figure:
    """A figure that has been saved. `file` is its PNG, relative to the folder."""

    caption: str
    file: str


@dataclass(frozen=True, eq=False)
class Part:
    """One step's results for one stock.

    `kind` is its section of the assessment file: "extension", "availability", "sensitivity",
    "presence", or a model's name. `findings` are plain sentences, the weightiest first.
    """

    stock: str
    kind: str
    title: str
    findings: tuple[str, ...] = ()
    figures: tuple[Figure, ...] = ()
    tables: tuple[Table, ...] = ()
    ledger: pd.DataFrame | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Contents:
    """`stocks` gives each stock's heading, in order. `sources` has a row for each input file, with
    the columns name, role, layout, sha256 and citation. `notes` are about the whole run.
    """

    title: str
    description: str
    stocks: Mapping[str, str]
    parts: tuple[Part, ...]
    sources: pd.DataFrame
    assessment_text: str
    notes: tuple[str, ...] = ()
