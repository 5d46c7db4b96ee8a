"""Where an input came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pelagrid.names import legible


@dataclass(frozen=True)
class Source:
    """One input, as a result's record names it.

    An object that was passed in memory has a name such as "DataFrame", and no path or checksum.
    `options` are those that it was read with.
    """

    name: str
    layout: str = ""
    path: str | None = None
    sha256: str | None = None
    citation: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", legible(self.name))
