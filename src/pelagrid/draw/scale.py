"""Classes on a logarithmic scale, with round limits."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_MOST_CLASSES = 7
# Effort has a long tail of lightly fished cells, which would use up the classes.
_TAIL_SHARE = 0.2
_SERIES = ((1, 2, 5), (1, 3), (1,))


@dataclass(frozen=True)
class LogScale:
    """Ascending class limits. A class holds its lower limit; the first limit may be 0."""

    limits: tuple[float, ...]

    @classmethod
    def covering(cls, values: NDArray[np.float64]) -> "LogScale":
        """At most seven classes for positive values. The smallest fifth share the first."""
        low, high = np.quantile(values, _TAIL_SHARE, method="lower"), values.max()
        decades = range(int(np.floor(np.log10(low))) - 1, int(np.floor(np.log10(high))) + 2)
        for series in _SERIES:
            steps = np.array([float(f"{step}e{decade}") for decade in decades for step in series])
            first, last = np.searchsorted(steps, [low, high], side="right")
            limits = steps[first - 1 : last + 1]
            if len(limits) <= _MOST_CLASSES + 1:
                break
        limits = limits[-_MOST_CLASSES - 1 :]
        if values.min() < limits[0]:
            limits[0] = 0
        return cls(tuple(limits.tolist()))

    def __len__(self) -> int:
        return len(self.limits) - 1

    def classes(self, values: NDArray[np.float64]) -> NDArray[np.intp]:
        """The class of each value, from 0."""
        return np.searchsorted(self.limits[1:-1], values, side="right")

    @property
    def labels(self) -> list[str]:
        """The limits as short text, such as 300k and 1M."""
        return [_short(limit) for limit in self.limits]


def _short(value: float) -> str:
    if value == 0:
        return ">0"
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if value >= size:
            return f"{value / size:,g}{suffix}"
    return f"{value:g}"
