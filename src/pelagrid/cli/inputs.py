"""Hand `--column` and `--crs`, which every input shares, to the inputs that they are meant for."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from pelagrid.errors import InputError
from pelagrid.names import match

T = TypeVar("T")


def parse_columns(pairs: Sequence[str] | None) -> dict[str, str]:
    columns = {}
    for pair in pairs or ():
        role, equals, name = (part.strip() for part in pair.partition("="))
        if not (role and equals and name):
            raise InputError(
                f"--column is {pair!r}, but it needs a role and a column's name."
                "\nWrite it as in --column effort=Hooks"
            )
        columns[role.lower()] = name
    return columns


class Systems:
    """The `--crs` values. A bare one goes to each input that cannot be read without it."""

    def __init__(self, given: Sequence[str] | None, inputs: Sequence[str]) -> None:
        self._inputs = inputs
        self._named: dict[str, str] = {}
        self._bare: str | None = None
        self._is_used = False
        for text in given or ():
            name, equals, system = text.partition("=")
            if equals and name.isalpha():
                self._named[match(name, inputs, "input")] = system
            elif self._bare in (None, text):
                self._bare = text
            else:
                raise InputError(f"--crs is given twice.\n{self._remedy(text)}")

    def read(self, name: str, reader: Callable[[Any], T], *, lacks_system: bool = False) -> T:
        """One input, through a `reader` that takes a coordinate system or None."""
        if name in self._named or self._bare is None:
            return reader(self._named.get(name))
        if lacks_system:
            self._is_used = True
            return reader(self._bare)
        try:
            return reader(None)
        except InputError as without:
            self._is_used = True
            try:
                return reader(self._bare)
            except InputError as error:
                raise (error if "--crs" in str(without) else without) from None

    def check_used(self) -> None:
        from pelagrid.geo.projection import is_lonlat

        if self._bare and not self._is_used and not is_lonlat(self._bare):
            raise InputError(
                f"Every input can be read without --crs {self._bare}, so it is not clear which it "
                f"is for.\n{self._remedy(self._bare)}"
            )

    @property
    def is_bare(self) -> bool:
        return self._bare is not None

    def _remedy(self, system: str) -> str:
        return "Name the input: " + " or ".join(f"--crs {name}={system}" for name in self._inputs)


def read_range_file(path: str, systems: Systems, **options: Any) -> Any:
    from pelagrid.read.range import lacks_system, read_range

    lacking = systems.is_bare and lacks_system(path, layer=options.get("layer"))
    return systems.read(
        "range", lambda crs: read_range(path, crs=crs, **options), lacks_system=lacking
    )
