"""The commands of the wire protocol and what they carry. ``docs/protocol.md`` specifies them."""

from dataclasses import astuple, dataclass
from enum import IntEnum, IntFlag
from struct import Struct
from typing import ClassVar, NamedTuple, Self

from firmware_sim.records import Kind
from firmware_sim.samples import SampleFormat

PROTOCOL_VERSION = 2
"""The latest. It adds to version 1, which a unit speaks if that is enough for it."""
SECOND = 10**9
REPLY = 0x80
"""Set in the type of a reply, beside the number of the command that it answers."""

LONGEST_REQUEST = 256
LONGEST_READ = 8192
LONGEST_PROGRAM = 1024
LONGEST_CHECK = 2**29
"""The bytes of which a unit will compute one CRC."""
LATEST_TIME = 8 * 10**18
"""In the year 2223, which leaves a window room to end within 63 bits."""


class Command(IntEnum):
    """What the host can ask of a unit."""

    IDENTIFY = 1
    STATUS = 2
    READ_CLOCK = 3
    READ = 4
    CHECKSUM = 5
    READ_FAR = 6
    CHECK_PART = 7
    HOLDOVER = 8
    LOAD_PROGRAM = 16
    RUN_PROGRAM = 17
    SET_CLOCK = 18
    TAKE_TIME = 19
    SET_WINDOWS = 20
    ARM = 21
    STOP = 22
    ERASE = 23
    SET_WINDOWS_FAR = 24
    START = 25
    DISCARD = 26

    @property
    def changes_unit(self) -> bool:
        return self >= Command.LOAD_PROGRAM


class Error(IntEnum):
    """The first byte of every reply."""

    OK = 0
    UNKNOWN_COMMAND = 1
    BAD_LENGTH = 2
    WRONG_STATE = 3
    BAD_VALUE = 4
    BAD_CHECKSUM = 5


class State(IntEnum):
    """The step that a unit is ready for."""

    BOOTSTRAP = 0
    PROGRAM_DOWNLOAD = 1
    CLOCK_SET = 2
    WINDOW_TABLE = 3
    SLEEP = 4
    RECORD = 5
    UPLOAD = 6


class Flag(IntFlag):
    """What a unit reports as wrong."""

    MEMORY_FULL = 1
    TAPE_FAULT = 2
    LOW_BATTERY = 4
    WINDOW_MISSED = 8


class Feature(IntFlag):
    """What only some units have."""

    TAPE = 1
    TRIGGER = 2
    FLASH = 4
    CONTINUOUS = 8
    GPS = 16


TIME = Struct("<q")
SPAN = Struct("<IH")
"""Address and length."""
FAR_SPAN = Struct("<QH")
PART = Struct("<QI")
SIZE = Struct("<Q")
CRC = Struct("<I")
DIGEST = Struct("<II")
"""Length and CRC-32."""
WINDOW = Struct("<qIB")
DAY = Struct("<H")
"""Days since 1970."""

_NOTHING = Struct("")


class Layout(NamedTuple):
    """A request's fixed fields, and the size of each item that may follow them."""

    fields: Struct = _NOTHING
    item_bytes: int = 0

    def fits(self, payload: bytes) -> bool:
        extra = len(payload) - self.fields.size
        return extra == 0 or (extra > 0 and self.item_bytes > 0 and extra % self.item_bytes == 0)


REQUESTS = dict.fromkeys(Command, Layout()) | {
    Command.READ: Layout(SPAN),
    Command.LOAD_PROGRAM: Layout(Struct("<H"), 1),
    Command.RUN_PROGRAM: Layout(DIGEST),
    Command.SET_CLOCK: Layout(TIME),
    Command.TAKE_TIME: Layout(DAY),
    Command.SET_WINDOWS: Layout(Struct("<B"), WINDOW.size),
    Command.ERASE: Layout(DIGEST),
    Command.READ_FAR: Layout(FAR_SPAN),
    Command.CHECK_PART: Layout(PART),
    Command.HOLDOVER: Layout(TIME),
    Command.SET_WINDOWS_FAR: Layout(Struct("<H"), WINDOW.size),
    Command.DISCARD: Layout(SIZE),
}


def requests_of(version: int) -> dict[Command, Layout]:
    """The commands that a version of the protocol has."""
    return REQUESTS if version > 1 else _REQUESTS_1


_REQUESTS_1 = {
    command: layout
    for command, layout in REQUESTS.items()
    if command <= Command.CHECKSUM or Command.LOAD_PROGRAM <= command <= Command.ERASE
}


@dataclass(frozen=True)
class Identity:
    """What a unit is. It never changes."""

    LAYOUT: ClassVar = Struct("<BI16sBBBBI4H")
    LAYOUT_2: ClassVar = Struct("<BI16sBBHBQBBI32H")

    serial: int
    model: str
    channels: int
    gain_steps: int
    most_windows: int
    features: Feature
    memory_bytes: int
    sample_rates: tuple[int, ...]
    version: int = 1
    sample_format: SampleFormat = SampleFormat.GAIN_RANGED
    record_s: int = 0
    """The length of each record of a continuous run."""
    holdover_ppb: int = 0
    """How far its clock's rate is typically out, between GPS fixes."""

    def pack(self) -> bytes:
        sizes = self.channels, self.gain_steps, self.most_windows, self.features, self.memory_bytes
        common = self.version, self.serial, self.model.encode(), *sizes
        rates = (*self.sample_rates, *[0] * 32)
        if self.version == 1:
            return self.LAYOUT.pack(*common, *rates[:4])
        added = self.sample_format, self.record_s, self.holdover_ppb
        return self.LAYOUT_2.pack(*common, *added, *rates[:32])

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        fields = (cls.LAYOUT if data[0] == 1 else cls.LAYOUT_2).unpack(data)
        version, serial, name, channels, steps, windows, features, size, *rest = fields
        form, record_s, holdover, *rates = (0, 0, 0, *rest) if version == 1 else rest
        model = "".join(chr(code) if 32 <= code < 127 else "?" for code in name.rstrip(b"\0"))
        common = serial, model, channels, steps, windows, Feature(features), size
        used = tuple(filter(None, rates))
        return cls(*common, used, version, SampleFormat(form), record_s, holdover)


@dataclass(frozen=True)
class Status:
    """What a unit is doing."""

    LAYOUT: ClassVar = Struct("<BBHHBIq")
    LAYOUT_2: ClassVar = Struct("<BBHHHQq")

    state: State
    flags: Flag
    battery_mv: int
    rate: int
    """Of the running program, or 0."""
    windows_left: int
    used_bytes: int
    synced_ns: int
    """What the clock was last set to, or 0 if it has not been set since power-on."""

    @property
    def clock_is_set(self) -> bool:
        return self.synced_ns != 0

    @property
    def faults(self) -> tuple[str, ...]:
        """The flags that are raised, as words such as ``"tape_fault"``."""
        return tuple(str(flag.name).lower() for flag in Flag if flag in self.flags)

    def pack(self, version: int = 1) -> bytes:
        return (self.LAYOUT if version == 1 else self.LAYOUT_2).pack(*vars(self).values())

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        layout = cls.LAYOUT if len(data) == cls.LAYOUT.size else cls.LAYOUT_2
        state, flags, *rest = layout.unpack(data)
        return cls(State(state), Flag(flags), *rest)


@dataclass(frozen=True)
class Program:
    """The operating parameters that open a downloaded program. Lengths are in samples."""

    LAYOUT: ClassVar = Struct("<6H")

    rate: int
    short_samples: int = 60
    long_samples: int = 1200
    ratio_tenths: int = 40
    pre_event_samples: int = 600
    event_samples: int = 3600

    @property
    def sensible(self) -> bool:
        averages = 0 < self.short_samples < self.long_samples
        return averages and self.pre_event_samples < self.event_samples

    def pack(self) -> bytes:
        return self.LAYOUT.pack(*astuple(self))

    @classmethod
    def unpack(cls, image: bytes) -> Self:
        return cls(*cls.LAYOUT.unpack_from(image))


class Entry(NamedTuple):
    """A row of the window table."""

    start_ns: int
    samples: int
    kind: int = Kind.TIMED

    def end_ns(self, rate: int) -> int:
        return self.start_ns + self.samples * SECOND // rate


class Holdover(NamedTuple):
    """A line of a unit's GPS log: a time for which its clock was left to itself."""

    start_ns: int
    end_ns: int
    after_fix: bool
    """It began with a fix. If not, the receiver had just been switched on."""
    until_fix: bool
    """It ended with a fix. If not, the receiver was switched off or lost power."""
    error_ns: int = 0
    """How far ahead that fix found the clock."""


HOLDOVER = Struct("<qq??q")


class Refusal(Exception):
    """Raised by a command's method, before it changes anything, to reply with an error."""

    def __init__(self, error: Error) -> None:
        self.error = error


def require(condition: object, error: Error = Error.BAD_VALUE) -> None:
    if not condition:
        raise Refusal(error)
