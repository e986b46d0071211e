"""One solution of the wave equation: a section, its mesh, and the receivers in it."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Integers
from processing.eikonal.lanes import WIDTH
from processing.errors import InputError
from processing.waves import assembly, layout
from processing.waves.attenuation import Relaxation
from processing.waves.marching import BAND, SLAB, march
from processing.waves.mesh import MARGIN, Mesh
from processing.waves.points import CHANNELS, Sampler, tap_tables
from processing.waves.reach import Reach
from processing.waves.signals import Clock

_PATCHES = 128
"""At most so many groups of rows open and close apart."""
_ROUND = 16 * BAND
"""Steps between reports of progress."""
_PEAK = 1e12
"""The largest stress that a source adds in a step, far from either end of single precision."""
_BATCH = 64
"""Traces that are resampled at once."""


@dataclass(frozen=True, eq=False)
class Problem:
    """What is known before solving. Positions are the grid's."""

    mesh: Mesh
    reach: Reach
    clock: Clock
    relaxation: Relaxation
    source: Floats
    receivers: Floats
    ends: Floats
    """Seconds at which each receiver's trace ends."""

    @property
    def _patch(self) -> int:
        return self.mesh.rows // _PATCHES + 4

    @cached_property
    def _windows(self) -> tuple[Floats, Floats]:
        """``(patch, block)``: the first step in which each matters, and the last."""
        mesh, clock = self.mesh, self.clock
        levels = np.append(mesh.levels[: -1 : 2 * self._patch], mesh.levels[-1])
        opens, closes = self.reach.over(mesh.distances[2 * WIDTH :: 2 * WIDTH], levels)
        return opens / clock.time_step, closes / clock.time_step

    def spans(self, first: int, end: int) -> Integers:
        """``(row, 2)``: the range of blocks that matter in some steps."""
        opens, closes = self._windows
        active = (opens <= end) & (closes >= first)
        ranges = [1 + active.argmax(axis=1), self.mesh.blocks - 1 - active[:, ::-1].argmax(axis=1)]
        spans = np.column_stack(ranges) * np.any(active, axis=1, keepdims=True)
        return np.repeat(spans, self._patch, axis=0)[: self.mesh.rows]

    @cached_property
    def updates(self) -> float:
        """How many times a cell is taken through a step."""
        steps = np.linspace(0, self.clock.steps, 33).astype(int)[1::2]
        blocks = np.mean([np.diff(self.spans(step, step + BAND)).sum() for step in steps])
        return float(WIDTH * blocks * self.clock.steps)

    @property
    def memory(self) -> float:
        """Bytes."""
        lossy = self.mesh.section.ground.grid.qp is not None
        block = layout.FIELDS + layout.MODULI + layout.DRAGS + layout.RELAXATION * lossy + 6
        traces = self.clock.samples * CHANNELS * len(self.receivers)
        return 4.0 * (block * self.mesh.rows * self.mesh.blocks + traces) + 50.0 * self.clock.steps


class Solution:
    """A problem being solved, for an explosion or for a force in some ``direction``."""

    def __init__(
        self, problem: Problem, wavelet: Floats, dt: float, direction: Floats | None, threads: int
    ) -> None:
        mesh, clock = problem.mesh, problem.clock
        moduli, losses = assembly.material_tables(mesh, problem.relaxation, threads)
        sampler = Sampler(mesh, moduli)
        if direction is None:
            taps, drive = sampler.explosion(problem.source), clock.increments(wavelet, dt, 0)
            stress = 1.0
        else:
            taps = sampler.force(problem.source, direction)
            drive = np.cumsum(clock.increments(wavelet, dt, 0))
            stress = 1e7  # A rock's impedance, which turns a velocity into a stress.
        weight, peak = max(np.abs(each.weights).max() for each in taps), np.abs(drive).max() or 1
        taps = [each._replace(weights=each.weights / weight) for each in taps]
        taps += sampler.receivers(problem.receivers)
        self.problem, self.step = problem, 0
        self.unit = weight * peak * stress / _PEAK * drive.any()
        self._threads = min(threads, max(mesh.rows // SLAB, 1))
        self.solver = layout.Solver(
            assembly.zeros(mesh, layout.FIELDS),
            moduli,
            losses,
            assembly.zeros(mesh, layout.DRAGS),
            assembly.column_table(mesh),
            assembly.row_table(mesh),
            assembly.derivative_table(mesh),
            problem.relaxation.stepped(clock.time_step)[0].astype(np.float32),
            mesh.blocks,
            (mesh.bent_rows, mesh.rows - MARGIN),
            mesh.plain_blocks,
            mesh.section.axis,
            *tap_tables(mesh, taps),
            (drive / peak * _PEAK / stress).astype(np.float32),
            np.zeros((clock.samples, CHANNELS * len(problem.receivers)), np.float32),
            clock.stride,
        )

    def advance(self, end: int) -> Iterator[int]:
        """Go on to a step, yielding now and then the one that has been reached."""
        with ThreadPoolExecutor(self._threads) as pool:
            while self.step < end:
                steps = range(self.step, min(self.step + _ROUND, end))
                march(self.solver, self.problem.spans, steps, pool if self._threads > 1 else None)
                self.step = steps.stop
                yield self.step

    def traces(self, dt: float, count: int) -> Floats:
        """``(receiver, channel, count)``, in metres a second and pascals."""
        problem, recorded = self.problem, self.solver.traces
        if not np.isfinite(recorded).all():
            raise InputError("the solution grew without bound; smooth the grid's sharpest features")
        recorded = recorded.T.reshape(len(problem.receivers), CHANNELS, problem.clock.samples)
        traces = np.empty((len(recorded), CHANNELS, count))
        for first in range(0, len(recorded), _BATCH):
            some = slice(first, first + _BATCH)
            for channel, delay in enumerate((1, 1, 0.5)):
                traces[some, channel] = self.unit * problem.clock.resampled(
                    recorded[some, channel], delay, problem.ends[some], dt, count
                )
        return traces
