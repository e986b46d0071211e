"""The waves of shots from the wave equation, solved once in each section."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from acquisition.motion.emission import Air, add_response, direction
from acquisition.motion.method import Waves
from acquisition.motion.paths import UNDER_THE_SOIL, trace_paths
from acquisition.motion.rays import RayWavefield
from acquisition.motion.sections import Section
from acquisition.motion.shooting import JUST_UNDER, Firing
from acquisition.motion.sites import Site
from acquisition.motion.solving import Solved
from acquisition.plan.loading import Plan
from acquisition.survey import Station
from processing.arrays import Floats
from processing.earth import LayeredVolume
from processing.formats.text import counted
from processing.memory import available_memory
from processing.parallel import Progress, each_job
from processing.picks import FIRST
from processing.synthetics.timeline import Timeline, add_smooth


@dataclass(frozen=True, eq=False)
class _Trace:
    """One station's part of a ``Solved``, with its static in both times."""

    station: Station
    knots: Floats
    start: float
    first: float


@dataclass(frozen=True, eq=False)
class SolvedWavefield:
    """The ``Wavefield`` of a plan's shots, by finite differences.

    ``rays`` only name and time the later phases, where the Earth is one that they can cross.
    """

    waves: Waves
    traces: Mapping[tuple[str, str], _Trace]
    rays: RayWavefield

    @classmethod
    def solve(
        cls, waves: Waves, sites: Mapping[str, Site], kept: Path | None, progress: Progress
    ) -> "SolvedWavefield":
        plan, traces = waves.solver.plan, {}
        solutions = solve_sections(waves, kept, progress)
        for section, solved in zip(waves.sections, solutions, strict=True):
            statics = np.maximum(_statics(plan, section, sites), -solved.first / 2)
            rows = zip(section.stations, solved.knots, solved.first, statics, strict=True)
            for station, knots, first, static in rows:
                trace = _Trace(station, knots, solved.start + static, float(first + static))
                traces[section.shot.name, station.name] = trace
        paths = trace_paths(plan, sites, progress) if isinstance(plan.earth, LayeredVolume) else {}
        return cls(waves, traces, RayWavefield(plan, paths))

    def arrivals(self, event: Firing, station: str) -> dict[str, float]:
        if (trace := self.traces.get((event.shot.name, station))) is None:
            return {}
        phases = self.rays.arrivals(event, station)
        return {phase: max(t, trace.first) for phase, t in phases.items()} | {FIRST: trace.first}

    def add(
        self, motion: Floats, event: Firing, station: str, components: str, timeline: Timeline
    ) -> None:
        if timeline.end <= 0 or (trace := self.traces.get((event.shot.name, station))) is None:
            return
        rate, shot, place = self.waves.solver.rate, event.shot, trace.station
        azimuth = math.atan2(place.x - shot.x, place.y - shot.y)

        def add_transient(into: Floats, times: Timeline) -> None:
            for row, component in zip(into, components, strict=True):
                shares = np.array(direction(component, azimuth)[:2])
                add_smooth(row, times, shares @ trace.knots, trace.start, rate)
            self._air.add(into, event, place, components, times)

        span = trace.start, trace.start + (trace.knots.shape[1] + 1) / rate
        add_response(motion, timeline, event.source, span, add_transient)

    @cached_property
    def _air(self) -> Air:
        return Air(self.waves.solver.plan)


def solve_sections(waves: Waves, kept: Path | None, progress: Progress) -> list[Solved]:
    """Each section is left in the folder ``kept``, and taken from there if it is found."""
    solver, sections = waves.solver, waves.sections
    paths = [kept / solver.file_name(section) for section in sections] if kept else []
    found = {row: solved for row, path in enumerate(paths) if (solved := Solved.read(path))}
    rows = [row for row in range(len(sections)) if row not in found]
    task = f"Solving waves to {solver.frequency:g} Hz ({waves.cost}"
    task += f"; resumed after {counted(len(found), 'section')})" if found else ")"
    progress(task, len(found), len(sections))
    at_once = int(max(min(available_memory() / waves.cost.memory, len(rows)), 1))
    threads = 1 if at_once > 1 else None
    jobs = [sections[row] for row in rows]
    for job, solved in each_job(lambda section: solver.solve(section, threads), jobs, at_once):
        if paths:
            solved.write(paths[rows[job]])
        found[rows[job]] = solved
        progress(task, len(found), len(sections))
    return [found[row] for row in range(len(sections))]


def _statics(plan: Plan, section: Section, sites: Mapping[str, Site]) -> Floats:
    """Seconds: each site's own, and that of standing above or below the section's ground."""
    places = section.at(section.distances)
    ground = plan.earth.surface(places)
    deep = min(UNDER_THE_SOIL[0] * plan.scale.reach, UNDER_THE_SOIL[1]) + JUST_UNDER
    vp = plan.earth.velocity_at(places[:, 0], places[:, 1], ground + deep)
    heights = ground + [station.elevation for station in section.stations]
    return heights / vp + [sites[station.name].static for station in section.stations]
