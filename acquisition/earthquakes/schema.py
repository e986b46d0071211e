"""The keys of a plan that holds earthquakes."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from acquisition.plan.schema import Chance, Name, Time
from acquisition.times import from_datetime
from firmware_sim.settings import Problem, Settings
from processing.receiver_functions import teleseisms

MOST_ROWS = 20_000

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Kilometres = Annotated[float, Field(gt=0, le=200)]


class Station(Settings):
    name: Name
    latitude: Latitude
    longitude: Longitude
    elevation_m: float = Field(0.0, ge=-11_000, le=9_000)
    instrument: str | None = None
    start: Time | None = None
    end: Time | None = None

    @property
    def place(self) -> teleseisms.Station:
        return teleseisms.Station(self.name, self.latitude, self.longitude, self.elevation_m)


class Earthquake(Settings):
    time: Time
    latitude: Latitude
    longitude: Longitude
    depth_km: float = Field(ge=-10, le=800)
    magnitude: float = Field(ge=3, le=9.6)

    @property
    def hypocentre(self) -> teleseisms.Earthquake:
        place = self.latitude, self.longitude, 1000 * max(self.depth_km, 0)
        return teleseisms.Earthquake(from_datetime(self.time), *place, self.magnitude)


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
    scattering: float = Field(0.1, ge=0, le=1)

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
    misorientation_deg: float = Field(default=3.0, ge=0, le=180)


class Trigger(Settings):
    short_s: float = Field(default=2.0, ge=0.1, le=10)
    long_s: float = Field(default=20.0, gt=10, le=60)
    ratio: float = Field(default=2.5, ge=1, le=100)


class PlanFile(Settings):
    kind: Literal["earthquakes"]
    version: int = 1
    name: str = ""
    description: str = ""
    assumed: tuple[str, ...] = ()
    seed: int = Field(0, ge=0)
    instrument: str = "broadband"
    crust_vp_km_s: float = Field(6.3, ge=4, le=7.5)
    stations: tuple[Station, ...] = Field((), max_length=MOST_ROWS)
    stations_file: str | None = None
    earthquakes: tuple[Earthquake, ...] = Field((), max_length=MOST_ROWS)
    earthquakes_file: str | None = None
    start: Time | None = None
    end: Time | None = None
    earth: Earth
    sites: Sites = Sites()
    trigger: Trigger = Trigger()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.version != 1:
            raise Problem("this kind of plan has only version 1; upgrade Shotpoint", "version")
        for key in ("stations", "earthquakes"):
            if not getattr(self, key) and not getattr(self, f"{key}_file"):
                raise Problem(f"there are no {key}; add {key} or {key}_file")
        return self
