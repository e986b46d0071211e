"""A shot's seismograms, and what they will cost."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth import ElasticGrid
from processing.errors import caution, require
from processing.parallel import Progress, silent, thread_count
from processing.waves import signals
from processing.waves.attenuation import Relaxation, typical_q
from processing.waves.cost import MAX_WAVELENGTHS, Cost, cost_of, refusal, scaled
from processing.waves.ground import Ground
from processing.waves.mesh import Mesh
from processing.waves.points import CHANNELS
from processing.waves.problem import Problem, Solution
from processing.waves.reach import Reach
from processing.waves.section import Section
from processing.waves.snapshots import Frame

_DURATIONS = "give one duration above 0 s, or one for each receiver"
_MOST_CONTRAST = 50
"""In density. The time step's margin of a tenth covers a jump of so many times."""
_STEEPEST = ("ground", 45), ("sea floor", 30)
"""Degrees. Past them the cells are so sheared that the mesh does not resolve ``max_frequency``."""


@dataclass(frozen=True, eq=False)
class Recording:
    """What a simulation gives.

    Attributes
    ----------
    velocity : (n, 2, samples) array
        Metres a second at each receiver: along x, then along z, which is down.
    pressure : (n, samples) array
        Pascals, in water or on its floor. In rock it is the vertical compression.
    snapshots : (times, 2, x, z) array
        The same two velocities everywhere, at each time that was asked for; NaN in air.
    snapshot_spacing : float
        Metres between the snapshots' nodes, the first of which is the grid's.
    """

    velocity: Floats
    pressure: Floats
    snapshots: Floats
    snapshot_spacing: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """One shot in a vertical section. Nothing is solved until ``run``.

    Parameters
    ----------
    grid : ElasticGrid
        Beyond its sides and bottom, the ground goes on as it is there.
    source : (2,) array_like
        x and z in metres.
    receivers : (n, 2) array_like
        Likewise.
    duration : float or (n,) array_like
        Seconds of record. With one for each receiver, a trace fades out after its own, and less
        is solved.
    max_frequency : float
        Hertz. The mesh suits waves up to it, and the wavelet is filtered just above it.
    spreading : {"point", "line"}
        A point source in three dimensions, or a line source in plane strain.
    reference_frequency : float, optional
        Hertz at which waves in lossy ground have the grid's speeds; by default ``max_frequency``.
    refinement : float
        Makes the mesh so many times finer than it would be, at the cube of the cost.
    snapshot_times : sequence of float
        Seconds at which to keep the whole wavefield.
    """

    grid: ElasticGrid
    source: ArrayLike
    receivers: ArrayLike
    duration: ArrayLike
    max_frequency: float
    spreading: str = "point"
    reference_frequency: float | None = None
    refinement: float = 1.0
    snapshot_times: ArrayLike = ()

    def __post_init__(self) -> None:
        require(isinstance(self.grid, ElasticGrid), "the grid must be an ElasticGrid")
        require(self.spreading in ("point", "line"), 'spreading must be "point" or "line"')
        require(0 < self.max_frequency < np.inf, "give a max_frequency above 0 Hz")
        reference = self.reference_frequency
        require(reference is None or 0 < reference < np.inf, "give a reference_frequency above 0")
        require(0.5 <= self.refinement <= 16, "give a refinement from 0.5 to 16")
        require(len(self._source) == 1, "give one source, as (x, z)")
        require(np.size(self.duration) in (1, len(self._receivers)), _DURATIONS)
        require(np.all((self._ends > 0) & (self._ends < np.inf)), _DURATIONS)
        late = self._ends.max()
        within = (self._snapshot_times >= 0) & (self._snapshot_times <= late)
        require(within.all(), f"snapshot times must be from 0 to the record's end, {late:g} s")

    @cached_property
    def cost(self) -> Cost:
        """The time and memory that ``run`` will take, found in a small part of that time."""
        excess = self._ground.wavelengths(self.max_frequency * self.refinement) / MAX_WAVELENGTHS
        if excess > 1:  # Even the list of its columns would be too long.
            return scaled(self._at(0.99 * self.max_frequency / excess).cost, excess / 0.99)
        return cost_of(self._problems, self._frame.memory * len(self._snapshot_times))

    def run(
        self,
        wavelet: ArrayLike,
        dt: float,
        *,
        kind: str = "explosion",
        direction: ArrayLike = (0.0, 1.0),
        progress: Progress = silent,
        threads: int | None = None,
    ) -> Recording:
        """Solve the wave equation.

        Parameters
        ----------
        wavelet : array_like
            From time 0: an explosion's moment in N m, or a force in N; for a line, per metre. It
            keeps its last value, and may be shorter than the record.
        dt : float
            Seconds between the samples of the wavelet, and of the result.
        kind : {"explosion", "force"}
        direction : (2,) array_like
            A force's x and z for each newton of the wavelet. A point force must be vertical.
        progress : callable, optional
            Called as ``progress(task, done, total)``, first before any work. The task states the
            time and memory.
        threads : int, optional
            At most so many. They do not change the result.

        Raises
        ------
        InputError
            If the solution would not fit. The message names a frequency that would.
        """
        wavelet, push = self._checked(wavelet, dt, kind, direction)
        require(threads is None or threads >= 1, "give 1 or more threads")
        threads = min(threads or thread_count(), thread_count())
        if not self.cost.fits:
            raise refusal(self.max_frequency, lambda frequency: self._at(frequency).cost)
        self._doubt(wavelet, dt, kind)
        task, total = f"Solving waves ({self.cost})", sum(p.clock.steps for p in self._problems)
        logging.getLogger(__package__).info(task)
        progress(task, 0, total)

        count, times = round(self._ends.max() / dt), self._snapshot_times
        traces = np.zeros((len(self._receivers), CHANNELS, count))
        snapshots = np.full((len(times), 2, *self._frame.shape), np.nan, np.float32)

        def solve(problem: Problem, done: int) -> Floats:
            solution = Solution(problem, wavelet, dt, push, threads)

            def advance(end: int) -> None:
                for step in solution.advance(end):
                    progress(task, done + step, total)

            if len(times):
                expose = self._frame.camera(solution)
                for index in np.argsort(times):
                    advance(problem.clock.step_at(times[index]))
                    expose(snapshots[index])
            advance(problem.clock.steps)
            return solution.traces(dt, count)

        done = 0
        for chosen, problem in zip(self._sides.values(), self._problems, strict=True):
            traces[chosen] = solve(problem, done)
            done += problem.clock.steps
        return Recording(traces[:, :2], traces[:, 2], snapshots, self._frame.spacing)

    def _checked(
        self, wavelet: ArrayLike, dt: float, kind: str, direction: ArrayLike
    ) -> tuple[Floats, Floats | None]:
        """The wavelet, and the direction if it is a force's."""
        samples, push = np.asarray(wavelet, float), np.asarray(direction, float)
        require(kind in ("explosion", "force"), 'kind must be "explosion" or "force"')
        require(samples.ndim == 1 and len(samples) > 1, "give the wavelet as a row of samples")
        require(np.isfinite(samples).all(), "the wavelet holds NaN or infinity")
        require(0 < dt < self._ends.max(), "give a dt above 0 s, and less than the record's length")
        require(
            self.max_frequency * dt <= 0.5 + 1e-9,
            f"samples {dt:g} s apart hold nothing above {0.5 / dt:g} Hz; lower max_frequency or dt",
        )
        require(push.shape == (2,) and 0 < np.hypot(*push) < np.inf, "give the direction as (x, z)")
        require(
            self.spreading == "line" or not push[0],
            'a point force must be vertical; for another direction use spreading="line"',
        )
        return samples, push if kind == "force" else None

    def _doubt(self, wavelet: Floats, dt: float, kind: str) -> None:
        order = 1 if kind == "force" else 2  # Far away, the ground's velocity is that derivative.
        if (lost := signals.share_above(wavelet, dt, self.max_frequency, order)) > 0.01:
            caution(
                f"{lost:.0%} of the source's energy is above max_frequency, and is filtered out, "
                "which rings ahead of each arrival; raise max_frequency, or smooth the wavelet"
            )
        for mesh in (problem.mesh for problem in self._problems):
            slope = np.abs(mesh.slopes).max() / mesh.spacing
            what, most = _STEEPEST[bool(mesh.section.drape.water)]
            if (degrees := np.degrees(np.arctan(slope))) > most + 0.5:
                caution(
                    f"the {what} slopes at up to {degrees:.0f} degrees, and waves are accurate to "
                    f"{most:.0f}; compare the result with one at a refinement of 2"
                )
            if len(away := np.abs(mesh.stepped_floor() - self._source[0, 0])):
                caution(
                    "the mesh crosses the sloping sea floor in steps, from "
                    f"{away.min():.0f} to {away.max():.0f} m away from the source, which scatter a "
                    "false coda; on or near it there, trust only what a refinement of 2 confirms"
                )

    def _at(self, frequency: float) -> "Simulation":
        return replace(self, max_frequency=frequency)

    @cached_property
    def _ground(self) -> Ground:
        grid = self.grid
        densities = grid.density[~np.isnan(grid.vp)]
        require(
            densities.max() <= _MOST_CONTRAST * densities.min(),
            f"densities from {densities.min():g} to {densities.max():g} kg/m^3 would make the "
            "solution unstable; check their units, and give air as NaN in vp",
        )
        if (grid.qp is None) != (grid.qs is None):
            known = grid.qs if grid.qp is None else grid.qp
            assert known is not None
            known = np.where((grid.vs > 0) | (grid.qs is None), known, np.inf)
            grid = replace(grid, qp=known, qs=known)
        return Ground(grid)

    @cached_property
    def _source(self) -> Floats:
        return self._ground.place(self.source, "source")

    @cached_property
    def _receivers(self) -> Floats:
        return self._ground.place(self.receivers, "receiver")

    @cached_property
    def _ends(self) -> Floats:
        return np.broadcast_to(np.asarray(self.duration, float).ravel(), len(self._receivers))

    @cached_property
    def _snapshot_times(self) -> Floats:
        return np.asarray(self.snapshot_times, float).ravel()

    @cached_property
    def _frame(self) -> Frame:
        return Frame.of(self._ground, min(problem.mesh.spacing for problem in self._problems))

    @cached_property
    def _sides(self) -> dict[int, np.ndarray]:
        """Which receivers are on each side that must be solved. Side 0 is a whole plane."""
        offsets = self._receivers[:, 0] - self._source[0, 0]
        if self.spreading == "line":
            return {0: np.ones(len(offsets), bool)}
        right = offsets >= 0 if np.any(offsets > 0) else offsets > 0
        watched = len(self._snapshot_times) > 0
        return {side: on for side, on in ((1, right), (-1, ~right)) if on.any() or watched}

    @cached_property
    def _problems(self) -> list[Problem]:
        ground, frequency, source = self._ground, self.max_frequency, self._source[0]
        reference = self.reference_frequency or frequency
        relaxation = Relaxation.fitted(frequency, reference, typical_q(ground.grid))
        watched = len(self._snapshot_times) > 0
        extra = signals.lead(frequency) + signals.tail(frequency)
        problems = []
        for side, chosen in self._sides.items():
            receivers, ends = self._receivers[chosen], self._ends[chosen]
            section = Section.of(ground, source, side, frequency, relaxation)
            points = section.locate(np.vstack([source, receivers]))
            listeners, until = (points[:0], self._ends) if watched else (points[1:], ends)
            reach = Reach.of(section, points[0], listeners, until + extra)
            mesh = Mesh.covering(section, reach.extent(points), frequency, self.refinement)
            clock = signals.Clock(mesh.time_step, frequency, until.max())
            problems.append(Problem(mesh, reach, clock, relaxation, source, receivers, ends))
        return problems
