"""The `inspect` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.inputs import parse_columns


def inspect(
    file: Annotated[str, Argument(metavar="FILE", help="Any input, or a result folder.")],
    species: o.Species = None,
    layer: o.Layer = None,
    square: o.Square = None,
    anchor: o.Anchor = None,
    column: o.Column = None,
    crs: Annotated[str | None, o.Option("--crs", metavar="CODE", help="Its coordinates.")] = None,
    format: o.Format = o.OutputFormat.table,
) -> None:
    """What a file is recognised as, and what is in it."""
    from pelagrid.read.survey import Hints, Survey, survey
    from pelagrid.write.record import strict_json

    if file.lower().endswith(".toml"):
        from pelagrid.assessment.plan import read_plan

        plan = read_plan(Path(file).expanduser())
        facts = {"file": plan.name, "kind": "assessment", "title": plan.head.title}
        found = Survey(facts, plan.outline(), plan.notes)
    else:
        found = survey(file, Hints(species, layer, square, anchor, parse_columns(column), crs))
    if format is o.OutputFormat.json:
        rows = found.table.astype(object).where(found.table.notna(), None).to_dict("records")
        output.say(strict_json({**found.facts, "notes": found.notes, "table": rows}), end="")
        return
    if format is o.OutputFormat.table:
        width = max(map(len, found.facts))
        for name, fact in found.facts.items():
            output.say(output.printable(f"{name:<{width}}  {fact}"))
        output.say()
    output.show(found.table, format)
    output.tell_notes(found.notes)
