"""A line's samples, kept on disk so that only a gather at a time is in memory."""

import tempfile
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from processing.arrays import Floats, Integers


class TraceStore:
    """Rows of ``samples`` floats in a scratch file that vanishes when it is closed.

    A row that was never written is silent.
    """

    def __init__(self, samples: int, folder: Path | None = None) -> None:
        self.samples, self.folder = samples, folder
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def read(self, rows: Integers) -> Floats:
        data = np.zeros((len(rows), self.samples), np.float32)
        for run in self._runs(rows):
            self._file.readinto(data[run].data)
        return data

    def write(self, rows: Integers, data: Floats) -> None:
        if data.shape != (len(rows), self.samples):
            raise ValueError(f"cannot put {data.shape} in {len(rows)} rows of {self.samples}")
        single = np.ascontiguousarray(data, np.float32)
        for run in self._runs(rows):
            left = single[run].data.cast("B")
            while left:  # A full disk takes part of a write before it refuses the rest.
                left = left[self._file.write(left) :]

    def _runs(self, rows: Integers) -> Iterator[slice]:
        """Each run of consecutive rows, with the file placed at its start."""
        edges = [*np.flatnonzero(np.diff(rows, prepend=-2) != 1).tolist(), len(rows)]
        for first, end in pairwise(edges):
            self._file.seek(4 * self.samples * int(rows[first]))
            yield slice(first, end)
