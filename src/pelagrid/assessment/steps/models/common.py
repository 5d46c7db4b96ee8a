"""What the model steps share: sections made from signatures, trial runs, and parts."""

import inspect
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo, create_model

from pelagrid.assessment.contents import Figure, Part, Table
from pelagrid.assessment.steps.base import Section, Stock, StockRun, locate
from pelagrid.errors import PelagridWarning
from pelagrid.models.result import ModelResult
from pelagrid.names import is_number, listed

_WORDS = {
    "adult_mortality": "an adult natural mortality",
    "alpha_hat": "an α̂",
    "ratio": "an F_MSY/M",
    "selectivity_shape": "the shape of selectivity",
    "linf": "an L∞",
    "k": "a growth rate k",
    "l0": "a length at birth",
    "l50": "a length at maturity",
    "m": "a natural mortality",
    "lw_a": "a length–weight factor",
    "lw_b": "a length–weight exponent",
}


def in_prose(inputs: Mapping[str, Any]) -> str:
    """Inputs that one section took from another, in a reader's words."""
    return listed(
        f"{_WORDS[key]} of {value:.4g}" if is_number(value) else _WORDS[key]
        for key, value in inputs.items()
    )


def located(value: object, info: ValidationInfo) -> object:
    """Text as the file that it names, also within a list. Anything else stays as it is."""
    if isinstance(value, list):
        return [located(item, info) for item in value]
    return locate(value, info) if isinstance(value, str) else value


PathOrValues = Annotated[Any, PlainValidator(located)]


def section_of(
    *functions: Callable[..., Any],
    without: Collection[str] = (),
    optional: Collection[str] = (),
    **types: Any,
) -> type[Section]:
    """A section whose keys are the functions' arguments, and any others that `types` names.

    The values are left for the model to check. A key is required if its argument is, unless it
    is `optional` because an earlier step can supply it.
    """
    fields: dict[str, Any] = {}
    for function in functions:
        for name, argument in inspect.signature(function).parameters.items():
            is_required = argument.default is argument.empty and name not in optional
            if name not in ("self", *without):
                fields[name] = (types.pop(name, Any), ... if is_required else None)
    fields |= {name: (kind, None) for name, kind in types.items()}
    return create_model(functions[0].__name__, __base__=Section, **fields)


def seeded(section: Section, stock: Stock) -> dict[str, Any]:
    """The section's keys, with the file's seed unless it has its own."""
    return {"seed": stock.seed} | section.given()


def quietly(trial: Callable[[Any, Stock], object]) -> Callable[[Any, Stock], None]:
    """A step's check, from a trial run of its model. Warnings wait for the real run."""

    def check(section: Section, stock: Stock) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PelagridWarning)
            trial(section, stock)

    return check


def figure(
    run: StockRun, result: ModelResult, kind: str, caption: str, *, name: str | None = None
) -> Figure:
    """Save one of a result's plots, by default under the name of its kind."""
    return run.save_figure(name or kind, partial(result.plot, kind), caption)


def part(
    run: StockRun,
    title: str,
    result: ModelResult,
    *,
    figures: Iterable[Figure],
    tables: Iterable[Table],
    notes: Iterable[str] = (),
    findings: Iterable[str] | None = None,
) -> Part:
    """Keep a model's result for later steps, and lay it out for the report."""
    run.results[run.step] = result
    return Part(
        run.name,
        run.step,
        title,
        findings=tuple(result._findings() if findings is None else findings),
        figures=tuple(figures),
        tables=tuple(tables),
        options=result.options,
        notes=(*notes, *result.notes),
    )
