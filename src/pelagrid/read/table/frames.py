"""Tables whose columns are already named and typed: DataFrames and Parquet files."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pelagrid.errors import InputError
from pelagrid.read.archives import Member
from pelagrid.read.table import furniture
from pelagrid.read.table.body import SAMPLE_ROWS, Batch, Note, Options
from pelagrid.read.table.extent import check_parquet
from pelagrid.read.table.header import Header
from pelagrid.read.table.typed import cell_text, from_arrow, from_series

PARQUET_SIGNATURE = b"PAR1"
BATCH_ROWS = 500_000


class FrameBody:
    """The rows of a DataFrame, counted from 1. A named index counts as columns."""

    label = "DataFrame"
    place = "row"
    implies_point = True

    def __init__(self, frame: pd.DataFrame) -> None:
        levels = [name for name in frame.index.names if name and name not in frame.columns]
        self._frame = frame.reset_index(levels) if levels else frame
        self.header = Header(map(cell_text, self._frame.columns), self.label)
        self.preamble: list[str] = []

    @property
    def sample(self) -> list[list[str]]:
        rows = self._frame.head(SAMPLE_ROWS).to_numpy(dtype=object)
        return [[cell if isinstance(cell, str) else "" for cell in row] for row in rows]

    def batches(self, positions: Sequence[int], options: Options, note: Note) -> Iterator[Batch]:
        last = self._frame.tail(furniture.TAIL_ROWS).to_numpy(dtype=object)
        tail = [list(map(cell_text, row)) for row in last]
        left_out = tail[furniture.rows_of_data(tail, self._frame.shape[1]) :]
        end = len(self._frame) - len(left_out)
        furniture.note_left_out(left_out, end + 1, self.place, note)
        for start in range(0, end, BATCH_ROWS):
            part = self._frame.iloc[start : min(start + BATCH_ROWS, end)]
            filled = part.notna().any(axis=1).to_numpy()
            part = part if filled.all() else part[filled]
            columns = {at: from_series(part.iloc[:, at]) for at in positions}
            yield Batch(columns, start + 1 + np.flatnonzero(filled))


class ParquetBody:
    """The rows of a Parquet file."""

    place = "row"
    implies_point = True

    def __init__(self, member: Member) -> None:
        self._member, self.label = member, member.label
        self.preamble: list[str] = []
        self.sample: list[list[str]] = []
        with self._file() as file:
            self.header = Header(file.schema_arrow.names, self.label)

    def batches(self, positions: Sequence[int], options: Options, note: Note) -> Iterator[Batch]:
        names = {at: self.header.columns[at] for at in positions}
        row = 1
        with self._file() as file:
            for part in file.iter_batches(BATCH_ROWS, columns=list(names.values())):
                columns = {at: from_arrow(part[name]) for at, name in names.items()}
                yield Batch(columns, range(row, row + len(part)))
                row += len(part)

    @contextmanager
    def _file(self) -> Iterator[Any]:
        from pyarrow.parquet import ParquetFile

        try:
            with self._member.open() as stream:
                file = ParquetFile(stream if stream.seekable() else io.BytesIO(stream.read()))
                check_parquet(file.metadata, self._member.size, self.label)
                yield file
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{self.label} cannot be read as Parquet ({error}).\nDownload or write it again."
            ) from None
