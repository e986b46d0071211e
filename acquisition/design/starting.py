"""A first plan, from a few figures."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import tomlkit

from acquisition.design import customs
from acquisition.design.record_checks import SAMPLES_A_PERIOD
from acquisition.design.timetable import Timetable
from acquisition.design.units import HOUR
from acquisition.plan.loading import Plan, load_plan
from acquisition.plan.source import Source
from acquisition.simulation.windows import shot_window
from acquisition.survey import MOST_SHOTS, MOST_STATIONS, Scale, SourceKind
from acquisition.wording import distance
from firmware_sim import load_profile, profile_names
from firmware_sim.settings import nearest
from processing.errors import InputError

_SHOT_INTERVAL = timedelta(minutes=10)
_SHOTS_A_NIGHT = 30
_STATIONS_A_CREW, _CHANNELS_A_CREW, _STATIONS_A_COMPUTER = 20, 48, 50
_MORNING, _HOUR, _DAY = timedelta(hours=8), timedelta(hours=1), timedelta(days=1)
_SLACK = 1.2
"""Crews are given so many times as long as they need if nothing breaks."""
_PN_FIRST = 180e3
"""Past this offset the first arrival is the weak Pn, which needs a well-coupled shot."""
_SHORTEST, _LONGEST = 20.0, 1000e3
_TO_SUIT: Any = None


@dataclass(frozen=True, kw_only=True)
class Outline:
    """One straight line, in metres, kilograms and degrees.

    The counts, the ``source`` and the ``recorder`` suit the length unless they are given. Without
    a ``charge``, each explosive shot is sized for its longest offset. ``origin`` is the latitude
    and longitude of the start; without it the line starts at x = y = 0. ``start`` is the first day
    of field work, by default in a month's time.
    """

    length: float = 100e3
    station_count: int = _TO_SUIT
    shot_count: int = _TO_SUIT
    source: SourceKind = _TO_SUIT
    charge: float | None = None
    recorder: str = _TO_SUIT
    moho: float = 35e3
    origin: tuple[float, float] | None = None
    azimuth: float = 90.0
    start: date | None = None

    def __post_init__(self) -> None:
        _require("length in km", self.length / 1000, _SHORTEST / 1000, _LONGEST / 1000)
        usual = {
            "station_count": customs.station_count(self.length),
            "shot_count": customs.shot_count(self.length),
            "source": customs.source(self.length) if self.charge is None else "explosive",
            "recorder": customs.recorder(self.length),
        }
        for name, value in usual.items():
            if getattr(self, name) is _TO_SUIT:
                object.__setattr__(self, name, value)
        latitude, longitude = self.origin or (0, 0)
        _require("number of stations", self.station_count, 2, MOST_STATIONS)
        _require("number of shots", self.shot_count, 1, MOST_SHOTS)
        _require("charge in kg", 1 if self.charge is None else self.charge, 0.001, 100_000)
        _require("Moho's depth in km", self.moho / 1000, 5, 100)
        _require("latitude", latitude, -80, 84)
        _require("longitude", longitude, -180, 360)
        _require("azimuth", self.azimuth, -360, 360)
        _require("year", (self.start or date.today()).year, 1972, 2198)
        self._check_source()
        self._check_recorder()

    def _check_source(self) -> None:
        if self.source not in customs.LONGEST_LINE:
            advice = nearest(self.source, customs.LONGEST_LINE)
            raise InputError(f"there is no source {self.source!r}; {advice}")
        if self.source != "explosive" and self.charge is not None:
            raise InputError(f"a {self.source} shot has no charge; leave one of the two out")
        unsized = self.source == "explosive" and self.charge is None
        if unsized and self.length < customs.SHORTEST_FOR_CHARGES:
            problem = f"explosives would clip much of a line of {distance(self.length)}"
            raise InputError(f"{problem}; use a {customs.source(self.length)}, or give the charge")
        if self.length > (longest := customs.LONGEST_LINE[self.source]):
            problem = f"a {self.source} shot carries about {distance(longest)}"
            raise InputError(f"{problem}; shorten the line, or use {customs.source(self.length)}")

    def _check_recorder(self) -> None:
        if self.recorder not in profile_names():
            advice = nearest(self.recorder, profile_names())
            raise InputError(f"there is no recorder {self.recorder!r}; {advice}")
        profile, advice = load_profile(self.recorder), f"use a {customs.recorder(self.length)}"
        if profile.cabled and self.length > customs.LONGEST_CABLE:
            raise InputError(f"a cable is {distance(customs.LONGEST_CABLE)} at most; {advice}")
        rate, scale = max(profile.sample_rates), Scale(self.length, self.length)
        if rate < SAMPLES_A_PERIOD * scale.frequency:
            problem = f"the {rate} samples a second of a {self.recorder} are too few"
            raise InputError(f"{problem} for a line of {distance(self.length)}; {advice}")


def _utc_offset(outline: Outline) -> int:
    return round(((outline.origin or (0, 0))[1] + 180) % 360 / 15) - 12


def _require(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"the {name} is {value:g}; give one from {least:g} to {most:g}")


def new_plan(outline: Outline) -> Plan:
    """A commented plan, with crews and time enough to carry it out."""
    day = outline.start or date.today() + 30 * _DAY
    start = datetime.combine(day, time()) + _MORNING
    unhurried = _plan(outline, [(start, start + 30 * _DAY, start + 60 * _DAY)])
    return _plan(outline, _schedule(outline, unhurried, start))


Round = tuple[datetime, datetime, datetime]
"""The local times of a deployment's start, first shot and retrieval."""


def _plan(outline: Outline, rounds: list[Round]) -> Plan:
    start, end = _ends(outline)
    earth, target, layers = customs.earth(outline.length, outline.moho)
    load = _CHANNELS_A_CREW if load_profile(outline.recorder).cabled else _STATIONS_A_CREW
    text = Template((resources.files(__package__) / "new_plan.toml").read_text("utf-8")).substitute(
        earth=earth,
        shots="\n".join(_shots(outline)),
        start=start,
        end=end,
        stations=outline.station_count,
        recorder=outline.recorder,
        deployments="\n".join(_deployment(times, _utc_offset(outline)) for times in rounds),
        crews=math.ceil(outline.station_count / load),
        computers=math.ceil(outline.station_count / _STATIONS_A_COMPUTER),
        utc_offset=_utc_offset(outline),
        target=tomlkit.dumps(target),
        layers=tomlkit.dumps({"earth": {"layers": layers}}).strip(),
    )
    return load_plan(Source("the new plan", text, Path()))


def _ends(outline: Outline) -> tuple[str, str]:
    if outline.origin is None:
        turn = math.radians(outline.azimuth)
        x, y = (round(outline.length * along(turn), 2) + 0 for along in (math.sin, math.cos))
        return "{ x_m = 0, y_m = 0 }", f"{{ x_m = {x:.10g}, y_m = {y:.10g} }}"
    import pyproj

    latitude, longitude = outline.origin
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(
        longitude, latitude, outline.azimuth, outline.length
    )
    point = "{{ latitude = {:.7f}, longitude = {:.7f} }}".format
    return point(latitude, longitude), point(north, east)


def _shots(outline: Outline) -> list[str]:
    rows = []
    for number, at in enumerate(
        np.linspace(0, outline.length, outline.shot_count).tolist(), start=1
    ):
        reach = max(at, outline.length - at)
        if outline.source == "explosive":
            source = f"charge_kg = {outline.charge or customs.charge(reach):g}"
            source += ', site = "wet"' * (reach > _PN_FIRST)
        else:
            source = f'source = "{outline.source}"'
        rows.append(f'    {{ name = "s{number}", at_km = {at / 1000:.5g}, {source} }},')
    return rows


def _schedule(outline: Outline, unhurried: Plan, start: datetime) -> list[Round]:
    """As few deployments as the memory allows, timed by a dry run of the crews' work."""
    stays, (deployment,) = Timetable.of(unhurried).stays[1], unhurried.deployments
    out, back = (
        math.ceil(_SLACK * span / HOUR) * _HOUR
        for span in (
            max(stay.planted for stay in stays) - deployment.start,
            max(stay.emptied for stay in stays) - deployment.retrieve,
        )
    )
    count = math.ceil(outline.shot_count / _shots_a_deployment(unhurried, outline.recorder))
    shooting = math.ceil(outline.shot_count / count) * _SHOT_INTERVAL
    rounds = []
    for _ in range(count):
        first = start + out
        retrieve = first + shooting
        if outline.length > customs.NIGHT_SHOOTING:
            first = _next(first, timedelta())
            retrieve = _next(first + shooting, _MORNING)
        rounds.append((start, first, retrieve))
        start = _next(retrieve + back + _HOUR, _MORNING)
    return rounds


def _shots_a_deployment(plan: Plan, recorder: str) -> int:
    profile = plan.profiles[recorder]
    if profile.continuous or profile.cabled:
        return MOST_SHOTS
    window = shot_window(0, plan.record, profile, plan.shots[0].duration)
    fit = profile.windows_that_fit(profile.window_s, plan.rates[recorder])
    return min(max(int(fit * profile.window_s / window.duration_s), 1), _SHOTS_A_NIGHT)


def _next(after: datetime, hour: timedelta) -> datetime:
    """When it is next that time of day."""
    today = datetime.combine(after.date(), time()) + hour
    return today if today >= after else today + _DAY


def _deployment(times: Round, utc_offset: int) -> str:
    start, first, retrieve = (f"{t - utc_offset * _HOUR:%Y-%m-%dT%H:%M:%SZ}" for t in times)
    return (
        f"[[deployments]]\nstart = {start}\nfirst_shot = {first}\n"
        f"shot_interval_min = {_SHOT_INTERVAL.seconds // 60}\nretrieve = {retrieve}\n"
    )
