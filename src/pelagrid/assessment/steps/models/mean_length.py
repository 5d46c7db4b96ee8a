"""The `mean_length` section."""

from typing import Any

from pelagrid.assessment.contents import Part
from pelagrid.assessment.steps.base import Section, Step, Stock, StockRun
from pelagrid.assessment.steps.models import common
from pelagrid.assessment.steps.models.life_history import life_of
from pelagrid.errors import InputError
from pelagrid.models import checks, mean_length_mortality
from pelagrid.models.mean_length import MeanLengthMortality
from pelagrid.names import listed

_TRAITS = ("linf", "k", "m")
_SHOWN = ["n", "mean_length_cm", "z", "f", "f_low", "f_high", "f_over_m", "flag"]


def _inherited(section: Section, stock: Stock) -> dict[str, Any]:
    missing, life = [name for name in _TRAITS if name not in section.given()], life_of(stock)
    if not missing:
        return {}
    if life is None:
        raise InputError(
            f"{listed(missing)} must be given.\nOr give the stock a life_history section."
        )
    traits = {"linf": life.history.linf, "k": life.history.k, "m": life.adult_mortality}
    return {name: traits[name] for name in missing}


def _check(section: Section, stock: Stock) -> None:
    inputs = common.seeded(section, stock) | _inherited(section, stock)
    checks.draw_count(inputs.get("draws", 0))
    inputs["draws"] = 0
    mean_length_mortality(**inputs)


def _run(section: Section, run: StockRun) -> Part:
    taken = _inherited(section, run.stock)
    result = MeanLengthMortality(mean_length_mortality(**common.seeded(section, run.stock) | taken))
    table = result.table
    shown = table[[*result.options["by"], *_SHOWN]]
    return common.part(
        run,
        "Fishing mortality from mean length",
        result,
        figures=[
            common.figure(run, result, "f", "Fishing mortality from the catch's mean length.")
        ],
        tables=[run.add_table("mean_length", table, "Mean length and mortality.", shown=shown)],
        notes=[f"The life history gave {listed(taken)}, without uncertainty."] if taken else [],
    )


STEP = Step(
    "mean_length",
    common.section_of(
        mean_length_mortality, optional=_TRAITS, lengths=common.PathOrValues, column=str
    ),
    _run,
    check=common.quietly(_check),
    figures=("f",),
)
