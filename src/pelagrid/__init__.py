"""How much of a species' range is fished, and what that means for the stock.

Each name is loaded on first use, so that importing the package costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pelagrid.version import __version__ as __version__

if TYPE_CHECKING:
    from pelagrid.errors import InputError, OutputError, PelagridError, PelagridWarning
    from pelagrid.layers.effort import Effort
    from pelagrid.layers.range import Range
    from pelagrid.overlap.availability import availability
    from pelagrid.overlap.availability_result import Availability
    from pelagrid.overlap.coverage import coverage
    from pelagrid.overlap.stored import open_result
    from pelagrid.read.effort import read_effort
    from pelagrid.read.range import read_range

_HOMES = {
    "Availability": "overlap.availability_result",
    "Effort": "layers.effort",
    "InputError": "errors",
    "OutputError": "errors",
    "PelagridError": "errors",
    "PelagridWarning": "errors",
    "Range": "layers.range",
    "availability": "overlap.availability",
    "coverage": "overlap.coverage",
    "open_result": "overlap.stored",
    "read_effort": "read.effort",
    "read_range": "read.range",
}

__all__ = [
    "Availability",
    "Effort",
    "InputError",
    "OutputError",
    "PelagridError",
    "PelagridWarning",
    "Range",
    "availability",
    "coverage",
    "open_result",
    "read_effort",
    "read_range",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pelagrid' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"pelagrid.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
