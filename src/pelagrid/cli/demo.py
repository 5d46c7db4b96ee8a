"""The `demo` command."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pelagrid.bundled import example_folder
from pelagrid.cli import options as o
from pelagrid.cli import output
from pelagrid.cli.groups import Output
from pelagrid.cli.run import run
from pelagrid.errors import OutputError
from pelagrid.whole_file import unwritable, write_whole

_EXAMPLES = "default (made up), porbeagle-2020 or epo-sharks-2023."


def demo(
    folder: Annotated[Path, Argument(metavar="DIR", help="Where the example goes.")],
    example: Annotated[str, Option(metavar="NAME", help=_EXAMPLES)] = "default",
    overwrite: o.Overwrite = False,
) -> None:
    """Put an example's files in DIR, and its report and tables in DIR/results."""
    source, folder = example_folder(example), folder.expanduser()
    results = str(folder / "results")
    # This refuses a folder that is taken before anything is copied.
    Output(out=results, overwrite=overwrite)
    _copy_example(source, folder)
    output.tell(_description(source))
    run(str(folder / "assessment.toml"), out=results, overwrite=overwrite)


def _description(example: Path) -> str:
    import tomllib

    text = (example / "assessment.toml").read_text(encoding="utf-8")
    return str(tomllib.loads(text)["description"])


def _copy_example(example: Path, folder: Path) -> None:
    """Copy the example's files, unless that would replace one that differs."""
    files = {file: folder / file.name for file in example.iterdir() if file.is_file()}
    try:
        for file, copy in files.items():
            if copy.exists() and copy.read_bytes() != file.read_bytes():
                raise OutputError(
                    f"{copy} is not the example's own file, and would be lost.\n"
                    "Choose another folder, or run your edited copy with pelagrid run."
                )
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as unless_whole:
            for file, copy in files.items():
                if not copy.exists():
                    write_whole(copy, file.read_bytes())
                    unless_whole.callback(copy.unlink, missing_ok=True)
            unless_whole.pop_all()
    except OSError as error:
        raise unwritable(folder, error) from error
