"""Where the shapes and examples that ship with the package are."""

from pathlib import Path


def data_path(*parts: str) -> Path:
    """A path under `data/`, which is inside an installed package and beside `src/` in a clone."""
    package = Path(__file__).parent
    root = package / "data" if (package / "data").is_dir() else package.parents[1] / "data"
    return root.joinpath(*parts)
