"""The field computer's procedures. They do no I/O: a link runs them."""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from firmware_sim.frames import BITS_PER_BYTE, OVERHEAD, wire_ns
from firmware_sim.messages import (
    DAY,
    DIGEST,
    LATEST_TIME,
    LONGEST_READ,
    LONGEST_REQUEST,
    PROTOCOL_VERSION,
    SECOND,
    SPAN,
    TIME,
    WINDOW,
    Command,
    Entry,
    Error,
    Feature,
    Identity,
    Program,
    State,
    Status,
)
from firmware_sim.records import Kind, record_size
from firmware_sim.states import ARMED
from firmware_sim.timecodes.calendar import EPOCH, era_around
from hil.errors import LinkError, Refused
from hil.exchange import Exchanger, Procedure, Reply, Request
from hil.times import to_datetime
from hil.uploads import Comparison, Upload

_SHORTEST_READ = 32
_WINDOWS_IN_A_FRAME = (LONGEST_REQUEST - 1) // WINDOW.size
_CLOCK_TRIES = 5
_GOOD_ENOUGH_NS = 200_000


@dataclass(frozen=True)
class Window:
    """A time to record, by the unit's clock. In a triggered window only events are kept."""

    start_ns: int
    duration_s: float
    kind: Kind = Kind.TIMED


class Host:
    """One conversation with one unit. ``reference`` turns the timer's readings into UTC."""

    def __init__(self, line: Exchanger, reference: Callable[[int], int]) -> None:
        self.line, self.reference = line, reference
        self.unfinished: dict[tuple[int, int, int], bytearray] = {}
        """What a broken upload has copied so far, by serial number, size and CRC."""

    def identify(self) -> Procedure[Identity]:
        """Ask what the unit is, and refuse one that speaks another version of the protocol."""
        request = Request(b"", Identity.LAYOUT.size)
        reply = yield from self.line.ask(Command.IDENTIFY, lambda: request)
        match list(reply.payload[:2]):  # All that every version's reply has in common
            case [Error.OK, version] if version != PROTOCOL_VERSION:
                raise LinkError(
                    f"the unit speaks version {version} of the protocol, and this release speaks "
                    f"{PROTOCOL_VERSION}; upgrade the older one"
                )
        identity = Identity.unpack(self._data(Command.IDENTIFY, reply))
        if not (identity.channels and identity.sample_rates):
            raise LinkError("the unit says that it has no channel or no sample rate")
        return identity

    def status(self) -> Procedure[Status]:
        """Ask what the unit is doing."""
        data = yield from self.call(Command.STATUS, reply_bytes=Status.LAYOUT.size)
        if data[0] > max(State):
            raise LinkError(f"the unit is in state {data[0]}, which the protocol does not have")
        return Status.unpack(data)

    def download_program(self, program: Program | None = None) -> Procedure[None]:
        """Load a program and start it; by default, one for the unit's first sample rate."""
        identity = yield from self.identify()
        program = program or Program(identity.sample_rates[0])
        if program.rate not in identity.sample_rates:
            rates = " or ".join(map(str, identity.sample_rates))
            raise LinkError(f"a {identity.model} cannot sample at {program.rate}; choose {rates}")
        image = program.pack()
        yield from self.call(Command.LOAD_PROGRAM, b"\0\0" + image)
        yield from self.call(Command.RUN_PROGRAM, DIGEST.pack(len(image), zlib.crc32(image)))

    def set_clock(self) -> Procedure[Comparison]:
        """Set the clock from the reference, and measure how well that went."""
        lead = wire_ns(TIME.size + OVERHEAD, self.line.baud)

        def stamp() -> Request:
            return Request(TIME.pack(self.reference(self.line.timer() + lead)))

        for _ in range(_CLOCK_TRIES):
            self._data(Command.SET_CLOCK, (yield from self.line.ask(Command.SET_CLOCK, stamp)))
            comparison = yield from self.read_clock()
            if abs(comparison.error_ns) <= _GOOD_ENOUGH_NS:
                break
            lead -= comparison.error_ns  # A real port has a delay of its own; learn it.
            lead = min(max(lead, -SECOND), SECOND)
        return comparison

    def take_time(self, *, timeout_s: float = 10.0) -> Procedure[None]:
        """Have the unit set its own clock, from the GPS receiver on its time-code input.

        The reference need only be right within nine years, to undo a rollover of the GPS week.
        """
        earliest = era_around(to_datetime(self.reference(self.line.timer())).date()) - EPOCH
        yield from self.call(Command.TAKE_TIME, DAY.pack(min(max(earliest.days, 0), 2**16 - 1)))
        if not (yield from self.wait_for(State.WINDOW_TABLE, timeout_s)):
            raise LinkError(f"no time code in {timeout_s:g} s; check the receiver and its lock")

    def read_clock(self) -> Procedure[Comparison]:
        """The sharpest of a few readings of the unit's clock beside the reference."""
        readings = []
        for _ in range(_CLOCK_TRIES):
            reply = yield from self.line.ask(Command.READ_CLOCK, lambda: Request(b"", TIME.size))
            (unit,) = TIME.unpack(self._data(Command.READ_CLOCK, reply))
            readings.append(Comparison(unit, self.reference(reply.heard_ns), reply.uncertainty_ns))
            if reply.uncertainty_ns <= _GOOD_ENOUGH_NS:
                break
        return min(readings, key=lambda reading: reading.uncertainty_ns)

    def compare_clock(self) -> Procedure[Comparison | None]:
        """As ``read_clock``, but None if the clock has not been set since power-on."""
        status = yield from self.status()
        return (yield from self.read_clock()) if status.clock_is_set else None

    def program_windows(
        self, windows: Sequence[Window], *, replace: bool = False
    ) -> Procedure[None]:
        """Load the window table and arm the unit, if all the windows fit in its free memory.

        With ``replace``, a unit that is armed already is stopped, once the table is known good.
        """
        identity, status = (yield from self.identify()), (yield from self.status())
        armed = status.state in ARMED
        if status.state < State.WINDOW_TABLE or (armed and not replace):
            step = "stop it" if armed else "give it a program and the time"
            raise LinkError(f"the unit is in {status.state.name}; {step} before its windows")
        table = _table(windows, identity, status)
        if armed:
            yield from self.stop()
        yield from self.load_windows(table)
        yield from self.call(Command.ARM)

    def load_windows(self, table: Sequence[Entry]) -> Procedure[None]:
        """Send a window table as it is, unchecked."""
        for index in range(0, max(len(table), 1), _WINDOWS_IN_A_FRAME):
            rows = (WINDOW.pack(*entry) for entry in table[index : index + _WINDOWS_IN_A_FRAME])
            yield from self.call(Command.SET_WINDOWS, bytes([index]) + b"".join(rows))

    def wait_for(self, state: State, timeout_s: float) -> Procedure[bool]:
        """Ask for the status until the unit is in ``state``; false if time runs out first."""
        deadline = self.line.timer() + timeout_s * SECOND
        while (yield from self.status()).state is not state:
            if self.line.timer() > deadline:
                return False
            yield from self.line.pause(SECOND // 10)
        return True

    def stop(self) -> Procedure[None]:
        """End any recording, and cancel the windows that are left."""
        yield from self.call(Command.STOP)

    def checksum(self) -> Procedure[tuple[int, int]]:
        """The size and CRC-32 of what the unit holds."""
        size, crc = DIGEST.unpack((yield from self.call(Command.CHECKSUM, reply_bytes=DIGEST.size)))
        return size, crc

    def upload(self, *, progress: Callable[[int, int], None] | None = None) -> Procedure[Upload]:
        """Stop the unit and copy its memory. After a failure, a second call carries on."""
        identity = yield from self.identify()
        yield from self.stop()
        status = yield from self.status()
        closing = (yield from self.read_clock()) if status.clock_is_set else None
        size, crc = yield from self.checksum()
        if size > identity.memory_bytes:
            raise LinkError(f"the unit claims to hold {size:,} bytes, more than its memory")
        image = self.unfinished.setdefault((identity.serial, size, crc), bytearray())
        yield from self._read_into(image, size, progress)
        del self.unfinished[identity.serial, size, crc]
        if zlib.crc32(image) != crc:
            raise LinkError("the upload does not match the unit's checksum; upload again")
        return Upload(identity, status, bytes(image), closing)

    def erase(self, upload: Upload) -> Procedure[None]:
        """Erase the unit, which it allows only if ``upload`` is exactly what it holds."""
        yield from self.call(Command.ERASE, DIGEST.pack(*upload.digest))

    def discard(self) -> Procedure[None]:
        """Erase the unit without an upload. Its data are gone for good."""
        yield from self.stop()
        yield from self.call(Command.ERASE, DIGEST.pack(*(yield from self.checksum())))

    def call(
        self, command: Command, payload: bytes = b"", *, reply_bytes: int = 0
    ) -> Procedure[bytes]:
        """Any one command. Gives the data of its reply, which must be ``reply_bytes`` long."""
        request = Request(payload, reply_bytes)
        return self._data(command, (yield from self.line.ask(command, lambda: request)))

    def _read_into(
        self, image: bytearray, size: int, progress: Callable[[int, int], None] | None
    ) -> Procedure[None]:
        """Blocks grow to a second's worth on a clean line, and shrink at each retry."""
        longest = min(max(self.line.baud // BITS_PER_BYTE, 512), LONGEST_READ)
        block = longest

        def request() -> Request:
            nonlocal block
            length = min(block, size - len(image))
            block = max(length // 4, _SHORTEST_READ)
            return Request(SPAN.pack(len(image), length), length)

        while len(image) < size:
            reply = yield from self.line.ask(Command.READ, request)
            image += self._data(Command.READ, reply)
            block = min(reply.request.reply_bytes * 3 // 2, longest)
            if progress:
                progress(len(image), size)

    @staticmethod
    def _data(command: Command, reply: Reply) -> bytes:
        payload, wanted = reply.payload, reply.request.reply_bytes
        if len(payload) == 1 and Error.OK < payload[0] <= max(Error):
            raise Refused(command, Error(payload[0]))
        if len(payload) != 1 + wanted or payload[0] != Error.OK:
            raise LinkError(
                f"the reply to {command.name} should be a 0 and {wanted} bytes; it is "
                f"{len(payload)} in all, starting {payload[:8].hex(' ') or 'with nothing'}"
            )
        return payload[1:]


def _table(windows: Sequence[Window], identity: Identity, status: Status) -> list[Entry]:
    rate = status.rate or identity.sample_rates[0]
    table = sorted(_entry(window, rate) for window in windows)
    if any(later.start_ns < earlier.end_ns(rate) for earlier, later in pairwise(table)):
        raise LinkError("two windows overlap; shorten them or move them apart")
    if len(table) > identity.most_windows:
        raise LinkError(f"a {identity.model} takes {identity.most_windows} windows at most")
    timed = [entry for entry in table if entry.kind != Kind.TRIGGERED]
    if len(timed) < len(table) and Feature.TRIGGER not in identity.features:
        raise LinkError(f"a {identity.model} has no trigger; give it timed windows")
    needed = sum(record_size(entry.samples, identity.channels) for entry in timed)
    free = identity.memory_bytes - status.used_bytes
    if needed > free:
        remedy = "upload and erase it, or give" if status.used_bytes else "give"
        raise LinkError(
            f"the windows need {needed:,} bytes and the unit has {free:,} free; "
            f"{remedy} fewer or shorter windows"
        )
    return table


def _entry(window: Window, rate: int) -> Entry:
    samples = window.duration_s * rate
    if not (0 < samples < 2**32 - 1 and 0 <= window.start_ns <= LATEST_TIME):
        raise LinkError("a window must start after 1970, and last from one sample to some months")
    return Entry(int(window.start_ns), max(math.ceil(round(samples, 6)), 1), window.kind)
