"""Correlated normal draws."""

from collections.abc import Sequence

import numpy as np

from pelagrid.errors import InputError
from pelagrid.models.checks import Floats

ROUNDING_SLACK = 0.01


def normal_factor(
    field: str, errors: Sequence[float], correlations: Sequence[float] | float
) -> tuple[Floats, list[str]]:
    """The matrix that gives standard normals these errors and correlations, and any note.

    `correlations` is the upper triangle, row by row.
    """
    upper = np.zeros((len(errors), len(errors)))
    upper[np.triu_indices(len(errors), k=1)] = correlations
    values, vectors = np.linalg.eigh(upper + upper.T + np.eye(len(errors)))
    if values[0] <= -ROUNDING_SLACK:
        raise InputError(
            f"{field} contradict each other: their matrix has an eigenvalue of {values[0]:.3g}.\n"
            "Check their signs and order."
        )
    note = f"{field} have an eigenvalue of {values[0]:.2g}, as rounding can cause; it was set to 0."
    # The symmetric root does not depend on the signs that LAPACK gives the eigenvectors.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(errors)[:, None] * root, [note] if values[0] < -1e-12 else []
