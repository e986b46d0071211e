"""The keys of a plan of ``kind = "earthquakes"``."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from acquisition.plan.defaults import COMPASS_ERROR
from acquisition.plan.key_types import Name
from acquisition.plan.schema import (
    NO_FAULTS,
    SCATTERING,
    Chance,
    Crews,
    Faults,
    Latitude,
    Listening,
    Longitude,
    Time,
    Weather,
)
from acquisition.survey import MOST_STATIONS
from firmware_sim.settings import Problem, Settings

Kilometres = Annotated[float, Field(gt=0, le=200)]

_VAULT = Weather(temperature_c=8, daily_range_c=0, wind_m_s=0)


class Station(Settings):
    name: Name
    latitude: Latitude
    longitude: Longitude
    elevation_m: float = Field(0.0, ge=-11_000, le=9_000)
    instrument: str | None = None
    start: Time | None = None
    end: Time | None = None


class Layer(Settings):
    name: str = ""
    base_km: Kilometres | None = None
    vp_km_s: float = Field(ge=1, le=9)
    vp_vs: float = Field(1.732, gt=1.2, le=10)
    density_kg_m3: float | None = Field(None, ge=1000, le=5000)


class MohoPoint(Settings):
    latitude: Latitude
    longitude: Longitude
    depth_km: Kilometres


class Belt(Settings):
    """A strip with a Moho of its own. ``through`` is its axis, as [latitude, longitude] pairs."""

    name: Name
    through: tuple[tuple[Latitude, Longitude], ...] = Field(min_length=2, max_length=100)
    width_km: float = Field(gt=0, le=2000)
    moho_km: Kilometres


class Earth(Settings):
    """The last layer is the mantle, and the one before it ends at the Moho."""

    layers: tuple[Layer, ...] = Field(min_length=2, max_length=100)
    moho_km: Kilometres | None = None
    moho: tuple[MohoPoint, ...] = Field((), max_length=2000)
    belts: tuple[Belt, ...] = Field((), max_length=100)
    scattering: float = Field(SCATTERING, ge=0, le=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.moho_km is None) == (not self.moho):
            raise Problem("give exactly one of moho_km and moho")
        for index, layer in enumerate(self.layers):
            if (layer.base_km is None) != (index >= len(self.layers) - 2):
                problem = "every layer has a base_km but the last two, which meet at the Moho"
                raise Problem(problem, "layers", index)
        for index, (upper, lower) in enumerate(pairwise(self.layers[:-2]), start=1):
            if (lower.base_km or 0) <= (upper.base_km or 0):
                raise Problem("this must be below the base above", "layers", index, "base_km")
        return self


class Sites(Settings):
    background: Chance = 0.45
    misorientation_deg: float = Field(default=COMPASS_ERROR, ge=0, le=180)


class Target(Settings):
    moho: Literal[True] = True
    tolerance_m: float | None = Field(default=None, gt=0, le=100_000)


class PlanFile(Listening):
    kind: Literal["earthquakes"]
    version: int = 1
    name: str = ""
    description: str = ""
    assumed: tuple[str, ...] = ()
    seed: int = Field(0, ge=0)
    instrument: str = "broadband"
    stations: tuple[Station, ...] = Field((), max_length=MOST_STATIONS)
    stations_file: str | None = None
    start: Time | None = None
    end: Time | None = None
    earth: Earth
    sites: Sites = Sites()
    crews: Crews | None = None
    weather: Weather = _VAULT
    faults: Faults = NO_FAULTS
    target: Target = Target()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.version != 1:
            raise Problem("this kind of plan has only version 1; upgrade Shotpoint", "version")
        for key in ("stations", "earthquakes"):
            if not getattr(self, key) and not getattr(self, f"{key}_file"):
                raise Problem(f"there are no {key}; add {key} or {key}_file")
        return self
