"""The class that a user writes, and the two things that it gives back."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from firmware_sim.messages import Holdover, Identity, Program
from firmware_sim.profile import Profile
from firmware_sim.recorder import FirmwareFactory
from firmware_sim.records import Kind, Record
from hil.drivers.line import Line
from hil.window_table import Window


@dataclass(frozen=True, eq=False)
class Recording:
    """One window, or one triggered event, as a driver decodes it.

    Parameters
    ----------
    start_ns
        The first sample's time by the recorder's clock, in nanoseconds since 1970.
    rate
        Samples a second.
    counts
        Signed whole numbers, ``(channels, samples)``. One channel may be a flat list.
    planned
        The samples that the window was to have, if it may have been cut short.
    intact
        False if the recorder's own checksum of these samples fails.
    kind
        Why it was recorded.
    """

    start_ns: int
    rate: int
    counts: ArrayLike
    planned: int | None = None
    intact: bool = True
    kind: Kind = Kind.TIMED


@dataclass(frozen=True)
class Condition:
    """What a recorder says of itself. None stands for whatever it does not say.

    Parameters
    ----------
    armed
        Whether it is recording, or waiting for a window.
    windows_left
        With any that is open.
    used_bytes
        Of its memory.
    battery_v
        In volts.
    rate
        Samples a second, as it is now set.
    synced_ns
        The time that its clock was last set to, or 0 if it has not been set since power-on.
    faults
        Words for what is wrong. The bench knows ``memory_full``, ``window_missed``,
        ``low_battery`` and ``tape_fault``, and passes any other on.
    """

    armed: bool | None = None
    windows_left: int | None = None
    used_bytes: int | None = None
    battery_v: float | None = None
    rate: int | None = None
    synced_ns: int | None = None
    faults: Sequence[str] | None = None


class Driver(ABC):
    """How to talk to one kind of recorder. Times are nanoseconds since 1970 by its own clock.

    Write the seven abstract methods, and any other that the recorder can honour. Each talks
    through ``self.line``, and raises ``hil.LinkError`` if the recorder refuses.

    Attributes
    ----------
    profile
        A bundled model, or a TOML file beside the driver. It gives defaults for ``model`` to
        ``keeps_data``. A simulated unit, a calibration and the merge need it.
    model
        The recorder's name, of up to 16 ASCII characters.
    channels, sample_rates, bits
        The first rate is the usual one. Counts clip at the ends of a signed word of ``bits``.
    most_windows, memory_bytes
        What its table and its memory hold.
    keeps_data
        Whether its records outlast a loss of power.
    baud
        The line's usual speed.
    clock_step_s
        The clock can be set only to multiples of this many seconds; 0 for any time.
    window_step_s
        The same for the starts and lengths of windows. By default it is ``clock_step_s``.
    calibrates
        Whether ``program`` takes windows of ``Kind.CALIBRATION``.
    firmware
        Python that plays the recorder on a simulated board: a class, or ``FILE.py:CLASS`` beside
        the driver.
    """

    profile: str | PathLike[str] | Profile | None = None
    model: str | None = None
    channels: int | None = None
    sample_rates: Sequence[int] | None = None
    bits: int | None = None
    most_windows: int | None = None
    memory_bytes: int | None = None
    keeps_data: bool | None = None
    baud: int = 115_200
    clock_step_s: float = 0
    window_step_s: float | None = None
    calibrates: bool = False
    firmware: str | FirmwareFactory | None = None

    _source = Path(__file__)

    def __init_subclass__(cls, **options: object) -> None:
        """Note the class's file now, since a module that is run by its path is soon forgotten."""
        super().__init_subclass__(**options)
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        cls._source = Path(file or cls.__module__).absolute()

    def __init__(self, line: Line) -> None:
        self.line = line

    @abstractmethod
    def identify(self) -> int | Identity:
        """Ask for the serial number. A driver for several models gives a whole ``Identity``."""

    @abstractmethod
    def set_clock(self, time_ns: int) -> None:
        """Send this time at once. The bench chooses the moment, and learns the line's delay."""

    @abstractmethod
    def read_clock(self) -> int | None:
        """Ask for the time, in as few exchanges as can be. None if the clock is not set."""

    @abstractmethod
    def program(self, windows: Sequence[Window], rate: int) -> None:
        """Replace the recorder's windows with these, which are in order and apart, and arm it."""

    @abstractmethod
    def upload(self) -> bytes:
        """Fetch all that the recorder holds, in any form that ``decode`` reads."""

    @abstractmethod
    def decode(self, data: bytes) -> Iterable[Recording | Record]:
        """The windows in an upload, in the order in which they were stored. It uses no line."""

    @abstractmethod
    def erase(self) -> None:
        """Empty the recorder's memory. The bench has made sure of its copy."""

    # A driver claims each of the rest by writing it.

    def status(self) -> Condition:
        """Ask what the recorder is doing."""
        raise NotImplementedError

    def stop(self) -> None:
        """End any recording, keeping its samples so far, and cancel the windows that are left."""
        raise NotImplementedError

    def start(self, rate: int) -> None:
        """Record from now until ``stop``."""
        raise NotImplementedError

    def set_trigger(self, program: Program) -> None:
        """Send a trigger's settings, before ``program`` is given windows of ``Kind.TRIGGERED``."""
        raise NotImplementedError

    def take_time(self) -> None:
        """Have the recorder set its clock from its GPS receiver, and wait until it has."""
        raise NotImplementedError

    def gps_log(self) -> Iterable[Holdover]:
        """After ``upload``, fetch the gaps between fixes of a clock that is steered by GPS."""
        raise NotImplementedError

    def record_bytes(self, samples: int) -> int:
        """The memory that one window takes, with so many samples on each channel."""
        raise NotImplementedError
