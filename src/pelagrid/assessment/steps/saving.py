"""Make a step's folder a result folder of its own, with the figures that the step chose."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pelagrid.draw.formats import FigureFiles
from pelagrid.overlap.result import Result
from pelagrid.write.record import RECORD_NAME, write_record
from pelagrid.write.swap import file_names


class NoFigures(FigureFiles):
    """Steps save their figures themselves, with the lettering that the file asks for."""

    def save(self, draw: Callable[..., object], folder: Path, name: str) -> None:
        pass


def save_result(result: Result, folder: Path) -> None:
    """Write a result beside the figures that are already in `folder`."""
    result._write(folder, NoFigures())
    seal(folder, result._record())


def seal(folder: Path, record: Mapping[str, Any]) -> None:
    write_record(folder, record, [name for name in file_names(folder) if name != RECORD_NAME])
