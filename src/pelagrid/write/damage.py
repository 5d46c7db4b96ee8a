"""One error for a result's file that cannot be read back."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from pelagrid.errors import InputError


@contextmanager
def reading(path: str | os.PathLike[str]) -> Iterator[None]:
    """Turn whatever the file libraries raise about `path` into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).rstrip(".")
        raise InputError(
            f"{path} cannot be read: {cause}.\n"
            "If it was removed or changed, restore it from a copy or run the analysis again."
        ) from error
