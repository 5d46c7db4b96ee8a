"""The steps that run a model, in their order."""

from pelagrid.assessment.steps.base import Step

STEPS: tuple[Step, ...] = ()
