"""An earlier result, to be compared with its inputs or run again from its own record."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pelagrid.assessment.inputs import Input, recorded_inputs
from pelagrid.assessment.paths import Locator
from pelagrid.assessment.stored import understood
from pelagrid.errors import InputError
from pelagrid.write.record import RECORD_NAME, read_record

if TYPE_CHECKING:
    from pelagrid.assessment.plan import Plan


def is_result(path: str | os.PathLike[str]) -> bool:
    """Whether a path is meant as a result: a folder, or the record in one."""
    return Path(path).expanduser().is_dir() or Path(path).name == RECORD_NAME


@dataclass(frozen=True, eq=False)
class Earlier:
    folder: Path
    record: Mapping[str, Any]
    inputs: list[Input]

    @classmethod
    def at(cls, path: str | os.PathLike[str]) -> Earlier:
        given = Path(path).expanduser()
        folder = given if given.is_dir() else given.parent
        record = read_record(folder)
        with understood(folder):
            return cls(folder, record, recorded_inputs(folder, record))

    @property
    def is_assessment(self) -> bool:
        return self.record.get("kind") == "assessment"

    @property
    def notes(self) -> tuple[str, ...]:
        """That this is a rerun, and what has become of each input."""
        version = self.record.get("pelagrid_version")
        head = f"This is a rerun of {self.folder.resolve().name}, which pelagrid {version} wrote."
        return tuple(dict.fromkeys((head, *(one.note for one in self.inputs))))

    def table(self) -> pd.DataFrame:
        rows = [
            (one.state, one.entry["role"], one.entry["name"], str(one.path or one.entry["path"]))
            for one in self.inputs
        ]
        return pd.DataFrame(rows, columns=["state", "role", "name", "path"]).drop_duplicates()

    def check_none_is_missing(self) -> None:
        if any(one.path is None for one in self.inputs):
            lines = [f"{self.folder} cannot be run again.", *self.notes[1:]]
            remedy = "Put back what is missing, or run the analysis from its inputs."
            raise InputError("\n  ".join(lines) + f"\n{remedy}")

    def plan(self) -> Plan:
        """The assessment as it was run, whatever has been done to its file since."""
        from pelagrid.assessment.plan import plan_of

        if not self.is_assessment:
            raise InputError(
                f"{self.folder} holds a result of {self.record.get('kind')}, not an assessment.\n"
                "The command pelagrid run repeats it."
            )
        self.check_none_is_missing()
        with understood(self.folder):
            known = {
                text: one.path
                for one in self.inputs
                for text in one.entry["written_as"]
                if one.path is not None
            }
            text, name = self.record["assessment_text"], self.record["assessment_name"]
            plan = plan_of(text, name, Locator(self.folder, known), self.notes)
            figures = type(plan.head.figures).model_validate(self.record["options"]["figures"])
        return replace(plan, head=plan.head.model_copy(update={"figures": figures}))
