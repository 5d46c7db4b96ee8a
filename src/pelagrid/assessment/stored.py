"""Open a result folder again. Each kind loads only the modules that it needs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pelagrid.errors import InputError
from pelagrid.write.record import RECORD_NAME, read_record


def open_result(source: str | os.PathLike[str]) -> Any:
    """The result that `save` or `--out` wrote to a folder. The inputs are not needed."""
    folder = Path(source).expanduser()
    record = read_record(folder)
    with understood(folder):
        if record["kind"] == "assessment":
            from pelagrid.assessment.result import Assessment

            return Assessment(folder, record)
        if record["kind"] in ("range", "extension"):
            from pelagrid.layers.range_folder import open_range

            return open_range(folder, record)
        from pelagrid.overlap.availability.result import Availability
        from pelagrid.overlap.presence.result import Presence
        from pelagrid.overlap.sensitivity.result import Sensitivity

        kinds = {kind._KIND: kind for kind in (Availability, Presence, Sensitivity)}
        return kinds[record["kind"]]._open(folder, record)


@contextmanager
def understood(folder: Path) -> Iterator[None]:
    """Report a record that lacks what the block looks for as a damaged result."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder} is damaged: its files do not agree with its {RECORD_NAME} ({error!r}).\n"
            "Restore it from a copy, or run the analysis again."
        ) from error
