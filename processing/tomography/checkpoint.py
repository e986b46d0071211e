"""An inversion's state after each iteration, from which a killed run goes on."""

import hashlib
import json
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, caution
from processing.formats.output import result_file
from processing.tomography.problem import Fit, Problem
from processing.tomography.result import Iteration

CHECKPOINT = "checkpoint.npz"
"""The name that commands give the file."""

_VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    """A file, and a fingerprint of the problem whose state it may hold."""

    path: Path
    fingerprint: str

    @classmethod
    def of(cls, problem: Problem, path: Path) -> "Checkpoint":
        # The limit on iterations is left out, so that a run may be given more.
        digest = hashlib.blake2b(f"{_VERSION} {replace(problem.settings, iterations=0)}".encode())
        picks = problem.picks
        arrays = (
            picks.source,
            picks.receiver,
            picks.time,
            picks.sigma,
            problem.statics.matrix.indices,
        )
        for array in (*arrays, problem.start, problem.grid.surface):
            digest.update(array.tobytes())
        return cls(path, digest.hexdigest())

    def save(self, fit: Fit, history: list[Iteration]) -> None:
        steps = json.dumps([astuple(step) for step in history])
        with result_file(self.path, force=True) as draft, draft.open("wb") as file:
            np.savez(
                file, problem=self.fingerprint, change=fit.change, statics=fit.statics, steps=steps
            )

    def load(self) -> tuple[Floats, Floats, list[Iteration]] | None:
        """The change, statics and history that were saved for this very problem, if any."""
        if not self.path.exists():
            return None
        with self.path.open("rb") as file:
            if b"problem.npy" not in file.read(64):  # the name of the archive's first member
                problem = "this is no checkpoint of Shotpoint's, and is in the way of one; move it"
                raise InputError.at(self.path, problem)
        try:
            with self.path.open("rb") as file, np.load(file) as saved:
                if saved["problem"] == self.fingerprint:
                    steps = [Iteration(*step) for step in json.loads(str(saved["steps"]))]
                    return saved["change"], saved["statics"], steps
            reason = "is from other picks or settings"
        except (BadZipFile, EOFError, KeyError, ValueError):
            reason = "cannot be read"
        caution(f"{self.path} {reason}; starting afresh")
        return None
