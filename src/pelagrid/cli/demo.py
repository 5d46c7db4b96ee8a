"""The `demo` command."""

import shutil
from pathlib import Path
from typing import Annotated

from typer import Argument

from pelagrid.bundled import data_path
from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.availability import availability
from pelagrid.cli.groups import Output, Overlap, RangeReading
from pelagrid.errors import OutputError


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the example goes.")],
    overwrite: o.Overwrite = False,
) -> None:
    """Copy a made-up example into DIR, and run it into DIR/results."""
    results = str(folder / "results")
    to = Output(out=results, overwrite=overwrite)
    _copy_example(data_path("examples", "default"), folder)
    output.tell("The species and fleets of this example are made up.")
    overlap = Overlap(str(folder / "range.geojson"), [str(folder / "effort.csv")], ["iccat-south"])
    availability(overlap, RangeReading(), to)


def _copy_example(example: Path, folder: Path) -> None:
    """Copy the example's files, unless that would replace one that differs."""
    files = {file: folder / file.name for file in example.iterdir() if file.is_file()}
    try:
        for file, copy in files.items():
            if copy.exists() and copy.read_bytes() != file.read_bytes():
                raise OutputError(
                    f"{copy} is not the example's own file, and would be lost.\n"
                    "Choose another folder."
                )
        folder.mkdir(parents=True, exist_ok=True)
        for file, copy in files.items():
            shutil.copyfile(file, copy)
    except OSError as error:
        raise OutputError(
            f"{folder} cannot be written: {error.strerror}.\nChoose another folder."
        ) from error
