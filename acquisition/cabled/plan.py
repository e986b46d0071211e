"""The road, the rock under it, and the picks that they give."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from acquisition.cabled.schema import PlanFile, read_keys
from acquisition.plan.loading import check_seed
from acquisition.plan.source import PlanLike, Source
from processing.arrays import Floats, Integers
from processing.earth import GridModel
from processing.eikonal import first_arrivals
from processing.parallel import Progress
from processing.picks import Picks
from processing.seeds import generator

_CONTACT = 4  # Stations over which one unit grades into the next.
_BAD = (5, 15)  # A bad pick is late by this many uncertainties.


@dataclass(frozen=True, eq=False)
class CabledPlan:
    """A plan laid out. ``stations`` are ``(n, 3)`` positions, in the order of ``numbers``.

    Ground and rock vary along the straight line between the road's ends, and not across it.
    ``reach`` is each station's place on that line.
    """

    keys: PlanFile
    source: Source
    seed: int
    numbers: Integers
    stations: Floats
    direction: Floats
    reach: Floats

    @property
    def name(self) -> str:
        return self.keys.name

    def earth(self, axes: tuple[Floats, ...], *, units: bool = True, skin: float = 0) -> GridModel:
        """The velocity on a grid, or its background alone. Ground goes on ``skin`` metres up."""
        rock = self.keys.earth
        along = np.add.outer(axes[0] * self.direction[0], axes[1] * self.direction[1])
        number = np.interp(along, self.reach, self.numbers)[..., np.newaxis]
        depth = axes[2] + np.interp(number, *_relief(self.keys))
        air, depth = depth < -skin, depth.clip(min=0, out=depth)
        velocity = 1000 * rock.vp_km_s + rock.gradient_per_s * depth
        if units:
            fading = (2 - depth / rock.units_to_m).clip(0, 1)
            velocity += np.interp(number, self.numbers, self._anomalies()) * fading
        velocity[air] = np.nan
        return GridModel(axes, velocity)

    def axes(self, spacing: float) -> tuple[Floats, ...]:
        return tuple(
            low + spacing * np.arange(np.ceil((high - low) / spacing - 1e-6) + 1)
            for low, high in self.keys.grid.extent
        )

    def traces(self) -> tuple[Integers, Integers, Floats]:
        """The shot, station and offset of each trace that is picked."""
        spread, picking = self.keys.spread, self.keys.picks
        count, half = len(self.numbers), min(spread.channels // 2, len(self.numbers))
        shots = np.arange(spread.shot_every // 2, count, spread.shot_every)[:, np.newaxis]
        shot, station = np.broadcast_arrays(shots, shots + np.arange(-half, half + 1))
        offsets = np.linalg.norm(self.stations[shot] - self.stations[station % count], axis=-1)
        kept = (station >= 0) & (station < count) & (offsets > spread.least_offset_m)
        kept &= generator(self.seed, "picked").random(kept.shape) < picking.share
        return shot[kept], station[kept], offsets[kept]

    def picks(self, progress: Progress) -> Picks:
        """First arrivals through the finer grid, with statics, noise and some blunders."""
        picking, spacing, count = self.keys.picks, self.keys.grid.truth_spacing_m, len(self.numbers)
        shot, station, _ = self.traces()
        earth = self.earth(self.axes(spacing), skin=1.5 * spacing)
        points = self.stations - [axis[0] for axis in earth.axes]
        time = first_arrivals(
            earth.velocity, spacing, points[shot], points[station], progress=progress
        )
        sigma, random = picking.sigma_ms / 1000, generator(self.seed, "errors")
        statics = picking.static_ms / 1000 * random.standard_normal(count)
        blunders = (random.random(len(time)) < picking.bad_share) * random.uniform(*_BAD, len(time))
        time += statics[shot] + statics[station]
        time += sigma * (random.standard_normal(len(time)) + blunders)
        names, ends = self.numbers.astype(str), (self.stations[shot], self.stations[station])
        return Picks(names[shot], names[station], *ends, time, np.array(sigma))

    def _anomalies(self) -> Floats:
        rock = self.keys.earth
        excess = np.zeros(len(self.numbers))
        for unit in rock.units:
            inside = (self.numbers >= min(unit.stations)) & (self.numbers <= max(unit.stations))
            excess[inside] = 1000 * (unit.vp_km_s - rock.vp_km_s)
        return ndimage.gaussian_filter1d(excess, _CONTACT)


def load_plan(plan: PlanLike, seed: int | None = None) -> CabledPlan:
    """Read the plan of a cabled line, and lay it out. ``seed`` replaces the plan's own."""
    check_seed(seed)
    source = Source.open(plan)
    keys = read_keys(source)
    places = _along_road(keys, source)
    numbers = keys.line.first_station + np.arange(len(places))
    direction = (places[-1] - places[0]) / np.hypot(*(places[-1] - places[0]))
    # Where the road doubles back, it returns to ground that it has already crossed.
    reach = np.maximum.accumulate(places @ direction)
    z = -np.interp(np.interp(places @ direction, reach, numbers), *_relief(keys))
    stations = np.column_stack([places, z])
    low, high = np.transpose(keys.grid.extent)
    if (stations < low).any() or (stations > high).any():
        raise source.error("the road leaves this box; enlarge it", "grid", "volume_km")
    seed = keys.seed if seed is None else seed
    return CabledPlan(keys, source, seed, numbers, stations, direction, reach)


def _relief(keys: PlanFile) -> Floats:
    return np.transpose(sorted(keys.line.elevation_m))


def _along_road(keys: PlanFile, source: Source) -> Floats:
    corners = 1000 * np.array(keys.line.road_km)
    legs = np.hypot(*np.diff(corners, axis=0).T)
    if not legs.all() or (corners[0] == corners[-1]).all():
        raise source.error("a corner is repeated; give each one once", "line", "road_km")
    knots = np.append(0, np.cumsum(legs))
    curve = CubicSpline(knots, corners, bc_type="natural")(np.linspace(0, knots[-1], 50_000))
    run = np.append(0, np.cumsum(np.hypot(*np.diff(curve, axis=0).T)))
    wanted = keys.line.interval_m * np.arange(keys.line.stations)
    if wanted[-1] > run[-1] * (1 + 1e-9):
        problem = f"the road has {run[-1] / 1000:g} km, and the stations need {wanted[-1] / 1000:g}"
        raise source.error(f"{problem}; lengthen it", "line", "road_km")
    return np.column_stack([np.interp(wanted, run, axis) for axis in curve.T]).round(2)
