"""What an assessment's folder says of the run: its tables, its inputs and its options."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from pelagrid.assessment.contents import Part
from pelagrid.assessment.inputs import relative_path
from pelagrid.assessment.plan import Plan, folder_name
from pelagrid.assessment.steps.base import Shared, paths_in
from pelagrid.layers.records import ALL
from pelagrid.layers.source import Source
from pelagrid.names import listed
from pelagrid.overlap.strata import BY_COLUMNS
from pelagrid.read.files import describe
from pelagrid.write.record import RECORD_NAME
from pelagrid.write.tables import write_csv


def describe_inputs(plan: Plan) -> dict[Path, tuple[str, Source]]:
    """Each input file's checksum, with the sections that name it."""
    roles: dict[Path, dict[str, None]] = {}
    for stock in plan.stocks:
        for role, value in (*stock.settings, *stock.sections.items()):
            for path in paths_in(value):
                roles.setdefault(path, {})[role] = None
    return {path: (listed(names), describe(path)) for path, names in roles.items()}


def source_entries(
    plan: Plan, inputs: Mapping[Path, tuple[str, Source]], shared: Shared, out: Path
) -> Iterator[dict[str, Any]]:
    """The inputs, with the layouts and citations that reading them brought to light."""
    for path, (role, source) in inputs.items():
        read = [one for _, one in shared.sources if one.path == source.path]
        written_as = [text for text, found in plan.paths.items() if found == path]
        cited = [*map(plan.head.citations.get, written_as), *(one.citation for one in read)]
        citations = dict.fromkeys(filter(None, cited))
        layout = listed(dict.fromkeys(one.layout for one in read if one.layout))
        entry = vars(replace(source, layout=layout, citation="\n".join(citations) or None))
        yield {
            "role": role,
            **{key: value for key, value in entry.items() if key != "options"},
            "relative_path": relative_path(str(source.path), out),
            "written_as": written_as,
        }


def write_tables(shared: Shared) -> dict[str, Any]:
    """Write the top-level tables, and say which of their columns are text."""
    entries = {}
    for name, frames in shared.tables.items():
        # As objects, whole numbers stay whole where another stock lacks their column.
        table = pd.concat([frame.astype(object) for frame in frames], ignore_index=True)
        if name in ("availability", "sensitivity"):
            table = _with_strata_first(table)
        write_csv(table, shared.folder / f"{name}.csv")
        texts = [c for c, values in table.items() if any(isinstance(v, str) for v in values)]
        entries[name] = {"text_columns": texts}
    return entries


def _with_strata_first(table: pd.DataFrame) -> pd.DataFrame:
    """A stock that is not split by a column that another is split by has it pooled."""
    by = [column for column in table if column in ("zone", *BY_COLUMNS)]
    by.sort(key=lambda column: column != "zone")
    table[by] = table[by].where(table[by].notna(), ALL)
    first = [*(column for column in ("stock", "species", "threshold") if column in table), *by]
    return table[[*first, *(column for column in table if column not in first)]]


def options_of(plan: Plan, shared: Shared) -> dict[str, Any]:
    """The file's keys, with every default filled in."""
    figures = {"figure_format": shared.figures.endings, "width_cm": shared.figures.width_cm}
    stocks = {s.name: _plain(s.settings) | _plain(s.sections) for s in plan.stocks}
    return _plain(plan.head) | {"figures": figures, "stocks": stocks}


def stock_entries(plan: Plan, parts: Sequence[Part], folder: Path) -> dict[str, Any]:
    """What each step found and assumed, and the options as it settled them."""
    entries: dict[str, Any] = {
        stock.name: {"title": stock.title, "folder": folder_name(stock.name), "steps": {}}
        for stock in plan.stocks
    }
    for part in parts:
        entry = entries[part.stock]
        entry["steps"][part.kind] = {
            "findings": part.findings,
            "notes": part.notes,
            "options": _plain(part.options),
            "is_result": (folder / entry["folder"] / part.kind / RECORD_NAME).is_file(),
        }
    return entries


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return {key: _plain(item) for key, item in dict(value).items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
