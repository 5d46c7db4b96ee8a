"""The steps that run a model, in their order."""

from pelagrid.assessment.steps.base import Step
from pelagrid.assessment.steps.models import (
    easi_fish,
    icm,
    life_history,
    mean_length,
    reference_points,
    safe,
    unreported_catch,
)

STEPS: tuple[Step, ...] = (
    life_history.STEP,
    reference_points.STEP,
    safe.STEP,
    icm.STEP,
    easi_fish.STEP,
    mean_length.STEP,
    unreported_catch.STEP,
)
