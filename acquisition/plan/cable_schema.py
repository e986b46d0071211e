"""The plan of a cabled line, in the units that people type."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from firmware_sim.settings import Problem, Settings
from processing.arrays import Integers
from processing.tomography.grid import MAX_NODES
from processing.tomography.selection import MAX_PICKS

Pair = tuple[float, float]
Length = Annotated[float, Field(gt=0, le=1e6)]
Velocity = Annotated[float, Field(ge=0.05, le=15)]


class Line(Settings):
    first_station: int = 1
    stations: int = Field(ge=10, le=100_000)
    interval_m: Length
    elevation_m: tuple[Pair, ...] = Field(default=((0.0, 0.0),), min_length=1)
    road_km: tuple[Pair, ...] = Field(min_length=2, max_length=10_000)


class Spread(Settings):
    shot_every: int = Field(ge=1)
    channels: int = Field(ge=3)
    least_offset_m: float = Field(default=0.0, ge=0)

    def shot_stations(self, count: int) -> Integers:
        """Which of so many stations have a shot, from 0."""
        return np.arange(self.shot_every // 2, count, self.shot_every)


class Picking(Settings):
    share: float = Field(default=1.0, gt=0, le=1)
    sigma_ms: float = Field(gt=0, le=1000)
    static_ms: float = Field(default=0.0, ge=0, le=1000)
    bad_share: float = Field(default=0.0, ge=0, le=0.5)


class Grid(Settings):
    volume_km: tuple[Pair, Pair, Pair]
    spacing_m: Length
    truth_spacing_m: Length

    @property
    def extent(self) -> tuple[Pair, ...]:
        return tuple((1000 * low, 1000 * high) for low, high in self.volume_km)

    @model_validator(mode="after")
    def _check(self) -> Self:
        x, y, z = sizes = [high - low for low, high in self.extent]
        if min(sizes) <= 0:
            raise Problem("give three rising pairs: the ends of x, y and depth", "volume_km")
        if not x * y * z / MAX_NODES <= self.truth_spacing_m**3 <= self.spacing_m**3:
            problem = f"give at most spacing_m, and enough for under {MAX_NODES:,} nodes"
            raise Problem(problem, "truth_spacing_m")
        return self


class Unit(Settings):
    name: str = ""
    stations: tuple[int, int]
    vp_km_s: Velocity


class Earth(Settings):
    vp_km_s: Velocity
    gradient_per_s: float = Field(ge=0, le=100)
    units_to_m: Length = 1e6
    units: tuple[Unit, ...] = Field(default=(), max_length=1000)


class Inversion(Settings):
    iterations: int = Field(default=6, ge=1, le=100)
    persistence_m: Length | None = None
    checkerboard_m: Length | None = None
    checkerboard_km_s: float = Field(default=0.3, gt=0, le=5)


class Target(Settings):
    depth_km: float | None = Field(default=None, gt=0, le=1000)


class PlanFile(Settings):
    version: Literal[1] = 1
    kind: Literal["cabled"]
    name: str = "Cabled line"
    description: str = ""
    assumed: tuple[str, ...] = ()
    seed: int = Field(default=0, ge=0)
    line: Line
    spread: Spread
    picks: Picking
    grid: Grid
    earth: Earth
    inversion: Inversion = Inversion()
    target: Target = Target()

    @model_validator(mode="after")
    def _check(self) -> Self:
        stations, spread = self.line.stations, self.spread
        if stations // spread.shot_every * min(spread.channels, stations) > MAX_PICKS:
            raise Problem(f"this makes over {MAX_PICKS:,} picks; raise it", "spread", "shot_every")
        if (self.inversion.checkerboard_m or 1e9) < 2 * self.grid.spacing_m:
            raise Problem("give at least twice the grid's spacing", "inversion", "checkerboard_m")
        if (
            self.inversion.checkerboard_m
            and self.inversion.checkerboard_km_s >= self.earth.vp_km_s / 2
        ):
            raise Problem("give less than half of the velocity", "inversion", "checkerboard_km_s")
        return self
