"""What SAC headers mean, which differs from one program to the next."""

import math
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from processing.errors import InputError
from processing.receiver_functions.teleseisms import (
    DEEPEST,
    EARTH_RADIUS,
    METRES_PER_DEGREE,
    SECOND,
    Earthquake,
    Station,
    distance_and_back_azimuth,
    first_p,
)

if TYPE_CHECKING:
    from obspy import Trace

_MARKERS = ("a", *(f"t{n}" for n in range(10)))
_USERS = tuple(f"user{n}" for n in range(10))
_METRES = {"s/km": 1000.0, "s/deg": METRES_PER_DEGREE, "s/rad": EARTH_RADIUS}
_TELESEISMIC = (0.035e-3, 0.1e-3)
_P_LABEL = re.compile(r"[IE]?P(DIFF?)?[UDC+\- ]?\d?")
_SLOWNESS_LABEL = re.compile("ray|slow")
_PREDICTION_ERROR = 15.0
_SUFFIXES: Mapping[str, Literal["R", "T"]] = {
    **dict.fromkeys([".ri", ".itr", ".eqr"], "R"),
    **dict.fromkeys([".ti", ".itt", ".eqt"], "T"),
}
"""The endings that the programs of Zhu, of IRIS, and of Ammon and FuncLab give their results."""
_GROUND_MOTION = (6, 7, 8)
"""The values of ``idep`` for displacement, velocity and acceleration."""


@dataclass(frozen=True, kw_only=True)
class Conventions:
    """How to read SAC headers. Whatever is None is recognised from the headers themselves.

    Attributes
    ----------
    onset : the header that marks P, such as ``a`` or ``t0``; ``taup`` to predict it; or its time
        in seconds on the files' own axis.
    slowness : the header that holds it, such as ``user0``; or ``taup``.
    depth_unit : that of ``evdp``.
    component : what receiver functions hold, whatever their headers say. A file whose ending or
        channel says radial or transverse remains so.
    cmpinc : ``inclination`` from up, as SAC defines it; or ``dip`` below the horizontal, as SEED.
    """

    onset: str | float | None = None
    slowness: str | None = None
    depth_unit: Literal["m", "km"] | None = None
    component: Literal["R", "Q", "SV", "T"] | None = None
    cmpinc: Literal["inclination", "dip"] | None = None

    def __post_init__(self) -> None:
        if isinstance(self.onset, str) and self.onset not in (*_MARKERS, "taup"):
            raise InputError(f"the onset is {self.onset!r}; give a, t0 to t9, taup, or seconds")
        if isinstance(self.onset, float) and not abs(self.onset) < 1e9:
            raise InputError(f"the onset is {self.onset:g} s; give a time within the records")
        if self.slowness not in (None, *_USERS, "taup"):
            raise InputError(
                f"the slowness header is {self.slowness!r}; give user0 to user9, or taup"
            )
        if self.component not in (None, "R", "Q", "SV", "T"):
            raise InputError(f"the component is {self.component!r}; give R, Q, SV or T")
        if self.cmpinc not in (None, "inclination", "dip"):
            raise InputError(f"cmpinc is said to be {self.cmpinc!r}; give inclination or dip")


class Header:
    """One file's header. Each choice among conventions is counted in ``taken``."""

    def __init__(self, path: Path, trace: "Trace", rules: Conventions, taken: Counter[str]) -> None:
        self.path, self.rules, self._taken = path, rules, taken
        self._values: Mapping[str, Any] = trace.stats.get("sac", {})
        self._stats = trace.stats
        self.begin = self.number("b", 0.0)
        self.end = self.begin + trace.stats.delta * (trace.stats.npts - 1)

    def number(self, name: str, default: float = math.nan) -> float:
        value = float(str(self._values.get(name, default)))  # the decimals that were meant
        return value if math.isfinite(value) else default

    def text(self, name: str) -> str:
        return str(self._values.get(name, "")).strip()

    def utc(self, seconds: float) -> int:
        """A time on the file's axis, in nanoseconds."""
        return self._stats.starttime.ns + round((seconds - self.begin) * SECOND)

    @property
    def letter(self) -> str:
        """The component, by the channel's code or else by the file's name."""
        named = re.search(r"[._]([a-z]h)?([znert])(\.sac)?$", self.path.name, re.IGNORECASE)
        return (self._stats.channel[:3][-1:] or (named[2] if named else "")).upper()

    @property
    def ending(self) -> Literal["R", "T"] | None:
        """The component, if the file's name ends as a receiver function's does."""
        suffixes = (suffix.lower() for suffix in self.path.suffixes[-2:])
        return next((_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES), None)

    @property
    def gaussian(self) -> str | None:
        """The header that holds a Gaussian's width: by its label, or as Ammon and FuncLab keep it.

        They use ``user0``, where a width such as 5.0 could pass for a slowness in s/deg. But a
        width is a round number, and FuncLab's slowness follows it in s/rad.
        """
        if labelled := [name for name in _USERS[:3] if self.label(name) in ("gauss", "gwidth")]:
            return labelled[0]
        width = self.number("user0")
        theirs = self.path.suffix.lower() in (".eqr", ".eqt")
        theirs |= ("user1", "s/rad") in self._slownesses()
        chosen = width > 0.1 and width == round(width, 2) and self.rules.slowness != "user0"
        return (
            "user0"
            if theirs and chosen and not _SLOWNESS_LABEL.search(self.label("user0"))
            else None
        )

    @property
    def is_ground_motion(self) -> bool:
        return self.number("idep") in _GROUND_MOTION

    def note(self, choice: str) -> None:
        self._taken[choice] += 1

    def station(self) -> Station:
        name = ".".join(filter(None, (self._stats.network, self._stats.station))) or "STATION"
        return Station(name, *self._position("stla", "stlo"), self.number("stel", 0.0))

    def earthquake(self) -> Earthquake:
        depth, origin = self.number("evdp"), self.number("o")
        unit = self.rules.depth_unit or ("m" if depth > DEEPEST / 1000 else "km")
        if depth > 0:
            self.note(f"depth is evdp, in {unit}")
        depth *= 1000 if unit == "km" else 1
        if depth > DEEPEST:
            raise InputError.at(
                self.path, f"evdp is {depth / 1000:g} km; check it and --depth-unit"
            )
        time = self.utc(origin) if abs(origin) < 1e9 and "nzyear" in self._values else None
        return Earthquake(time, *self._position("evla", "evlo"), depth, self.number("mag"))

    def bearing(self) -> tuple[float, float]:
        """Distance and back-azimuth: from the coordinates, or else as the header gives them."""
        there = Earthquake(None, *self._position("evla", "evlo"))
        distance, back_azimuth = distance_and_back_azimuth(self.station(), there)
        if math.isnan(distance):
            return self.number("gcarc"), self.number("baz") % 360
        return distance, back_azimuth

    def onset(self, travel_time: float) -> float:
        """P in a raw record, on the file's axis; NaN if nothing says where it is."""
        predicted = self.number("o") + travel_time
        if self.rules.onset is not None:
            return self._marked(self.rules.onset, predicted)
        inside = [name for name in _MARKERS if self.begin <= self.number(name) <= self.end]
        unlabelled = [name for name in inside if not self.label(name)]
        named = self._labelled_p()
        near = [n for n in unlabelled if abs(self.number(n) - predicted) < _PREDICTION_ERROR]
        if named or near:
            return self._marked((named or near)[0])
        if self.begin <= predicted <= self.end:
            if "a" in unlabelled:
                problem = f"header a is {self.number('a') - predicted:+.0f} s from the predicted P"
                raise InputError.at(self.path, f"{problem}; choose --onset a or --onset taup")
            return self._marked("taup", predicted)
        if len(unlabelled) > 1 and "a" not in unlabelled:
            problem = f"P could be in any of {', '.join(unlabelled)}"
            raise InputError.at(self.path, f"{problem}; name one, as in --onset {unlabelled[0]}")
        return self._marked(unlabelled[0]) if unlabelled else math.nan

    def lag_zero(self) -> float:
        """P in a receiver function, on the file's axis."""
        if self.rules.onset not in (None, "taup"):
            return self._marked(self.rules.onset or 0.0)
        if self.begin <= self.number("a") <= self.end:
            return self._marked("a")
        # Time 0 at the very first sample is only where the axis starts, if a marker says otherwise.
        if self.begin == 0 and (named := self._labelled_p()):
            return self._marked(named[0])
        return self._marked(0.0) if self.begin <= 0 <= self.end else self.onset(math.nan)

    def slowness(self, distance: float, depth: float) -> float:
        """Seconds a metre; NaN if neither a header nor the distance gives it."""
        allowed = [self.rules.slowness] if self.rules.slowness else set(_USERS) - {self.gaussian}
        found = {key: value for key, value in self._slownesses().items() if key[0] in allowed}
        if self.rules.slowness in _USERS:
            if not found:
                problem = f"{self.rules.slowness} holds no teleseismic slowness"
                raise InputError.at(self.path, f"{problem}; name another header, or taup")
        elif labelled := {
            k: v for k, v in found.items() if _SLOWNESS_LABEL.search(self.label(k[0]))
        }:
            found = labelled
        elif math.isfinite(distance) and [unit for _, unit in found] != ["s/km"]:
            # A Gaussian width can pass for s/deg, so the distance has to bear the value out.
            expected = first_p(distance, depth)[1]
            nearest = sorted(found.items(), key=lambda item: abs(item[1] - expected))[:1]
            found = {key: value for key, value in nearest if abs(value / expected - 1) < 0.05}
            if not found:
                self.note("slowness is predicted by TauP")
                return expected
        if len(found) > 1:
            places = " or ".join(f"{name} ({unit})" for name, unit in found)
            raise InputError.at(self.path, f"slowness could be in {places}; give --slowness-header")
        for (name, unit), value in found.items():
            self.note(f"slowness is {name}, in {unit}")
            return value
        return math.nan

    def label(self, name: str) -> str:
        return self.text(f"k{name}").lower()

    def _slownesses(self) -> dict[tuple[str, str], float]:
        """Each header and unit that give a teleseismic slowness, and that slowness."""
        return {
            (name, unit): self.number(name) / metres
            for name in _USERS
            for unit, metres in _METRES.items()
            if _TELESEISMIC[0] < self.number(name) / metres < _TELESEISMIC[1]
        }

    def _labelled_p(self) -> list[str]:
        inside = (name for name in _MARKERS if self.begin <= self.number(name) <= self.end)
        return [name for name in inside if _P_LABEL.fullmatch(self.label(name).upper())]

    def _marked(self, marker: str | float, predicted: float = math.nan) -> float:
        if not isinstance(marker, str):
            self.note(f"P is at time {marker:g}")
            return marker
        self.note("P is predicted by TauP" if marker == "taup" else f"P is at header {marker}")
        return predicted if marker == "taup" else self.number(marker)

    def _position(self, *names: str) -> tuple[float, float]:
        latitude, longitude = map(self.number, names)
        if abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError.at(self.path, f"{' and '.join(names)} are not degrees; correct them")
        return latitude, longitude
