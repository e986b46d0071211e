"""One shot through a profile: how much to solve, and the gather that comes of it."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from processing.arrays import Floats
from processing.earth import ElasticGrid, Rock
from processing.earth.sounding import BYTES_A_NODE, MOST_NODES, TRIAL_NODES, sample_section, sound
from processing.errors import InputError, caution, require
from processing.formats.records import MAX_GATHER_SAMPLES, RECIPROCITY
from processing.gather import Gather
from processing.modelling.layout import Layout, Places, levelled, points_at, require_within
from processing.modelling.profile import Profile
from processing.modelling.source import Drive, drive
from processing.parallel import Progress, silent
from processing.rays.coefficients import Medium
from processing.synthetics.band_limit import SAMPLES_A_PERIOD
from processing.waves import Cost, Simulation, grid_spacing
from processing.waves.cost import refusal

COMPONENTS = {"vertical": "Z", "radial": "R", "pressure": "H"}
BUDGET = 30.0
"""Seconds of one core, as ``Cost`` counts them, within which a frequency is chosen."""
MOST_SNAPSHOTS = 200

_MARGIN = 0.05
"""The share of the longest offset by which the grid passes the outermost positions."""
_MOST_PERIODS = 200
"""Of a chosen frequency, in the record. More would not show in a picture."""
_PAST_FIRST = (300.0, 10e3), (5.0, 2.2)
"""Longest offsets, and the multiple of the first arrival's time that their records last. It takes
in the ground roll of a short line, and the S waves of a long one."""
_SOFT_VP = 2000.0
_LONGEST_STEP = 0.02
"""Seconds between samples. SEG-Y has room for little more."""


@dataclass(frozen=True, eq=False)
class Synthetic:
    """What a synthetic shot gives.

    Attributes
    ----------
    gather : Gather
        In m/s upward or away from the shot, or in pascals.
    snapshots : (times, x, z) array
        Upward velocity in m/s; NaN in air. A receiver gather's waves leave its instrument.
    times : (times,) array
        Seconds after the shot.
    extent : tuple of float
        The first and last x and the first and last z of the snapshots, in metres.
    vp : (x, z) array
        The P velocity in m/s at their nodes.
    summary : dict
        What was solved and what was assumed, under keys that name their units.
    """

    gather: Gather
    snapshots: Floats
    times: Floats
    extent: tuple[float, float, float, float]
    vp: Floats
    summary: dict[str, Any]


@dataclass(frozen=True, eq=False)
class SyntheticShot:
    """A point source in a profile. Nothing is solved until ``run``.

    Parameters
    ----------
    profile : Profile
    layout : Layout
    source : {"explosion", "force", "charge", "hammer"}
        The first two radiate a Ricker wavelet that is centred on each arrival. The others are the
        causal sources of a rehearsal.
    size : float, optional
        A charge's kilograms, a hammer's joules, or a Ricker wavelet's peak frequency in Hz.
    max_frequency : float, optional
        Hertz: the top of the band. By default it suits the Ricker wavelet, if that is given, or
        else is the highest that takes half a minute.
    component : {"vertical", "radial", "pressure"}
    end : float, optional
        Seconds at which traces end. By default the recorded ones' own, or after the S waves.
    reduction : float, optional
        Metres a second. With it, ``end`` is a reduced time.
    snapshots : int
        How many pictures of the wavefield to keep, evenly through the record. They add to the cost.
    refinement : float
        Makes the mesh so many times finer, at the cube of the cost, to check a result.
    level_floor : float
        Metres from an instrument on the sea floor within which that is made level. Where the
        mesh cannot follow a slope, false echoes from its steps focus on the instrument.
    """

    profile: Profile
    layout: Layout
    source: str = "explosion"
    size: float | None = None
    max_frequency: float | None = None
    component: str = "vertical"
    end: float | None = None
    reduction: float | None = None
    snapshots: int = 0
    refinement: float = 1.0
    level_floor: float = 0.0

    def __post_init__(self) -> None:
        known = ", ".join(COMPONENTS)
        require(self.component in COMPONENTS, f"no component {self.component!r}; choose {known}")
        for name in ("size", "max_frequency", "reduction"):
            value = getattr(self, name)
            require(value is None or 0 < value < math.inf, f"give a {name} above 0")
        require(self.end is None or math.isfinite(self.end), "give a finite time for the end")
        require(0 <= self.snapshots <= MOST_SNAPSHOTS, f"give 0 to {MOST_SNAPSHOTS} snapshots")
        require(0.5 <= self.refinement <= 16, "give a refinement from 0.5 to 16")
        require(0 <= self.level_floor < math.inf, "level the floor for 0 m or more")
        require_within(self.layout, self.profile)

    @cached_property
    def frequency(self) -> float:
        """The top of the band that is solved, in Hz."""
        recorded = self.layout.recorded
        nyquist = math.inf if recorded is None else 0.5 / recorded.dt
        if given := self.max_frequency or Drive.band_for(self.source, self.size):
            problem = f"the recorded gather holds nothing above {nyquist:g} Hz; lower the frequency"
            require(given <= nyquist, problem)
            return given
        frequency = min(_MOST_PERIODS / float(np.ptp(np.append(self._ends, 0))), 0.6 * nyquist)
        plain = self if self.refinement == 1 else replace(self, refinement=1.0)
        for _ in range(8):
            frequency = float(f"{frequency:.2g}")
            if (seconds := plain._cost_at(frequency).seconds) <= BUDGET:
                break
            frequency *= 0.95 * (BUDGET / seconds) ** (1 / 3)
        return frequency

    @cached_property
    def cost(self) -> Cost:
        """The time and memory that ``run`` will take, judged on a coarse grid."""
        return self._cost_at(self.frequency)

    def run(self, progress: Progress = silent) -> Synthetic:
        """Solve the wave equation. ``progress(task, done, total)`` first states the cost."""
        if not self.cost.fits:
            raise refusal(self.frequency, self._cost_at)
        blank, frequency, push = self._blank(), self.frequency, self._drive(self.frequency)
        task = f"Solving waves to {frequency:g} Hz ({self.cost})"
        progress(task, 0, 1)
        bottom, spacing = self._sounding[0], self._spacing(frequency)
        grid, top = sample_section(self.profile, self._sides, bottom, spacing, MOST_NODES)
        simulation = self._simulation(grid := self._floored(grid), frequency, push.delay)
        record = simulation.run(
            push.wavelet, push.dt, kind=push.kind, progress=lambda _, *done: progress(task, *done)
        )
        if push.heard_as_pressure:
            traces = record.pressure
        elif self.component == "radial":
            traces = record.velocity[:, 0] * np.where(self.layout.offsets < 0, -1, 1)[:, np.newaxis]
        else:
            traces = -record.velocity[:, 1]
        at = [(blank.times + push.delay) / push.dt]
        data = push.gain * np.array([ndimage.map_coordinates(trace, at) for trace in traces])
        summary = self._summary(grid, push)
        gather = blank.with_data(data, f"synthetic: {push.description}, to {frequency:g} Hz")

        nodes = [record.snapshot_spacing * np.arange(n) for n in record.snapshots.shape[2:]]
        vp = grid.vp[np.ix_(*(np.rint(axis / grid.spacing).astype(int) for axis in nodes))]
        left = float(self._sides[0, 0])
        extent = left, left + float(nodes[0][-1]), top, top + float(nodes[1][-1])
        return Synthetic(gather, -record.snapshots[:, 1], self._times, extent, vp, summary)

    def _cost_at(self, frequency: float) -> Cost:
        grid, spacing = self._trial, self._spacing(frequency)
        cost = self._simulation(grid, frequency, 0).cost
        nodes = min(grid.vp.size * (grid.spacing / spacing) ** 2, MOST_NODES)
        return replace(cost, memory=cost.memory + BYTES_A_NODE * nodes)

    def _floored(self, grid: ElasticGrid) -> ElasticGrid:
        on_floor, x = self._places.on_floor[0], self.layout.shot - self._sides[0, 0]
        if self.level_floor:
            require(on_floor, "only a receiver gather's sea floor is levelled; leave that out")
            return levelled(grid, x, self.level_floor)
        return grid

    def _spacing(self, frequency: float) -> float:
        return grid_spacing(self._sounding[1], frequency * self.refinement)

    def _simulation(self, grid: ElasticGrid, frequency: float, delay: float) -> Simulation:
        at = self._places.in_grid(grid, self._sides[0, 0], self.component == "pressure")
        ends = np.maximum(self._ends, 1 / frequency) + delay + 2 / SAMPLES_A_PERIOD / frequency
        return Simulation(
            grid,
            at[0],
            at[1:],
            ends,
            frequency,
            refinement=self.refinement,
            snapshot_times=self._times + delay,
        )

    def _drive(self, frequency: float) -> Drive:
        """The source; for a receiver gather, its reciprocal at the instrument."""
        places, reciprocal = self._places, self.layout.reciprocal
        fired = slice(1, None) if reciprocal else slice(1)
        heard = slice(1) if reciprocal else slice(1, None)
        if self.component == "pressure" and not (places.afloat | places.on_floor)[heard].all():
            raise InputError("only instruments in water record pressure; choose another component")
        rock = self.profile.materials_at(places.x[fired], 0, places.z[fired] + 1e-3)
        medium = Medium(*(float(np.median(values)) for values in rock[:3]))
        push = drive(self.source, self.size, medium, frequency, float(self._ends.max()))
        afloat = places.afloat[fired]
        require(push.kind == "explosion" or not afloat.any(), "a shot in water is an explosion")
        if not reciprocal:
            return replace(push, heard_as_pressure=self.component == "pressure")
        require(self.component != "radial", "a receiver gather has no radial component here")
        if push.kind == "explosion" and not afloat.all():
            raise InputError(
                "a receiver gather needs its explosions in water; for shots on land use "
                "--source force, which keeps the times but makes more S and surface waves"
            )
        return push.reciprocal(medium, self.component == "pressure")

    def _blank(self) -> Gather:
        """A gather with the result's positions and times."""
        layout, places = self.layout, self._places
        if (like := layout.recorded) is None:
            longest = min(1 / SAMPLES_A_PERIOD / self.frequency, _LONGEST_STEP)
            step = 10.0 ** math.floor(math.log10(longest))
            step *= max(multiple for multiple in (1, 2, 5) if multiple * step <= longest * 1.001)
            at = np.column_stack([points_at(places.x), places.z])
            rate = 1 / Fraction(f"{step:.0e}")
            depth = 0.0 if layout.reciprocal else float(places.depth[0])
            like = Gather(np.zeros((len(at) - 1, 0)), rate, at[0], at[1:], source_depth=depth)
        count = math.floor((self._ends.max() - like.start) / like.dt + 1e-6) + 1
        require(count > 1, f"the traces would end before they start, at {like.start:g} s")
        require(count * len(like) <= MAX_GATHER_SAMPLES, "ask for fewer or shorter traces")
        unsolved = np.maximum(like.start + like.dt * (count - 1) - self._ends, 0)
        return replace(
            like,
            data=np.zeros((len(like), count), np.float32),
            components=np.full(len(like), COMPONENTS[self.component]),
            live=np.ones(len(like), bool),
            clock_corrections=np.zeros(len(like)),
            units="Pa" if self.component == "pressure" else "m/s",
            file="",
            history=(RECIPROCITY,) * layout.reciprocal,
            sensor_frequency=None,
            padding=np.outer(unsolved, [0, 1]) if unsolved.any() else None,
        )

    def _summary(self, grid: ElasticGrid, push: Drive) -> dict[str, Any]:
        assert grid.qp is not None
        assert grid.qs is not None
        solid, layout, depths = grid.vs > 0, self.layout, self._places.depth
        rock = {"vp_m_s": grid.vp, "vs_m_s": grid.vs, "qp": grid.qp, "qs": grid.qs}
        if not self.profile.qs and np.any(solid & (grid.vp < _SOFT_VP) & (grid.qs == Rock.qs)):
            caution(f"soft ground has hard rock's Qs of {Rock.qs:g}, and will ring; give --qs")
        if grid.spacing > 2 * self._spacing(self.frequency):
            caution(f"the model is sampled only every {grid.spacing:.3g} m; thin layers are rough")
        return {
            "traces": len(layout.offsets),
            "shot_x_m": layout.shot,
            "offset_m": [layout.offsets.min(), layout.offsets.max()],
            "receiver_gather": layout.reciprocal,
            "source": push.description,
            "source_depth_m": np.median(depths[1:] if layout.reciprocal else depths[0]),
            "component": self.component,
            "max_frequency_hz": self.frequency,
            "end_s": self._ends.max(),
            "water": bool(np.any(grid.vs == 0)),
            **{name: [values[solid].min(), values[solid].max()] for name, values in rock.items()},
            "level_floor_m": self.level_floor,
            "grid_spacing_m": grid.spacing,
            "base_m": self._sounding[0],
        }

    @cached_property
    def _places(self) -> Places:
        return Places.of(self.layout, self.profile)

    @cached_property
    def _sides(self) -> Floats:
        """The map positions of the grid's two sides."""
        x, margin = self.layout.x, _MARGIN * self.layout.reach
        return points_at([x.min() - margin, x.max() + margin])

    @cached_property
    def _ends(self) -> Floats:
        """Seconds after the shot at which each trace ends."""
        layout = self.layout
        ends: Floats
        if self.end is not None:
            ends = self.end + np.abs(layout.offsets) / (self.reduction or math.inf)
        elif layout.recorded is not None:
            ends = layout.recorded.recorded[:, 1]
        else:
            multiple = np.interp(layout.reach, *_PAST_FIRST)
            ends = np.full(len(layout.offsets), multiple * self._first_arrival())
        require(ends.max() > 0, "the traces would end before the shot; give a later end")
        return ends

    def _first_arrival(self) -> float:
        """Seconds to the farthest trace, at most: straight down, along, and straight up."""
        place = points_at([self.layout.shot])
        height = float(self.profile.base(place)[0] - self.profile.surface(place)[0])
        depths = np.linspace(0, min(self.layout.reach / 2, height), 200)
        vp = self.profile.velocity_at(place[0, 0], 0, self.profile.surface(place) + depths + 1e-6)
        return float(np.min(2 * np.cumsum(depths[1] / vp) + self.layout.reach / vp))

    @cached_property
    def _times(self) -> Floats:
        return self._ends.max() * np.arange(1, self.snapshots + 1) / (self.snapshots + 1)

    @cached_property
    def _sounding(self) -> tuple[float, float]:
        buried, duration = float(self._places.depth.max()), float(self._ends.max())
        return sound(self.profile, self._sides, self.layout.reach, duration, buried)

    @cached_property
    def _trial(self) -> ElasticGrid:
        return sample_section(self.profile, self._sides, self._sounding[0], 0, TRIAL_NODES)[0]
