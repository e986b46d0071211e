"""What can be done with any recorder, whichever driver speaks to it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from firmware_sim.messages import SECOND, Identity, Program
from firmware_sim.profile import Profile
from firmware_sim.records import Kind
from firmware_sim.samples import SampleFormat
from hil.copying import require_room
from hil.drivers.abilities import ABILITIES, FEATURES, as_status
from hil.drivers.calls import Caller, Wrong
from hil.drivers.clock import Timekeeper
from hil.drivers.driver import Condition, Driver
from hil.drivers.line import HostLine, Runner
from hil.drivers.loading import declaration_of
from hil.drivers.recordings import stored, touches
from hil.errors import LinkError, Unsupported
from hil.host import Host
from hil.references import source_of
from hil.stretches import Span, joined
from hil.uploads import Comparison, Origin, Upload
from hil.window_table import Window, require_fit, rows_of, widened

_DAY_NS = 86_400 * SECOND


class Operator:
    """One recorder, worked by plain calls. ``operate`` makes these, and every bench has one.

    Any method raises ``Unsupported`` for what the recorder cannot do, ``DriverError`` for a fault
    in the driver, and another ``LinkError`` if the recorder refuses or is silent.

    Attributes
    ----------
    driver : Driver
        The user's own object, for any further methods that it has.
    name : str
        Its file and class.
    profile : Profile or None
        The one that it declares.
    clock_step_ns, window_step_ns : int
        What the clock's settings, and the starts and lengths of windows, are multiples of.
    """

    def __init__(self, driver: type[Driver], host: Host, run: Runner) -> None:
        self._declared = declared = declaration_of(driver)
        self._line = HostLine(host, run)
        self._call = Caller(declared, self._line)
        self._clock = Timekeeper(
            self._call, self._line, lambda at: host.reference(at), declared.clock_step_ns
        )
        self._identity: Identity | None = None
        self._program: Program | None = None
        self.driver: Driver = self._call.driver
        self.name: str = declared.name
        self.profile: Profile | None = declared.profile
        self.clock_step_ns, self.window_step_ns = declared.clock_step_ns, declared.window_step_ns

    # What it is

    def identify(self) -> Identity:
        """Ask the unit. A ``memory_bytes`` of 0 means that its driver does not say."""
        found = self._call("identify")
        self._identity = found if isinstance(found, Identity) else self._declared.identity(found)
        return self._identity

    @property
    def identity(self) -> Identity:
        """What the unit said when it was last asked."""
        return self._identity or self.identify()

    def can(self, ability: str) -> bool:
        """Whether the recorder claims one of the optional parts of ``Driver``, or ``"wire"``."""
        if ability not in ABILITIES:
            raise ValueError(f"{ability!r} is not one of {', '.join(ABILITIES)}")
        if ability in FEATURES:
            return bool(self.identity.features & FEATURES[ability])
        return self.driver.calibrates if ability == "calibrates" else ability in self._claims

    @property
    def _claims(self) -> frozenset[str]:
        return self._declared.methods

    def require(self, ability: str) -> None:
        """Raise ``Unsupported``, naming the ability, unless the recorder has it."""
        if not self.can(ability):
            raise Unsupported(f"a {self.identity.model} cannot {self._lack(ability)}")

    def _lack(self, ability: str) -> str:
        why = "" if ability == "wire" else f": {self.name} does not declare {ability}"
        return ABILITIES[ability] + why

    def status(self) -> Condition:
        """What the unit is doing. Every field is None if the driver has no ``status``."""
        return self._call("status") if self.can("status") else Condition()

    def record_bytes(self, samples: int) -> int:
        """The memory that a window takes; the least possible, unless ``can("record_bytes")``."""
        if self.can("record_bytes"):
            return int(self._call("record_bytes", samples))
        bits = min(self._declared.full_scale_counts.bit_length(), self.driver.bits or 16)
        return samples * self.identity.channels * bits // 8

    # Making it ready

    def configure(self, program: Program | None = None) -> None:
        """Choose the rate and the trigger of the windows to come. Then set the clock."""
        if program and program.rate not in (unit := self.identity).sample_rates:
            rates = " or ".join(map(str, unit.sample_rates))
            raise LinkError(f"a {unit.model} cannot sample at {program.rate}; choose {rates}")
        self._program = program

    @property
    def rate(self) -> int:
        """The samples a second of the windows to come."""
        return self._program.rate if self._program else self.identity.sample_rates[0]

    def set_clock(self, *, rough: bool = False) -> Comparison:
        """Set the clock from the reference, and measure how well that went.

        With ``rough`` it is set once and read once, which is quicker if it counts whole seconds.
        """
        return self._clock.set(rough)

    def set_clock_to(self, time_ns: int) -> None:
        """Set the clock to any multiple of ``clock_step_ns``, whatever the reference says."""
        self._call("set_clock", time_ns)
        self._clock.synced_ns = time_ns

    def take_time(self) -> None:
        """Have the unit set its own clock from GPS."""
        self.require("take_time")
        self._call("take_time")
        self._clock.synced_ns = None

    def read_clock(self, *, rough: bool = False) -> Comparison | None:
        """The clock beside the reference, by one reading if ``rough``; None if it is not set."""
        return self._clock.compare(rough)

    def has_time(self) -> bool:
        """Whether the clock is set. If the unit cannot say, whether its time is plausible."""
        clock, synced = self.read_clock(rough=True), self._clock.synced_ns
        if clock is None or (known := self.status().synced_ns) is not None:
            return clock is not None and bool(known)
        return abs(clock.error_ns) < _DAY_NS or (synced is not None and clock.unit_ns >= synced)

    def program(self, windows: Sequence[Window]) -> list[Window]:
        """Arm the unit with these in place of any others, if it can record them all.

        Returns
        -------
        list of Window
            As they were loaded: in order, and widened to multiples of ``window_step_ns``.
        """
        kinds = {window.kind for window in windows}
        for kind, ability in (Kind.TRIGGERED, "set_trigger"), (Kind.CALIBRATION, "calibrates"):
            if kind in kinds:
                self.require(ability)
        unit, rate, now = self.identity, self.rate, self.status()
        rows_of(windows, unit, rate)  # Refuse impossible lengths before rounding them.
        table = widened(windows, self.window_step_ns)
        rows = [row for row in rows_of(table, unit, rate) if row.kind != Kind.TRIGGERED]
        if unit.memory_bytes:
            needed = sum(self.record_bytes(row.samples) for row in rows)
            require_fit(needed, unit.memory_bytes, now.used_bytes or 0)
        if now.armed is not False:
            self._stop_if_able()
        if Kind.TRIGGERED in kinds:
            self._call("set_trigger", self._program or Program(rate))
        self._call("program", table, rate)
        return table

    def start(self) -> None:
        """Have the unit record from now until it is stopped."""
        self.require("start")
        self._call("start", self.rate)

    # Bringing its data home

    def stop(self) -> None:
        """End any recording, and cancel the windows that are left."""
        self.require("stop")
        self._call("stop")

    def _stop_if_able(self) -> None:
        if self.can("stop"):
            self.stop()

    def upload(
        self,
        *,
        progress: Callable[[int, int], None] | None = None,
        spans: Iterable[Span] | None = None,
        keep: Callable[[bytes], None] | None = None,
        stop: bool = True,
    ) -> Upload:
        """Stop the unit, compare clocks, and copy its records.

        Parameters
        ----------
        progress
            Told the bytes copied, and the bytes in all as far as those are known.
        spans
            Starts and ends by the unit's clock. Only the records that touch them are kept.
        keep
            Given a driver's bytes before they are decoded, in case that fails.
        stop
            If false, a driver's recorder is asked as it is, with any windows left in place.
        """
        unit = self.identify()
        if stop:
            self._stop_if_able()
        now, closing = self.status(), self.read_clock()
        raw = self._fetch(progress, now.used_bytes or 0)
        if keep:
            keep(raw)
        records = self._decode(raw)
        if (chosen := None if spans is None else tuple(joined(spans))) is not None:
            records, raw = [record for record in records if touches(record, chosen)], b""
        require_room(len(raw) + sum(map(len, records)))
        log = self._call("gps_log") if "gps_log" in self._claims else ()
        if now.synced_ns is None and closing:
            now = replace(now, synced_ns=self._clock.synced_ns)
        unit = replace(unit, version=2, sample_format=SampleFormat.FIXED_32)
        faults, profile = tuple(now.faults or ()), self.profile.text if self.profile else ""
        origin = Origin(self.name, self._declared.full_scale_counts, faults, raw, profile)
        parts = unit, as_status(now), b"".join(records), closing, chosen, log
        return Upload(*parts, origin=origin, reference=source_of(self._line.host.reference))

    def _fetch(self, progress: Callable[[int, int], None] | None, expected: int) -> bytes:
        done = 0

        def count(more: int) -> None:
            nonlocal done
            done += more
            if progress:
                progress(done, max(done, expected))

        self._line.on_bytes = count
        try:
            return bytes(self._call("upload"))
        finally:
            self._line.on_bytes = None

    def _decode(self, raw: bytes) -> list[bytes]:
        recordings, full_scale = self._call("decode", raw), self._declared.full_scale_counts
        try:
            return [stored(recording, self.identity, full_scale) for recording in recordings]
        except Wrong as wrong:
            raise self._call.blame("decode", wrong) from None

    def holds(self, upload: Upload) -> bool:
        """Whether ``upload`` is a whole copy of what the unit holds. The unit is read afresh."""
        if upload.serial != self.identify().serial:
            return False
        return b"".join(self._decode(self._call("upload"))) == upload.image

    def is_empty(self) -> bool:
        """Whether the unit holds no record. One that has no status is read to find out."""
        used = self.status().used_bytes
        return not (self._decode(self._call("upload")) if used is None else used)

    def erase(self, upload: Upload) -> None:
        """Erase the unit, if ``upload`` is exactly what it holds."""
        if self.status().armed:
            raise LinkError("the unit is armed; upload it first")
        if not self.holds(upload) and not self.is_empty():
            raise LinkError("that is not a whole copy of what the unit holds; upload it again")
        self._call("erase")

    def discard(self) -> None:
        """Stop and erase the unit without an upload. Its data are gone for good."""
        self._stop_if_able()
        self._call("erase")
