"""The `run` command."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.groups import Output
from pelagrid.errors import WARNING_PREFIX, InputError

if TYPE_CHECKING:
    from pelagrid.assessment.plan import Plan
    from pelagrid.assessment.rerun import Earlier


def run(
    file: Annotated[
        str, Argument(metavar="FILE", help="An assessment file, or a result folder to run again.")
    ],
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    figure_format: o.FigureFormat = None,
    width_cm: o.WidthCm = None,
    check: Annotated[
        bool, Option("--check", help="Only check the file, or which inputs have changed.")
    ] = False,
    workers: o.Workers = "1",
    scheduler: o.Scheduler = None,
) -> None:
    """Run a whole assessment and write its report, or run any result again."""
    if out is None and not check:
        raise InputError("The results need a folder.\nGive --out DIR, or --check to run nothing.")
    from pelagrid.assessment.rerun import Earlier, is_result
    from pelagrid.parallel import using

    earlier = Earlier.at(file) if is_result(file) else None
    if earlier and check:
        output.show(earlier.table(), o.OutputFormat.table)
        earlier.check_none_is_missing()
        return
    to = Output(o.OutputFormat.table, None if check else out, overwrite, figure_format, width_cm)
    if earlier and not earlier.is_assessment:
        with using(workers, scheduler):
            _repeat(earlier, to)
        return
    from pelagrid.assessment.plan import read_plan

    plan = earlier.plan() if earlier else read_plan(Path(file).expanduser())
    output.tell_notes(plan.notes)
    if check:
        output.show(plan.outline(), o.OutputFormat.table)
        output.tell(f"{plan.name} has no mistake that shows without reading its inputs.")
    else:
        with using(workers, scheduler):
            _assess(plan, to)


def _assess(plan: Plan, to: Output) -> None:
    from pelagrid.assessment.run import run_plan

    options = {name: value for name, value in vars(to).items() if name != "format"}
    with _progress() as progress:
        assessment = run_plan(plan, progress=progress, **options)
    # The report has every note, and there can be hundreds.
    own = assessment.notes[len(plan.notes) :]
    output.tell_notes(note for note in own if note.startswith(WARNING_PREFIX))
    for stock in plan.stocks:
        lines = [stock.title, *(f"- {text}" for text in assessment.findings[stock.name])]
        output.say(output.printable("\n".join(lines)), end="\n\n")
    output.say(output.printable(str(assessment.report)))


def _repeat(earlier: Earlier, to: Output) -> None:
    from pelagrid.assessment.repeat import repeat

    result: Any = repeat(earlier)
    if earlier.record["kind"] == "extension":
        result._notes = (*earlier.notes, *result._notes)
    else:
        result._provenance = replace(result._provenance, notes=(*earlier.notes, *result.notes))
    output.tell_notes(result.notes)
    to.save(result)
    output.show(result._summary(), to.format)


@contextmanager
def _progress() -> Iterator[Callable[[str, int, int], object]]:
    """A bar on a terminal, and otherwise a line for each step."""
    if not sys.stderr.isatty():
        yield lambda step, done, total: output.tell(f"[{done + 1}/{total}] {step}")
        return
    from rich import progress as bars
    from rich.console import Console

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        bars.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("checksums", total=None)
        yield lambda step, done, total: bar.update(
            task, description=output.printable(step), completed=done, total=total
        )
