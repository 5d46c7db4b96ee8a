"""Open a result folder again."""

import os
from pathlib import Path
from typing import Any

from pelagrid.errors import InputError
from pelagrid.overlap.availability_result import Availability
from pelagrid.overlap.presence_result import Presence
from pelagrid.overlap.sensitivity_result import Sensitivity
from pelagrid.write.record import RECORD_NAME, read_record

_KINDS = {kind._KIND: kind for kind in (Availability, Presence, Sensitivity)}
_RANGE_KINDS = ("range", "extension")


def open_result(path: str | os.PathLike[str]) -> Any:
    """The result that `save` or `--out` wrote to a folder. The inputs are not needed.

    Parameters
    ----------
    path
        The result folder, which holds `run.json`.

    Returns
    -------
    Availability, Sensitivity, Presence or Range
        Whichever was saved.

    Raises
    ------
    InputError
        If the folder is not a result, or is damaged.
    """
    folder = Path(path).expanduser()
    record = read_record(folder)
    try:
        if record["kind"] in _RANGE_KINDS:
            from pelagrid.layers.range_folder import open_range

            return open_range(folder, record)
        return _KINDS[record["kind"]]._open(folder, record)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{folder} is damaged: its files do not agree with its {RECORD_NAME} ({error!r}).\n"
            "Restore it from a copy, or run the analysis again."
        ) from error
