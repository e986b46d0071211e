"""The things that a crew handles, and the journal of what it did to them."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from acquisition.times import SECOND, to_datetime
from acquisition.trainer.geophone import Geophone, HandledItinerary
from firmware_sim import Recorder, ReferenceClock, Status
from firmware_sim.hardware.gps import DisciplinedClock
from firmware_sim.states import Led
from firmware_sim.words import Counts
from hil import Comparison, Upload

YOU, EARLIER_SHIFT, RADIO = "You", "Earlier shift", "Radio"

_ONLY_FOR_NODES = ("start", "stop", "bury", "move")
_NOT_FOR_NODES = (
    *("program", "calibrate", "compare", "button", "plug", "unplug", "change_geophone"),
    *("pull_battery", "connect_battery", "fresh_battery"),
)
"""A node is sealed, keeps GPS time and needs no windows."""


def clock_time(time: int) -> str:
    """The time of day, with its seconds if it has any."""
    return f"{to_datetime(time):%H:%M:%S}" if time // SECOND % 60 else f"{to_datetime(time):%H:%M}"


@dataclass(frozen=True)
class Entry:
    """One thing that was done, or heard on the radio. ``ok`` is false if the equipment objected."""

    start: int
    end: int
    actor: str
    do: str
    text: str
    serial: int | None = None
    station: str | None = None
    ok: bool = True


class Check(NamedTuple):
    """A sync or a comparison, and whether the satellite clock could be trusted for it."""

    time: int
    comparison: Comparison
    locked: bool


class Programming(NamedTuple):
    """The shot times that a unit was armed for, and the windows that its memory had room for.

    ``spans`` are the starts and ends of what it will record, unless something stops it.
    """

    time: int
    shots: tuple[int, ...]
    room: int
    spans: tuple[tuple[int, float], ...] = ()


class Filed(NamedTuple):
    """An upload in the field computer, and how many records of the ground it holds."""

    time: int
    upload: Upload
    records: int


@dataclass
class Seen:
    """What the present shift has found out about a unit."""

    status: tuple[int, Status] | None = None
    fixed_at: str | None = None
    stomp: Counts | None = None
    calibrated: bool = False
    pressed: bool = False


@dataclass
class Kit:
    """A recorder with its geophone, and what the field computer has on file for it."""

    unit: Recorder
    itinerary: HandledItinerary
    seen: Seen = field(default_factory=Seen)
    syncs: list[Check] = field(default_factory=list)
    comparisons: list[Check] = field(default_factory=list)
    programs: list[Programming] = field(default_factory=list)
    stops: list[int] = field(default_factory=list)
    uploads: list[Filed] = field(default_factory=list)

    @property
    def serial(self) -> int:
        return self.unit.serial

    @property
    def geophone(self) -> Geophone:
        return self.itinerary.history[-1][1]

    @property
    def is_node(self) -> bool:
        return self.unit.profile.continuous

    @property
    def unsuited(self) -> tuple[str, ...]:
        """The jobs that make no sense for this kind of unit."""
        return _NOT_FOR_NODES if self.is_node else _ONLY_FOR_NODES

    @property
    def has_arrow(self) -> bool:
        return self.unit.profile.components != "Z"

    @property
    def armed(self) -> bool:
        return bool(self.unit.leds & Led.ARMED)

    @property
    def fault_lamp(self) -> bool:
        return bool(self.unit.leds & Led.FAULT)

    @property
    def last_fix(self) -> int | None:
        """When its GPS receiver last had a fix, if it has one."""
        clock, now = self.unit.board.tcxo, self.unit.board.now()
        return clock.receiver.last_fix(now, 0) if isinstance(clock, DisciplinedClock) else None

    @property
    def gps_lamp(self) -> bool:
        """Lit if the receiver had a fix, where it now stands, when it last woke."""
        gps, fix = self.unit.profile.gps, self.last_fix
        if gps is None or fix is None or not self.armed:
            return False
        recent = self.unit.board.now() - fix <= gps.interval_s * SECOND
        return recent and self.itinerary.at(fix).station == self.geophone.station

    def handle(self, **changes: Any) -> None:
        """Change how the geophone stands, which makes an earlier stomp test worthless."""
        self.itinerary.set(self.unit.board.now(), replace(self.geophone, **changes))
        self.seen.stomp = None
        if "station" in changes and self.armed:  # A receiver that is moved searches afresh.
            self.unit.board.switch_gps(False)
            self.unit.board.switch_gps(True)


class SatelliteClock(ReferenceClock):
    """A receiver that can lose its signal, and is then ``astray`` by some nanoseconds."""

    astray = 0

    @property
    def locked(self) -> bool:
        return not self.astray

    def error(self, true_ns: int) -> int:
        return super().error(true_ns) + self.astray
