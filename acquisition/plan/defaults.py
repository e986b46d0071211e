"""What a plan leaves unsaid. Version 1 takes Sudbury's values; later ones follow the survey."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np
from scipy.spatial import KDTree

from acquisition.plan import schema
from acquisition.plan.noise import SETTINGS
from acquisition.plan.source import Source
from acquisition.record import MOST_SAMPLES, VERSION_1_RECORD, RecordSpec
from acquisition.survey import Deployment, Scale, Shot, Station
from firmware_sim import Profile
from firmware_sim.settings import Settings
from processing.arrays import Floats
from processing.earth import Earth

Table = TypeVar("Table", bound=Settings)

COMPASS_ERROR = 3.0
"""Degrees RMS by which a crew misses north. Assumed."""
_VERSION_1_DEPTH = 40.0
_SLOW_WAVES = 300.0, 2.0
"""A record waits for the air wave and ground roll, at this m/s, for at most these seconds."""
_SHEAR_LAG = 2.0
"""A record lasts so many times the latest first arrival, which lets the S wave in."""
_SHORTEST = 64
"""Samples after the shot, so that a slow recorder on a short line still gives a trace."""
_TELESEISMIC_RATE = 40
_LEAD = 1 / 10
"""The share of a record's length that comes before the shot, to show the noise."""


@dataclass(frozen=True)
class Defaults:
    """The values that suit a survey of some ``scale``, in a plan of some ``version``."""

    version: int
    scale: Scale

    def crews(self, keys: schema.Crews) -> schema.Crews:
        """Close stations are taped to centimetres and planted on foot; far ones need a truck."""
        plant = float(np.clip(self.scale.spacing / 10, 1, 8))
        error = float(np.clip(self.scale.spacing / 100, 0.02, 5))
        return self._filled(
            keys, clock="gps", plant_min=plant, lift_min=plant / 2, position_error_m=error
        )

    def sites(self, keys: schema.Sites) -> schema.Sites:
        """A static is the ground that stations are too far apart to share.

        The power law is assumed. It joins 8 ms at a kilometre to a quarter of one at 2 m. Noise is
        rural. A field is more uniform than a county, and can be laid out clear of roads and wires.
        """
        static = 8 * min(self.scale.spacing / 1000, 1) ** 0.55
        variety = min(self.scale.reach / 10e3, 1) ** 0.15
        if "noise" not in keys.model_fields_set:
            spread = variety * SETTINGS["rural"].spread_db
            keys = self._filled(keys, noise="rural", noise_spread_db=spread)
        near = {key: variety**2 * getattr(keys, key) for key in ("near_road", "near_power_line")}
        return self._filled(keys, static_ms=static, misorientation_deg=COMPASS_ERROR, **near)

    def _filled(self, keys: Table, **values: Any) -> Table:
        unsaid = {key: value for key, value in values.items() if key not in keys.model_fields_set}
        return keys if self.version == 1 else keys.model_copy(update=unsaid)


def hole_depth(keys: schema.Shot, version: int) -> float:
    """Metres. Three times the cube root of the kilograms is a usual depth that leaves no crater."""
    if keys.depth_m is not None:
        return keys.depth_m
    if keys.charge_kg is None:
        return 0.0
    return _VERSION_1_DEPTH if version == 1 else round(min(3 * keys.charge_kg ** (1 / 3), 60), 1)


def measure(
    stations: Sequence[Station], shots: Sequence[Shot], deployments: Sequence[Deployment]
) -> Scale:
    """How far a survey reaches, and how finely it samples."""
    places = {station.name: (station.x, station.y) for station in stations}
    points = np.unique(list(places.values()), axis=0)
    reach = 0.0
    for deployment in deployments:
        spread = np.array([places[placement.station] for placement in deployment.placements])
        for shot in (shot for shot in shots if shot.deployment == deployment.number):
            reach = max(reach, float(np.hypot(*(spread - (shot.x, shot.y)).T).max()))
    reach = max(reach or float(np.hypot(*np.ptp(points, axis=0))), 1.0)
    gaps = KDTree(points).query(points, 2)[0][:, 1]
    return Scale(reach, float(min(np.median(gaps), reach)))


def choose_rates(
    keys: schema.PlanFile, profiles: Mapping[str, Profile], scale: Scale
) -> dict[str, int]:
    """The rate at which each kind of unit records: its slowest that is fast enough."""
    if keys.version == 1 and keys.record is None:
        return {name: int(profile.sample_rate) for name, profile in profiles.items()}
    usual = scale.sample_rate if keys.shots or keys.shots_file else _TELESEISMIC_RATE
    wanted = (keys.record and keys.record.sample_rate_hz) or usual
    return {
        name: min((rate for rate in rates if rate >= wanted), default=max(rates))
        for name, profile in profiles.items()
        for rates in [profile.converter.sample_rates]
    }


def choose_record(
    keys: schema.PlanFile, rates: Mapping[str, int], seconds: float, source: Source
) -> RecordSpec:
    """The plan's ``[record]``, or one of so many ``seconds`` at the slowest unit's rate."""
    if keys.version == 1 and keys.record is None:
        return VERSION_1_RECORD
    given = keys.record or schema.Record()
    rate = given.sample_rate_hz or min(rates.values())
    end = given.end_s or max(seconds, rounded_up(_SHORTEST / rate, 2))
    start = -rounded_up(_LEAD * end, 1) if given.start_s is None else given.start_s
    record = RecordSpec(Fraction(rate), start, end)
    if not 32 <= record.samples <= MOST_SAMPLES:
        problem = f"this makes traces of {record.samples:,} samples, not 32 to {MOST_SAMPLES:,}"
        raise source.error(f"{problem}; change sample_rate_hz or end_s", "record")
    # The shot then falls on a sample.
    return replace(record, start=float(math.floor(round(start * record.rate, 6)) / record.rate))


def listening_time(earth: Earth, stations: Sequence[Station], scale: Scale) -> float:
    """Seconds after a shot within which the waves worth having come to every station.

    They are the S wave at the longest offset, a reflection from as deep as the survey sees, and on
    a short line the air wave and the ground roll.
    """
    slowness, thickness = _columns(earth, stations, scale)
    first = first_arrival_times(earth, stations, scale, np.array([scale.reach]))
    echo = 2 * slowness @ thickness
    slow = min(scale.reach / _SLOW_WAVES[0], _SLOW_WAVES[1])
    return rounded_up(max(_SHEAR_LAG * first.max(), 1.5 * echo.max(), slow), 2)


def first_arrival_times(
    earth: Earth, stations: Sequence[Station], scale: Scale, offsets: Floats
) -> Floats:
    """Rough seconds to some offsets, ``(columns, offsets)``, in level Earths like a few columns."""
    slowness, thickness = _columns(earth, stations, scale)
    # The head wave along each level of each column; the earliest is the first arrival.
    above = np.sqrt(np.maximum(slowness[:, np.newaxis] ** 2 - slowness[..., np.newaxis] ** 2, 0))
    delays = 2 * np.tril(above) @ thickness
    return np.min(slowness[..., np.newaxis] * offsets + delays[..., np.newaxis], axis=1)


def _columns(earth: Earth, stations: Sequence[Station], scale: Scale) -> tuple[Floats, Floats]:
    """The slowness of each level under a few stations, and the levels' thicknesses."""
    some = np.array([(s.x, s.y) for s in stations[:: len(stations) // 8 + 1]])
    depths = np.append(0, np.geomspace(1e-4, 1 / 3, 200)) * scale.reach
    ground = earth.surface(some)[:, np.newaxis]
    x, y = some.T[..., np.newaxis]
    return 1 / earth.velocity_at(x, y, ground + (depths[1:] + depths[:-1]) / 2), np.diff(depths)


def rounded_up(value: float, digits: int) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    return float(f"{math.ceil(round(value / unit, 6)) * unit:.{digits}g}")
