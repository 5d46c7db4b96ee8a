"""Where an input came from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    """One input, as a result's record names it.

    An object that was passed in memory has a name such as "DataFrame", and no path or checksum.
    """

    name: str
    layout: str = ""
    path: str | None = None
    sha256: str | None = None
    citation: str | None = None
