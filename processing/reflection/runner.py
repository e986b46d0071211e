"""A flow, from shot records to a section."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError, caution
from processing.formats import read_picks
from processing.gather import Gather
from processing.parallel import Progress, silent
from processing.picking import pick_first_breaks
from processing.picks import Picks
from processing.reflection import analysis, conditioning, exhibits, imaging
from processing.reflection.dip_moveout import dip_moveout
from processing.reflection.flow import CrossDip, Flow, ResidualStatics
from processing.reflection.intake import read_shots
from processing.reflection.line import Line, collect
from processing.reflection.midpoints import Field, Midpoints, Moveout
from processing.reflection.peaks import pick_first_peaks
from processing.reflection.residual_statics import residual_statics, without_cross_dip
from processing.reflection.result import Result, read_velocities
from processing.reflection.section import Section
from processing.reflection.tomogram import PlacedModel

_VELOCITIES, _DIPS = 51, 37
_TRIAL_STACKS, _TRIAL_BINS = 5, 120
_MIDPOINTS_SHOWN = 20_000


def run_flow(
    flow: Flow,
    *,
    records: Iterable[Gather] | None = None,
    scratch: Path | None = None,
    watch: exhibits.Watch = exhibits.unwatched,
    progress: Progress = silent,
) -> Result:
    """Do the flow's steps, keeping the line's samples in the folder ``scratch`` meanwhile.

    ``records`` stand in for the flow's files. ``watch`` is shown what each step did.
    """
    # The small files come first, so that a fault in one is not found after hours of work.
    tomogram = flow.overlay and PlacedModel.read(flow.overlay.tomogram)
    given = read_velocities(flow.velocity.picks) if flow.velocity.picks else None
    picked = [read_picks(flow.statics.picks)] if flow.statics.picks else []
    shots = read_shots(flow, records, watch, progress)
    if flow.statics.from_breaks and not picked:
        shots = _picking(shots, picked, zero_phase=flow.vibroseis is not None)
    with collect(shots, scratch) as line:
        picks = Picks.concatenate(picked) if picked else None
        midpoints, along, statics = _prepare(line, flow, picks, watch, progress)
        stacker = _Stacker(flow, line, midpoints, along, watch, progress, given)
        stack = stacker.stack()
    velocity = stacker.moveout.velocity.regional(len(stack.times))
    section = stack
    if flow.migration:
        progress("Migration", 0, 1)
        section = imaging.migrate(section, flow.migration, velocity)
        progress("Migration", 1, 1)
        watch("migration", section)
    if flow.coherency:
        section = imaging.enhance(section, flow.coherency, velocity)
        watch("coherency", section)
    if tomogram:
        elevations = section.datum - np.maximum.accumulate(velocity * section.times / 2)
        watch("overlay", exhibits.Overlay(section, elevations, tomogram.under(section.bins)))
    return Result(
        section,
        stack,
        line.names,
        line.places,
        statics.times,
        stacker.residuals,
        statics.weathering,
        picks,
        stacker.velocities,
        stacker.cross_dips,
    )


def _picking(shots: Iterable[Gather], picked: list[Picks], zero_phase: bool) -> Iterator[Gather]:
    for gather in shots:
        picked.append(pick_first_peaks(gather) if zero_phase else pick_first_breaks(gather))
        yield gather


def _prepare(
    line: Line, flow: Flow, picks: Picks | None, watch: exhibits.Watch, progress: Progress
) -> tuple[Midpoints, Floats, conditioning.FieldStatics]:
    """Bin the line and condition its shots. The second result is where its places lie along it."""
    bins, shots = conditioning.lay_bins(line, flow.bins), len(line.names)
    along = bins.locate(line.places)[0]
    statics = conditioning.field_statics(line, along, flow, picks)
    midpoints = Midpoints.of(
        line, bins, width=flow.bins.width_m, datum=statics.datum, lifts=statics.lifts(line.places)
    )
    middles = line.places[line.ends[:: len(line.ends) // _MIDPOINTS_SHOWN + 1]].mean(axis=1)
    watch("binning", exhibits.Coverage(line.places, shots, middles, midpoints))
    ground = -line.places[:, 2]
    watch("statics", exhibits.Corrections(along, ground, shots, statics.times, statics.weathering))
    for name, step in conditioning.shot_steps(line, flow, statics.times):
        before = line.gather(shots // 2)
        line.rewrite(step, name[0].upper() + name[1:], progress)
        watch(name, exhibits.Change(before, line.gather(shots // 2)))
    return midpoints, along, statics


@dataclass
class _Stacker:
    """Velocities, cross-dip and residual statics, each of which sharpens the others."""

    flow: Flow
    line: Line
    midpoints: Midpoints
    along: Floats
    watch: exhibits.Watch
    progress: Progress
    given: Floats | None
    moveout: Moveout = field(init=False)
    residuals: Floats = field(init=False)
    velocities: Floats = field(default_factory=lambda: np.empty((0, 4)))
    cross_dips: Floats = field(default_factory=lambda: np.empty((0, 4)))

    def __post_init__(self) -> None:
        keys = self.flow.velocity
        velocity = Field.constant(keys.m_s)
        if self.given is not None:
            self.velocities = self.given
            velocity = analysis.join_picks(self.given, self.midpoints.times, self._window)
        self.moveout = Moveout(velocity, stretch=keys.stretch)
        self.residuals = np.zeros(len(self.line.places))

    def stack(self) -> Section:
        flow = self.flow
        if flow.velocity.scan_m_s or flow.cross_dip or flow.residual_statics or flow.dmo:
            self._show_stack("brute stack")
        passes = flow.residual_statics.passes if flow.residual_statics else 0
        for done in range(passes + 1):
            self.progress("Velocities and residual statics", done, passes + 1)
            self._measure(shown=done == passes)
            if flow.residual_statics and done < passes:
                self._align(flow.residual_statics)
        self.progress("Velocities and residual statics", passes + 1, passes + 1)
        if passes:
            ground, shots = -self.line.places[:, 2], len(self.line.names)
            found = exhibits.Corrections(self.along, ground, shots, self.residuals)
            self.watch("residual statics", found)
        with ExitStack() as scratch:
            if flow.dmo:
                self._show_stack("stack without DMO")
                moved = dip_moveout(
                    self.midpoints, self.moveout, flow.dmo.offset_step_m, self.progress
                )
                fold, self.midpoints = self.midpoints.by_bin.sizes, scratch.enter_context(moved)
                self._pick_velocities("velocities after DMO")
            section = self.midpoints.stack(self.moveout, flow.stack.method)
        if flow.dmo:
            section = replace(section, fold=fold, history=("DMO", *section.history))
        if flow.velocity.scan_m_s and not len(self.velocities):
            doubt = f"no reflection gave a velocity, so the stack is at {flow.velocity.m_s:g} m/s"
            caution(f"{doubt}; widen scan_m_s or span_m")
        self.watch("stack", section)
        return section

    @property
    def _window(self) -> float:
        return self.flow.velocity.window_ms / 1000

    def _show_stack(self, title: str) -> None:
        if self.watch is not exhibits.unwatched:
            self.watch(title, self.midpoints.stack(self.moveout))

    def _measure(self, shown: bool) -> None:
        if self.flow.cross_dip:
            self._pick_cross_dips(self.flow.cross_dip, shown)
        self._pick_velocities("velocities" if shown else "")
        if shown and (scanned := self.flow.velocity.scan_m_s):
            bins, trials = self.midpoints.bins, np.linspace(*scanned, _TRIAL_STACKS)
            first = max(int(np.median(self.midpoints.filled)) - _TRIAL_BINS // 2, 0)
            numbers = range(first, min(first + _TRIAL_BINS, len(bins)))
            stacks = analysis.constant_velocity_stacks(
                self.midpoints, self.moveout, trials, numbers
            )
            found = exhibits.TrialStacks(
                trials, bins.distances[numbers], self.midpoints.times, stacks
            )
            self.watch("constant-velocity stacks", found)

    def _pick_velocities(self, title: str) -> None:
        keys = self.flow.velocity
        if keys.scan_m_s is None:
            return
        every = keys.every_m or self.line.offsets.max() / 2
        # Even steps of moveout, which goes with the square of slowness.
        slowest, fastest = keys.scan_m_s
        trials = np.linspace(slowest**-2, fastest**-2, _VELOCITIES) ** -0.5
        found = analysis.analyse_velocity(
            self.midpoints, self.moveout, trials, every, keys.span_m or every, self._window
        )
        self.velocities = found.picks
        self.moveout = replace(self.moveout, velocity=found.field(Field.constant(keys.m_s)))
        if title:
            self.watch(title, exhibits.Scans(found, "Velocity (km/s)", lambda speed: speed / 1000))

    def _pick_cross_dips(self, keys: CrossDip, shown: bool) -> None:
        velocity = float(np.median(self.moveout.velocity.values))
        slopes = 2 * np.sin(np.radians(keys.steepest_deg)) / velocity * np.linspace(-1, 1, _DIPS)
        found = analysis.analyse_cross_dip(
            self.midpoints,
            self.moveout,
            slopes,
            keys.every_m or self.line.offsets.max(),
            self._window,
        )

        def dip(slope: Floats) -> Floats:
            return np.arcsin((slope * velocity / 2).clip(-1, 1))

        self.cross_dips = found.picks.copy()
        self.cross_dips[:, 2] = dip(found.picks[:, 2])
        if keys.correct:
            self.moveout = replace(self.moveout, slope=found.local_field())
        if shown:
            label = "Dip to the left (degrees)"
            self.watch("cross-dip", exhibits.Scans(found, label, lambda s: np.degrees(dip(s))))

    def _align(self, keys: ResidualStatics) -> None:
        times = self.midpoints.times
        if np.ptp(np.searchsorted(times, keys.window_s)) < 4:
            problem = (
                f"[residual_statics] window_s misses the record, which ends at {times[-1]:g} s"
            )
            raise InputError(f"{problem}; give times in seconds")
        # Local velocities have soaked up part of the statics, and would hide it.
        velocity = Field.constant(self.moveout.velocity.regional(len(times)))
        regional = (
            self.moveout if self.given is not None else replace(self.moveout, velocity=velocity)
        )
        found = residual_statics(
            self.line, self.midpoints, regional, window=keys.window_s, most=keys.max_ms / 1000
        )
        if (dips := self.flow.cross_dip) and dips.correct:
            span = dips.every_m or self.line.offsets.max()
            found = without_cross_dip(found, *self.midpoints.bins.locate(self.line.places), span)
        self.line.rewrite(conditioning.shifter(self.line, found))
        self.residuals = self.residuals + found
