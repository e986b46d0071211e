"""A survey too large for waveforms is rehearsed from its picks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field, PositiveFloat

from acquisition.plan.cable_schema import Picking, Spread
from acquisition.plan.schema import Box
from acquisition.survey import Station
from firmware_sim.settings import Settings
from processing.arrays import Floats, Integers
from processing.earth import Earth
from processing.seeds import generator


class Recipe(Settings):
    """How such picks are to be inverted. It is stored in ``field/`` with these keys."""

    volume_m: Box = Field(min_length=3)
    spacing_m: PositiveFloat
    iterations: int = Field(ge=1)
    persistence_m: PositiveFloat | None
    checkerboard_m: PositiveFloat | None
    checkerboard_share: PositiveFloat
    checkerboard_seed: int = Field(ge=0)

    def axes(self, spacing: float) -> list[Floats]:
        """The nodes along x, y and z of a grid that fills the volume."""
        return [
            low + spacing * np.arange(np.ceil((high - low) / spacing - 1e-6) + 1)
            for low, high in self.volume_m
        ]


@dataclass(frozen=True)
class PickModel:
    """Which traces of a rolling spread are picked, how well, and what is done with the picks.

    Attributes
    ----------
    spacing : metres between the nodes on which the true times are found.
    start : the Earth from which the inversion starts.
    """

    spread: Spread
    errors: Picking
    spacing: float
    start: Earth
    recipe: Recipe

    def traces(self, stations: Sequence[Station], seed: int) -> tuple[Integers, Integers, Floats]:
        """For each picked trace: the station of its shot, its own station, and its offset."""
        places, count = np.array([station.position for station in stations]), len(stations)
        half = min(self.spread.channels // 2, count)
        shots = self.spread.shot_stations(count)[:, np.newaxis]
        shot, station = np.broadcast_arrays(shots, shots + np.arange(-half, half + 1))
        offsets = np.linalg.norm(places[shot] - places[station % count], axis=-1)
        kept = (station >= 0) & (station < count) & (offsets > self.spread.least_offset_m)
        kept &= generator(seed, "picked").random(kept.shape) < self.errors.share
        return shot[kept], station[kept], offsets[kept]
