"""The front end for a plan of ``kind = "cabled"``: a crooked road, and the rock under it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from scipy.interpolate import CubicSpline

from acquisition.plan import cable_schema, schema
from acquisition.plan.cable_schema import PlanFile
from acquisition.plan.picking import PickModel, Recipe
from acquisition.plan.resolved import Plan
from acquisition.plan.source import Source
from acquisition.survey import SOLE_LINE, Line, Shot, Station
from firmware_sim.settings import parse_settings
from processing.arrays import Floats, Integers
from processing.earth import Earth

_CONTACT = 4  # Stations over which one unit grades into the next.


@dataclass(frozen=True, eq=False)
class RoadEarth(Earth):
    """Ground and rock that vary along the straight line between a road's ends, and not across it.

    ``reach`` is the place on that line of the station with each of the ``numbers``. ``relief`` has
    a row of station numbers and one of elevations.
    """

    rock: cable_schema.Earth
    relief: Floats
    direction: Floats
    reach: Floats
    numbers: Integers

    def surface(self, points: ArrayLike) -> Floats:
        along = np.asarray(points, float)[..., :2] @ self.direction
        return -np.interp(np.interp(along, self.reach, self.numbers), *self.relief)

    def velocity_at(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> Floats:
        along = np.multiply(x, self.direction[0]) + np.multiply(y, self.direction[1])
        number = np.interp(along, self.reach, self.numbers)
        depth = np.asarray(z, float) + np.interp(number, *self.relief)
        fading = (2 - depth / self.rock.units_to_m).clip(0, 1)
        velocity = 1000 * self.rock.vp_km_s + self.rock.gradient_per_s * depth
        velocity += np.interp(number, self.numbers, self._anomalies()) * fading
        return np.where(depth < 0, np.nan, velocity)

    def _anomalies(self) -> Floats:
        excess = np.zeros(len(self.numbers))
        for unit in self.rock.units:
            inside = (self.numbers >= min(unit.stations)) & (self.numbers <= max(unit.stations))
            excess[inside] = 1000 * (unit.vp_km_s - self.rock.vp_km_s)
        return ndimage.gaussian_filter1d(excess, _CONTACT)


def translate(source: Source, seed: int | None) -> Plan:
    """A plan with a pick model in place of recorders and deployments."""
    keys = parse_settings(source.text, PlanFile, source.name)
    seed = keys.seed if seed is None else seed
    places = _along_road(keys, source)
    numbers = keys.line.first_station + np.arange(len(places))
    direction = (places[-1] - places[0]) / np.hypot(*(places[-1] - places[0]))
    # Where the road doubles back, it returns to ground that it has already crossed.
    reach = np.maximum.accumulate(places @ direction)
    relief = np.transpose(sorted(keys.line.elevation_m))
    earth = RoadEarth(keys.earth, relief, direction, reach, numbers)
    positions = np.column_stack([places, earth.surface(places)])
    low, high = np.transpose(keys.grid.extent)
    if (positions < low).any() or (positions > high).any():
        raise source.error("the road leaves this box; enlarge it", "grid", "volume_km")
    stations = tuple(
        Station(str(number), SOLE_LINE, x, y, -z)
        for number, (x, y, z) in zip(numbers, positions.tolist(), strict=True)
    )
    background = replace(earth, rock=keys.earth.model_copy(update={"units": ()}))
    spacing = keys.grid.truth_spacing_m
    return Plan(
        name=keys.name,
        description=keys.description,
        assumed=keys.assumed,
        seed=seed,
        crs=None,
        earth=earth,
        lines={SOLE_LINE: Line(SOLE_LINE, *map(tuple, places[[0, -1]].tolist()))},
        stations=stations,
        shots=tuple(Shot.at(stations[at]) for at in keys.spread.shot_stations(len(stations))),
        profiles={},
        deployments=(),
        crews=schema.Crews(),
        weather=schema.Weather(),
        sites=schema.Sites(),
        faults=schema.Faults(),
        target=schema.Target(depth_km=keys.target.depth_km),
        source=source,
        pick_model=PickModel(keys.spread, keys.picks, spacing, background, _recipe(keys, seed)),
    )


def _recipe(keys: PlanFile, seed: int) -> Recipe:
    return Recipe(
        volume_m=keys.grid.extent,
        spacing_m=keys.grid.spacing_m,
        iterations=keys.inversion.iterations,
        persistence_m=keys.inversion.persistence_m,
        checkerboard_m=keys.inversion.checkerboard_m,
        checkerboard_share=keys.inversion.checkerboard_km_s / keys.earth.vp_km_s,
        checkerboard_seed=seed,
    )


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
