"""Run an assessment file, or run a result again from its own record."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from pelagrid.assessment import record as recording
from pelagrid.assessment.contents import Contents, Part
from pelagrid.assessment.mistakes import as_keys
from pelagrid.assessment.plan import Plan, folder_name, read_plan
from pelagrid.assessment.rerun import Earlier, is_result
from pelagrid.assessment.result import Assessment
from pelagrid.assessment.steps.base import Shared, StockRun
from pelagrid.assessment.steps.registry import STEPS
from pelagrid.draw.formats import FigureFiles
from pelagrid.errors import InputError, OutputError
from pelagrid.layers.range_folder import check_dropped_extensions, check_no_decision_is_lost
from pelagrid.parallel import using
from pelagrid.write.folder import read_record, result_folder

Progress = Callable[[str, int, int], object]
COPY_NAME = "assessment.toml"


def run_assessment(
    source: str | os.PathLike[str],
    *,
    out: str | os.PathLike[str],
    overwrite: bool = False,
    figure_format: str | Sequence[str] | None = None,
    width_cm: float | None = None,
    workers: int | str = 1,
    scheduler: Any = None,
    progress: Progress | None = None,
) -> Assessment:
    """Check an assessment file, run it, and write its folder with the report.

    Parameters
    ----------
    source
        A TOML file. Or the folder of an earlier assessment, which is run again from its record;
        the notes then say which inputs have changed.
    out
        The result folder. It appears whole or not at all.
    overwrite
        Replace an earlier result, unless decisions in a `points.csv` would be lost.
    figure_format, width_cm
        In place of those under `[figures]` in the file.
    workers, scheduler
        As in `availability`: they share out the species of a stock that has several.
    progress
        Called before each step with its description, the steps done and the steps in all.

    Raises
    ------
    InputError
        With every mistake in the file, before any work; or naming the step that failed.
    """
    plan = Earlier.at(source).plan() if is_result(source) else read_plan(Path(source).expanduser())
    figures = {"figure_format": figure_format, "width_cm": width_cm}
    with using(workers, scheduler):
        return run_plan(plan, out=out, overwrite=overwrite, progress=progress, **figures)


def run_plan(
    plan: Plan,
    *,
    out: str | os.PathLike[str],
    overwrite: bool,
    figure_format: Any,
    width_cm: Any,
    progress: Progress | None,
) -> Assessment:
    from pelagrid.assessment.report import write_report

    asked = plan.head.figures
    figures = FigureFiles.checked(
        figure_format or asked.figure_format, asked.width_cm if width_cm is None else width_cm
    )
    destination, tell = Path(out).expanduser(), progress or (lambda *_: None)
    total = sum(len(stock.sections) for stock in plan.stocks) + 1
    record: dict[str, Any] = {"kind": "assessment"}
    with result_folder(out, overwrite=overwrite, record=record) as folder:
        inputs, shared = recording.describe_inputs(plan), Shared(folder, figures)
        _check_decisions_of_dropped_extensions(plan, destination)
        parts = []
        for done, stock in enumerate(_steps(plan, shared)):
            tell(f"{stock.name}: {stock.step}", done, total)
            parts += _run_step(stock, destination)
        tell("report", total - 1, total)
        record |= {
            "options": recording.options_of(plan, shared),
            "sources": list(recording.source_entries(plan, inputs, shared, destination)),
            "notes": plan.notes,
            "stocks": recording.stock_entries(plan, parts, folder),
            "tables": recording.write_tables(shared),
            "assessment_name": plan.name,
            "assessment_text": plan.text,
        }
        (folder / COPY_NAME).write_bytes(plan.text.encode("utf-8"))
        write_report(_contents(plan, parts, record["sources"]), folder)
    return Assessment(destination, read_record(destination))


def _steps(plan: Plan, shared: Shared) -> Iterator[StockRun]:
    """Each stock's run, once at each of its steps."""
    for stock in plan.stocks:
        run = StockRun(stock, shared, folder_name(stock.name))
        for run.step in stock.sections:
            yield run


def _run_step(stock: StockRun, destination: Path) -> list[Part]:
    try:
        part = STEPS[stock.step].run(stock.sections[stock.step], stock)
    except InputError as error:
        place = f"Stock {stock.name}, section {stock.step}"
        raise InputError(f"{place}: {as_keys(str(error))}") from error
    if stock.step == "extension":
        earlier = destination / stock.folder_name / stock.step
        _keep_decisions(earlier, stock.results["extension"]._run)
    if part is None:
        return []
    if part.ledger is not None:
        ledger = part.ledger.copy()
        ledger.insert(0, "section", stock.step)
        stock.add_table("ledger", ledger, "")
    return [part]


def _check_decisions_of_dropped_extensions(plan: Plan, destination: Path) -> None:
    stocks = [stock for stock in plan.stocks if "extension" in stock.sections]
    kept = [destination / folder_name(stock.name) / "extension" for stock in stocks]
    check_dropped_extensions(destination, kept=kept)


def _keep_decisions(folder: Path, run: Any) -> None:
    try:
        check_no_decision_is_lost(folder, run)
    except OutputError as error:
        cause = str(error).splitlines()[0]
        raise OutputError(
            f"{cause}\nMove it beside the assessment file and name it there as the extension's "
            "decisions, or choose another folder."
        ) from error


def _contents(plan: Plan, parts: Sequence[Part], sources: Sequence[Mapping[str, Any]]) -> Contents:
    return Contents(
        plan.head.title,
        plan.head.description,
        {stock.name: stock.title for stock in plan.stocks},
        tuple(parts),
        pd.DataFrame(sources, columns=["name", "role", "layout", "sha256", "citation"]),
        plan.text,
        plan.notes,
    )
