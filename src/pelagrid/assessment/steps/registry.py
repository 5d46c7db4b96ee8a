"""Every step, in the order in which a stock's steps run."""

from pelagrid.assessment.steps import models
from pelagrid.assessment.steps.base import Step

STEPS: dict[str, Step] = {step.name: step for step in models.STEPS}
