"""The times that a model predicts for a problem's picks, and how well they fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from processing.arrays import Flags, Floats, Integers, average, rms
from processing.earth.nodes import SPLINE_POINTS
from processing.errors import InputError
from processing.formats.tx_in import TxTable
from processing.parallel import Progress, map_threads, silent
from processing.rays import Rays, Smoothing, Tracer
from processing.refraction.problem import Problem, Shot


@dataclass(frozen=True, eq=False)
class Fit:
    """A problem's picks beside their predicted times.

    Attributes
    ----------
    time : seconds for each pick; NaN where no ray reaches it, or none was asked for.
    asked : the picks for which a shot and a phase are defined.
    rays : for each shot, the rows of its traced picks and their rays.
    jacobian : (picks, parameters), if it was asked for.
    """

    problem: Problem
    time: Floats
    asked: Flags
    rays: tuple[tuple[Integers, Rays], ...]
    jacobian: sparse.csr_array | None = None

    @property
    def traced(self) -> Flags:
        return np.isfinite(self.time)

    @property
    def residual(self) -> Floats:
        """Observed less predicted time, in seconds."""
        return self.problem.picks.time - self.time

    @property
    def misfit(self) -> Floats:
        """Each residual over its pick's uncertainty, squared; NaN for a pick without one."""
        sigma = self.problem.picks.sigma
        return (self.residual / np.where(sigma > 0, sigma, np.nan)) ** 2

    @property
    def rms(self) -> float:
        return self.statistics()["rms_s"]

    @property
    def chi2(self) -> float:
        """The mean :attr:`misfit`. RAYINVR divides by one pick fewer."""
        return self.statistics()["chi2"]

    def statistics(self, rows: Flags | None = None) -> dict[str, Any]:
        """The count of picks asked for and traced, their RMS residual and their chi-squared."""
        chosen = self.asked if rows is None else self.asked & rows
        return {
            "picks": int(chosen.sum()),
            "picks_traced": int((chosen & self.traced).sum()),
            "rms_s": rms(self.residual[chosen]),
            "chi2": average(self.misfit[chosen]),
        }

    def summary(self) -> dict[str, Any]:
        """The statistics of all picks, of each phase and of each shot."""
        picks = self.problem.picks
        codes, shots = np.unique(picks.code[self.asked]), np.unique(picks.shot_x[self.asked])
        return self.statistics() | {
            "picks_not_asked_for": int((~self.asked).sum()),
            "phases": [{"code": int(c)} | self.statistics(picks.code == c) for c in codes],
            "shots": [{"x_km": x / 1e3} | self.statistics(picks.shot_x == x) for x in shots],
            "unused_settings": list(self.problem.unused),
        }

    def table(self) -> TxTable:
        """The traced picks with their predicted times: a ``tx.out``."""
        return replace(self.problem.picks, time=self.time).select(self.traced)


def predict(
    problem: Problem, by: sparse.csr_array | None = None, *, progress: Progress = silent
) -> Fit:
    """Trace a ray for every pick, shot by shot on all cores.

    ``by`` says how the columns of :meth:`Rays.derivatives` depend on some parameters, and asks for
    the derivatives by those.
    """
    tracer = tracer_for(problem)
    groups = [phase.group for phase in problem.phases]
    widest = np.ptp(problem.model.x) / 20 if problem.widest_gap is None else problem.widest_gap
    jobs = [(shot, *problem.wanted(shot)) for shot in problem.shots]
    jobs = sorted((job for job in jobs if job[1].any()), key=lambda job: -job[2].sum())
    if not jobs:
        raise InputError("no pick has both a shot and a ray group; compare the codes and positions")

    def trace(job: tuple[Shot, Flags, Flags]) -> tuple[Integers, Rays, Any]:
        shot, rows, pairs = job
        rays = tracer.trace(source_of(problem, shot), problem.picks.x[rows], groups, pairs)
        rays = rays.earliest(float(widest))
        return np.flatnonzero(rows)[rays.receiver], rays, by is not None and rays.derivatives() @ by

    rows, rays, parts = zip(*map_threads(trace, jobs, "Tracing rays", progress), strict=True)
    # A shot may be listed twice, with different rays; then the earlier time stands.
    row, times = np.concatenate(rows), np.concatenate([each.time for each in rays])
    order = np.lexsort((times, row))
    order = order[np.diff(row[order], prepend=-1) != 0]
    time = np.full(len(problem.picks), np.nan)
    time[row[order]] = times[order]
    jacobian = None
    if by is not None:
        place = sparse.csr_array((np.ones(len(order)), (row[order], order)), (len(time), len(row)))
        jacobian = place @ sparse.vstack(parts, format="csr")
    asked = np.logical_or.reduce([job[1] for job in jobs])
    return Fit(problem, time, asked, tuple(zip(rows, rays, strict=True)), jacobian)


def tracer_for(problem: Problem, reach: ArrayLike = ()) -> Tracer:
    """The tracer of a problem's model, with cell walls at every node of each layer's own lines."""
    nodes = problem.model
    walls = np.array([np.isin(nodes.x, nodes.walls(layer)) for layer in range(nodes.layers)])
    return Tracer(
        nodes.model,
        reflectors=nodes.reflectors,
        smoothing=Smoothing(SPLINE_POINTS, 0) if nodes.spline else problem.smoothing,
        vp_vs=problem.vp_vs(),
        walls=walls | nodes.spline,
        reach=np.concatenate(
            [problem.picks.x, [shot.x for shot in problem.shots], np.ravel(reach)]
        ),
    )


def source_of(problem: Problem, shot: Shot) -> tuple[float, float]:
    """x and z of a shot."""
    return shot.x, float(problem.model.model.depth[0].min()) if shot.z is None else shot.z
