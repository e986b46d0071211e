"""The keys of a plan file, in the units that people type."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from acquisition.plan.earth_schema import Earth, Ground, Nodes
from acquisition.plan.key_types import FARTHEST_KM, Name, exactly_one
from acquisition.run import FANS, HORIZONS, MOHO, SUMMARY, VOLUME
from acquisition.survey import (
    MOST_SHOTS,
    MOST_STATIONS,
    FaultKind,
    ShotSite,
    SourceKind,
)
from firmware_sim.settings import Problem, Settings

PLAN_VERSION = 2
MOST_EARTHQUAKES = 20_000
SCATTERING = 0.1

_SOURCE_KEYS = {
    "explosive": ("charge_kg", "depth_m"),
    "hammer": ("energy_j", "blows"),
    "weight-drop": ("energy_j", "blows"),
    "vibroseis": ("force_kn", "sweep_from_hz", "sweep_to_hz", "sweep_s", "blows"),
}


def _utc(time: datetime) -> datetime:
    if not 1971 <= time.year <= 2200:
        raise Problem(f"the year is {time.year}; give one from 1971 to 2200")
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time


def _free(name: str) -> str:
    if name.casefold() in (VOLUME, FANS, MOHO, HORIZONS, SUMMARY):
        raise Problem(f"a run keeps other results under the name {name!r}; rename the line")
    return name


def _rising(box: Nodes) -> Nodes:
    if len(box) not in (0, 3) or any(low >= high for low, high in box):
        raise Problem("give three rising pairs: the ends of x, y and depth")
    return box


LineName = Annotated[Name, AfterValidator(_free)]
Box = Annotated[tuple[tuple[float, float], ...], AfterValidator(_rising)]
Time = Annotated[datetime, AfterValidator(_utc)]
Chance = Annotated[float, Field(ge=0, le=1)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Minutes = Annotated[float, Field(ge=0, le=1440)]


class Point(Settings):
    x_m: Metres | None = None
    y_m: Metres | None = None
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=360)

    @property
    def placed(self) -> bool:
        return self.x_m is not None or self.latitude is not None

    @model_validator(mode="after")
    def _check_pairs(self) -> Self:
        for pair in (("x_m", "y_m"), ("latitude", "longitude")):
            given = [key for key in pair if getattr(self, key) is not None]
            if len(given) == 1:
                raise Problem(f"{' and '.join(pair)} go together; add the other", given[0])
        if self.x_m is not None and self.latitude is not None:
            raise Problem("give x_m and y_m, or latitude and longitude, not both", "latitude")
        return self


class Line(Settings):
    name: LineName
    start: Point
    end: Point
    stations: int = Field(default=0, ge=0, le=MOST_STATIONS)
    scatter_m: float = Field(default=0.0, ge=0, le=10_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("start", "end"):
            if not getattr(self, key).placed:
                raise Problem("give x_m and y_m, or latitude and longitude", key)
        return self


class Station(Point):
    """A row of the stations file."""

    name: Name
    line: LineName | None = None
    elevation_m: float | None = Field(default=None, ge=-11_000, le=9_000)
    instrument: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.placed:
            raise Problem("give x_m and y_m, or latitude and longitude")
        return self


class Shot(Point):
    name: Name
    line: Name | None = None
    at_km: float | None = Field(default=None, ge=-2000, le=FARTHEST_KM)
    source: SourceKind = "explosive"
    charge_kg: float | None = Field(default=None, ge=0.001, le=100_000)
    energy_j: float | None = Field(default=None, ge=1, le=1e6)
    force_kn: float | None = Field(default=None, ge=0.1, le=5000)
    sweep_from_hz: float | None = Field(default=None, ge=1, le=500)
    sweep_to_hz: float | None = Field(default=None, ge=2, le=1000)
    sweep_s: float | None = Field(default=None, ge=1, le=64)
    blows: int | None = Field(default=None, ge=1, le=64)
    depth_m: float | None = Field(default=None, ge=0, le=1000)
    site: ShotSite = "rock"
    deployment: int | None = Field(default=None, ge=1)
    time: Time | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.placed == (self.at_km is not None):
            raise Problem("place the shot by one of at_km, x_m and y_m, or latitude and longitude")
        if self.source == "explosive" and self.charge_kg is None:
            raise Problem('charge_kg is missing; add it, or name a source, such as "hammer"')
        own = _SOURCE_KEYS[self.source]
        for key in sorted({key for keys in _SOURCE_KEYS.values() for key in keys} - {*own}):
            if getattr(self, key):
                raise Problem(f"a {self.source} shot takes only {', '.join(own)}; remove this", key)
        return self


class Earthquake(Settings):
    time: Time
    latitude: Latitude
    longitude: Longitude
    depth_km: float = Field(ge=-10, le=800)
    magnitude: float = Field(ge=3, le=9.6)


class Trigger(Settings):
    short_s: float = Field(default=2.0, ge=0.1, le=10)
    long_s: float = Field(default=20.0, gt=10, le=60)
    ratio: float = Field(default=2.5, ge=1, le=100)


class Listening(Settings):
    """The keys of a plan that concern earthquakes."""

    earthquakes: tuple[Earthquake, ...] = Field(default=(), max_length=MOST_EARTHQUAKES)
    earthquakes_file: str | None = None
    crust_vp_km_s: float = Field(default=6.3, ge=4, le=7.5)
    trigger: Trigger = Trigger()

    @property
    def listens(self) -> bool:
        return bool(self.earthquakes or self.earthquakes_file)


class Record(Settings):
    sample_rate_hz: int | None = Field(default=None, ge=10, le=50_000)
    start_s: float | None = Field(default=None, ge=-120, le=0)
    end_s: float | None = Field(default=None, gt=0, le=600)


class Deployment(Settings):
    start: Time
    first_shot: Time | None = None
    retrieve: Time
    shot_interval_min: float = Field(default=10.0, gt=0, le=1440)
    lines: tuple[Name, ...] = ()
    span_km: tuple[float, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.span_km and (len(self.span_km) != 2 or self.span_km[0] >= self.span_km[1]):
            raise Problem("give a rising pair of distances, such as [0, 180]", "span_km")
        if self.first_shot is None:
            if self.retrieve <= self.start:
                raise Problem("this is not after start; retrieve the units later", "retrieve")
        elif self.first_shot <= self.start:
            raise Problem("this is not after start; leave time to set the units out", "first_shot")
        elif self.retrieve <= self.first_shot:
            raise Problem("this is not after first_shot; retrieve the units later", "retrieve")
        if self.retrieve - self.start > timedelta(days=366):
            raise Problem("a deployment lasts a year at most; check the date", "retrieve")
        return self


class Crews(Settings):
    count: int = Field(default=4, ge=1, le=1000)
    field_computers: int = Field(default=8, ge=1, le=1000)
    baud: int = Field(default=115_200, ge=300, le=4_000_000)
    clock: Literal["goes", "gps"] = "goes"
    speed_km_h: float = Field(default=50.0, ge=1, le=500)
    plant_min: Minutes = 8.0
    lift_min: Minutes = 4.0
    connect_min: Minutes = 1.5
    position_error_m: float = Field(default=5.0, ge=0, le=1000)


class Weather(Settings):
    temperature_c: float = Field(default=15.0, ge=-60, le=60)
    daily_range_c: float = Field(default=12.0, ge=0, le=50)
    wind_m_s: float = Field(default=3.0, ge=0, le=40)
    utc_offset_h: float = Field(default=0.0, ge=-14, le=14)


class Sites(Settings):
    noise: Literal["remote", "rural", "busy", "urban"] = "remote"
    noise_nm_s: float | None = Field(default=None, ge=0.1, le=100_000)
    noise_spread_db: float | None = Field(default=None, ge=0, le=20)
    noise_file: str | None = None
    background: float = Field(default=0.45, ge=0, le=1)
    near_road: Chance = 0.25
    near_power_line: Chance = 0.15
    misorientation_deg: float = Field(default=0.0, ge=0, le=180)
    under_trees: Chance = 0.15
    mains_hz: float = Field(default=60.0, ge=10, le=100)
    static_ms: float = Field(default=8.0, ge=0, le=500)


class ScriptedFault(Settings):
    kind: FaultKind
    station: Name
    deployment: int = Field(default=1, ge=1)


class Faults(Settings):
    power_loss: Chance = 0.01
    weak_battery: Chance = 0.005
    dead_link: Chance = 0.003
    tape_jam: Chance = 0.02
    clock_jump: Chance = 0.005
    no_closing_comparison: Chance = 0.005
    unplugged_geophone: Chance = 0.01
    scripted: tuple[ScriptedFault, ...] = ()


NO_FAULTS = Faults.model_validate(dict.fromkeys(get_args(FaultKind), 0))


class Target(Settings):
    moho: bool = False
    depth_km: float | None = Field(default=None, gt=0, le=1000)
    body: str | None = None
    horizon: str | None = None
    tolerance_m: float | None = Field(default=None, gt=0, le=100_000)
    volume_km: Box = ()

    @property
    def seeks_moho(self) -> bool:
        """Whether its ``horizon`` is the top of the mantle."""
        return "mantle" in (self.horizon or "").lower()


class Firmware(Settings):
    code: str | None = None
    port: str | None = None
    rig: str | None = None
    baud: int | None = Field(None, ge=300, le=4_000_000)
    stations: tuple[Name, ...] = ()
    driver: str | None = None
    instrument: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.driver is None or self.code is not None:
            exactly_one(self, "code", "port")
        if (self.port is None) != (self.rig is None):
            raise Problem("a device needs both its port and its rig port; add the other")
        if self.port is not None and len(self.stations) != 1:
            raise Problem("a device is one unit; name one station", "stations")
        return self


class PlanFile(Listening):
    version: int = Field(default=PLAN_VERSION, ge=1, le=PLAN_VERSION)
    kind: Literal["shots"] = "shots"
    name: str = ""
    description: str = ""
    assumed: tuple[str, ...] = ()
    seed: int = Field(default=0, ge=0, lt=2**63)
    crs: str | None = None
    stations_file: str | None = None
    shots_file: str | None = None
    earth: Earth
    ground: Ground = Ground()
    lines: tuple[Line, ...] = Field(default=(), max_length=200)
    shots: tuple[Shot, ...] = Field(default=(), max_length=MOST_SHOTS)
    fleet: dict[str, Annotated[int, Field(ge=0, le=MOST_STATIONS)]] = Field(min_length=1)
    deployments: tuple[Deployment, ...] = Field(min_length=1, max_length=200)
    record: Record | None = None
    crews: Crews = Crews()
    weather: Weather = Weather()
    sites: Sites = Sites()
    faults: Faults = Faults()
    firmware: tuple[Firmware, ...] = ()
    target: Target = Target()

    @model_validator(mode="before")
    @classmethod
    def _first_version(cls, keys: Any) -> Any:
        return {"version": 1} | keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ground.method == "rays" and not self.earth.layered:
            problem = 'rays cannot cross a model, bodies or heterogeneity; choose "waves"'
            raise Problem(problem, "ground", "method")
        for index, (earlier, later) in enumerate(pairwise(self.deployments), start=1):
            if later.start <= earlier.retrieve:
                problem = "this is before the last deployment is retrieved; start later"
                raise Problem(problem, "deployments", index, "start")
        return self
