"""Where the shapes and examples that ship with the package are."""

from pathlib import Path

from pelagrid.errors import InputError


def data_path(*parts: str) -> Path:
    """A path under `data/`, which is inside an installed package and beside `src/` in a clone."""
    package = Path(__file__).parent
    root = package / "data" if (package / "data").is_dir() else package.parents[1] / "data"
    return root.joinpath(*parts)


def example_folder(name: str = "default") -> Path:
    """The folder of a bundled example's input files.

    It is part of the installed package, so read from it and save results elsewhere. Its
    `README.md` says what each file holds, and whether it is made up or published.

    Parameters
    ----------
    name
        The example, as in `pelagrid demo --example`. Everything in the default one is made up.

    Examples
    --------
    >>> (example_folder() / "effort.csv").is_file()
    True
    """
    folders = {page.parent.name: page.parent for page in data_path("examples").glob("*/README.md")}
    folder = folders.get(str(name).casefold())
    if folder is None:
        choices = ", ".join(sorted(folders))
        raise InputError(f"There is no example {name!r}.\nChoose one of: {choices}.")
    return folder
