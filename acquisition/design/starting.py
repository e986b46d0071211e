"""A first plan, from a few figures."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np

from acquisition.plan.loading import Plan, load_plan
from acquisition.plan.source import Source
from acquisition.survey import MOST_SHOTS, MOST_STATIONS
from firmware_sim import load_profile, profile_names
from firmware_sim.settings import nearest
from processing.errors import InputError

_PN_LEADS = 6.0
"""Pn comes first beyond about five Moho depths; a line needs a little more to show it."""
_SHOT_INTERVAL_MIN = 10
_SHOTS_A_NIGHT = 30
_STATIONS_A_CREW, _STATIONS_A_COMPUTER = 20, 50
_PN_FIRST = 180e3
"""Past this offset the first arrival is the weak Pn, which needs a well-coupled shot."""
_LARGEST_CHARGE = 3000.0
_LONGEST = 1000e3


@dataclass(frozen=True, kw_only=True)
class Outline:
    """One straight line, in metres, kilograms and degrees.

    Without a ``charge``, each shot is sized for its longest offset. ``origin`` is the latitude and
    longitude of the start; without it the line starts at x = y = 0. ``start`` is the first day of
    field work, by default in a month's time.
    """

    length: float = 100e3
    station_count: int = 100
    shot_count: int = 5
    charge: float | None = None
    recorder: str = "prs1"
    moho: float = 35e3
    origin: tuple[float, float] | None = None
    azimuth: float = 90.0
    start: date | None = None

    def __post_init__(self) -> None:
        latitude, longitude = self.origin or (0, 0)
        for name, value, least, most in (
            ("length in km", self.length / 1000, 1, _LONGEST / 1000),
            ("number of stations", self.station_count, 2, MOST_STATIONS),
            ("number of shots", self.shot_count, 1, MOST_SHOTS),
            ("charge in kg", 1 if self.charge is None else self.charge, 0.1, 100_000),
            ("Moho's depth in km", self.moho / 1000, 5, 100),
            ("latitude", latitude, -80, 84),
            ("longitude", longitude, -180, 360),
            ("azimuth", self.azimuth, -360, 360),
            ("year", (self.start or date.today()).year, 1972, 2198),
        ):
            if not least <= value <= most:
                raise InputError(f"the {name} is {value:g}; give one from {least:g} to {most:g}")
        if self.recorder not in profile_names():
            advice = nearest(self.recorder, profile_names())
            raise InputError(f"there is no recorder {self.recorder!r}; {advice}")


def new_plan(outline: Outline) -> Plan:
    """A commented plan, with crews and time enough to carry it out."""
    utc_offset = round(((outline.origin or (0, 0))[1] + 180) % 360 / 15) - 12
    start, end = _ends(outline)
    text = Template((resources.files(__package__) / "new_plan.toml").read_text("utf-8")).substitute(
        shots="\n".join(_shots(outline)),
        start=start,
        end=end,
        stations=outline.station_count,
        recorder=outline.recorder,
        deployments="\n".join(_deployments(outline, utc_offset)),
        crews=math.ceil(outline.station_count / _STATIONS_A_CREW),
        computers=math.ceil(outline.station_count / _STATIONS_A_COMPUTER),
        utc_offset=utc_offset,
        moho=str(outline.length >= _PN_LEADS * outline.moho).lower(),
        upper_km=f"{outline.moho / 2000:g}",
        moho_km=f"{outline.moho / 1000:g}",
        base_km=f"{outline.moho / 1000 + 40:g}",
    )
    return load_plan(Source("the new plan", text, Path()))


def _ends(outline: Outline) -> tuple[str, str]:
    if outline.origin is None:
        turn = math.radians(outline.azimuth)
        x, y = (round(outline.length * along(turn)) for along in (math.sin, math.cos))
        return "{ x_m = 0, y_m = 0 }", f"{{ x_m = {x}, y_m = {y} }}"
    import pyproj

    latitude, longitude = outline.origin
    east, north, _ = pyproj.Geod(ellps="WGS84").fwd(
        longitude, latitude, outline.azimuth, outline.length
    )
    point = "{{ latitude = {:.5f}, longitude = {:.5f} }}".format
    return point(latitude, longitude), point(north, east)


def _shots(outline: Outline) -> list[str]:
    rows = []
    for number, at in enumerate(
        np.linspace(0, outline.length, outline.shot_count).tolist(), start=1
    ):
        reach = max(at, outline.length - at)
        charge = outline.charge or _charge(reach)
        site = ', site = "wet"' if reach > _PN_FIRST else ""
        keys = f'name = "s{number}", at_km = {at / 1000:g}, charge_kg = {charge:g}{site}'
        rows.append(f"    {{ {keys} }},")
    return rows


def _charge(reach: float) -> float:
    """Shield surveys carry about 100 km on 200 kg, and twice as far on eight times as much.

    Short lines get a kilogram for each kilometre: more would clip their close stations.
    """
    needed = max(200 * (reach / 100e3) ** 3, reach / 1000)
    return float(f"{min(needed, _LARGEST_CHARGE):.2g}")


def _deployments(outline: Outline, utc_offset: int) -> list[str]:
    """As few as the memory allows, each with time to drive to the ends of the line and back."""
    profile = load_profile(outline.recorder)
    most = min(profile.windows_that_fit(profile.window_s), _SHOTS_A_NIGHT)
    count = math.ceil(outline.shot_count / most)
    tour = timedelta(hours=5 + outline.length / 50e3 * (0.7 + 26 / max(outline.station_count, 20)))
    day = outline.start or date.today() + timedelta(days=30)
    midnight = datetime.combine(day, time()) - timedelta(hours=utc_offset)
    morning, tables = timedelta(hours=8), []
    for _ in range(count):
        night = midnight + timedelta(days=math.ceil((morning + tour) / timedelta(days=1)))
        tables.append(
            f"[[deployments]]\nstart = {midnight + morning:%Y-%m-%dT%H:%M:%SZ}\n"
            f"first_shot = {night:%Y-%m-%dT%H:%M:%SZ}\nshot_interval_min = {_SHOT_INTERVAL_MIN}\n"
            f"retrieve = {night + morning:%Y-%m-%dT%H:%M:%SZ}\n"
        )
        midnight = night + timedelta(days=1 + (tour + morning).days)
    return tables
