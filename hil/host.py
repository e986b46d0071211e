"""The field computer's procedures. They do no I/O: a link runs them."""

import weakref
import zlib
from collections.abc import Callable, Iterable, Sequence

from firmware_sim.frames import OVERHEAD, wire_ns
from firmware_sim.messages import (
    DAY,
    DIGEST,
    LONGEST_REQUEST,
    PROTOCOL_VERSION,
    SECOND,
    SIZE,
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
from firmware_sim.states import ARMED
from firmware_sim.timecodes.calendar import EPOCH, era_around
from hil.copying import Copier
from hil.errors import LinkError, Refused, Unsupported
from hil.exchange import Exchanger, Procedure, Request, reply_data
from hil.references import source_of
from hil.stretches import Span, joined
from hil.times import to_datetime
from hil.uploads import Comparison, Upload
from hil.window_table import Window as Window
from hil.window_table import set_windows, window_table

_WINDOWS_IN_A_FRAME = (LONGEST_REQUEST - 1) // WINDOW.size
_CLOCK_TRIES = 5
_GOOD_ENOUGH_NS = 200_000


class Host:
    """One conversation with one unit. ``reference`` turns the timer's readings into UTC."""

    def __init__(self, line: Exchanger, reference: Callable[[int], int]) -> None:
        self.line, self.reference = line, reference
        self.unfinished: dict[tuple[int, ...], bytearray] = {}
        """What a broken upload has copied so far, by serial number, size and CRC."""
        self._just_copied: Callable[[], Upload | None] = lambda: None

    def identify(self) -> Procedure[Identity]:
        """Ask what the unit is, and refuse one that speaks another version of the protocol."""
        request = Request(b"", Identity.LAYOUT.size)
        reply = yield from self.line.ask(Command.IDENTIFY, lambda: request)
        match list(reply.payload[:2]):  # All that every version's reply has in common
            case [Error.OK, version] if not 1 <= version <= PROTOCOL_VERSION:
                raise LinkError(
                    f"the unit speaks version {version} of the protocol, and this release speaks "
                    f"up to {PROTOCOL_VERSION}; upgrade the older one"
                )
            case [Error.OK, 2]:
                reply = reply._replace(request=Request(b"", Identity.LAYOUT_2.size))
        try:
            identity = Identity.unpack(reply_data(Command.IDENTIFY, reply))
        except ValueError:
            raise LinkError("the unit names a sample format that the protocol lacks") from None
        if not (identity.channels and identity.sample_rates):
            raise LinkError("the unit says that it has no channel or no sample rate")
        return identity

    def status(self) -> Procedure[Status]:
        """Ask what the unit is doing."""
        reply = yield from self.line.ask(Command.STATUS, lambda: Request(b"", Status.LAYOUT.size))
        if len(reply.payload) == 1 + Status.LAYOUT_2.size:
            reply = reply._replace(request=Request(b"", Status.LAYOUT_2.size))
        data = reply_data(Command.STATUS, reply)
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
        """Set the clock from the reference, and measure how well that went.

        The error that is found is corrected only if it is over twice its own uncertainty, since
        only then is the clock sure to be better for it.
        """
        lead = wire_ns(TIME.size + OVERHEAD, self.line.baud)

        def stamp() -> Request:
            return Request(TIME.pack(self.reference(self.line.timer() + lead)))

        for _ in range(_CLOCK_TRIES):
            reply_data(Command.SET_CLOCK, (yield from self.line.ask(Command.SET_CLOCK, stamp)))
            comparison = yield from self.read_clock()
            if abs(comparison.error_ns) <= max(_GOOD_ENOUGH_NS, 2 * comparison.uncertainty_ns):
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
            (unit,) = TIME.unpack(reply_data(Command.READ_CLOCK, reply))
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
        table = window_table(windows, identity, status)
        if armed:
            yield from self.stop()
        yield from self.load_windows(table)
        yield from self.call(Command.ARM)

    def load_windows(self, table: Sequence[Entry]) -> Procedure[None]:
        """Send a window table as it is, unchecked."""
        for index in range(0, max(len(table), 1), _WINDOWS_IN_A_FRAME):
            rows = (WINDOW.pack(*entry) for entry in table[index : index + _WINDOWS_IN_A_FRAME])
            yield from self.call(*set_windows(index, b"".join(rows)))

    def start(self) -> Procedure[None]:
        """Have a continuous unit record from now until it is stopped, full or flat."""
        identity, status = (yield from self.identify()), (yield from self.status())
        if Feature.CONTINUOUS not in identity.features:
            raise Unsupported(f"a {identity.model} cannot record continuously; give it windows")
        if status.state < State.WINDOW_TABLE or status.state in ARMED:
            step = "stop it" if status.state in ARMED else "give it a program and the time"
            raise LinkError(f"the unit is in {status.state.name}; {step} before starting it")
        try:
            yield from self.call(Command.START)
        except Refused:
            raise LinkError("the unit has no room for a record; upload and erase it") from None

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

    def upload(
        self,
        *,
        progress: Callable[[int, int], None] | None = None,
        spans: Iterable[Span] | None = None,
    ) -> Procedure[Upload]:
        """Stop the unit and copy its memory. After a failure, a second call carries on.

        Parameters
        ----------
        progress
            Told the bytes copied, and the bytes in all.
        spans
            Starts and ends, in nanoseconds by the unit's clock. Only the records that touch them
            are copied. A unit that speaks version 1 of the protocol is copied whole regardless.
        """
        identity = yield from self.identify()
        yield from self.stop()
        status = yield from self.status()
        closing = (yield from self.read_clock()) if status.clock_is_set else None
        copier = Copier(self.line, identity, status, self.unfinished, progress)
        if spans is None or identity.version == 1:
            chosen, image = None, (yield from copier.copy_all())
        else:
            chosen = tuple(joined((int(start), int(end)) for start, end in spans))
            image = yield from copier.copy_spans(chosen)
        log = (yield from copier.gps_log(image)) if Feature.GPS in identity.features else ()
        source = source_of(self.reference)
        upload = Upload(identity, status, image, closing, chosen, log, reference=source)
        self._just_copied = weakref.ref(upload)
        return upload

    def holds(self, upload: Upload) -> Procedure[bool]:
        """Whether ``upload`` is exactly what an idle unit holds, record by record."""
        identity, status = (yield from self.identify()), (yield from self.status())
        if (upload.serial, len(upload.image)) != (identity.serial, status.used_bytes):
            return False
        if upload.digest != (yield from self.checksum()):
            return False
        copier = Copier(self.line, identity, status, self.unfinished, None)
        return (yield from copier.agrees(upload.image, ends_only=upload is self._just_copied()))

    def erase(self, upload: Upload) -> Procedure[None]:
        """Erase the unit, only if ``upload`` is exactly what it holds.

        Raises
        ------
        Refused
            With ``BAD_CHECKSUM``, if the unit holds anything else.
        """
        if upload.spans is not None and len(upload.image) < upload.status.used_bytes:
            raise LinkError("the upload has only some stretches; to lose the rest, discard them")
        status = yield from self.status()
        alike = status.state not in ARMED and 0 < status.used_bytes == len(upload.image)
        if alike and not (yield from self.holds(upload)):  # The unit sees any other difference.
            raise Refused(Command.ERASE, Error.BAD_CHECKSUM)
        yield from self.call(Command.ERASE, DIGEST.pack(*upload.digest))

    def discard(self) -> Procedure[None]:
        """Erase the unit without an upload. Its data are gone for good."""
        yield from self.stop()
        if (yield from self.identify()).version == 1:
            yield from self.call(Command.ERASE, DIGEST.pack(*(yield from self.checksum())))
        else:
            yield from self.call(Command.DISCARD, SIZE.pack((yield from self.status()).used_bytes))

    def call(
        self, command: Command, payload: bytes = b"", *, reply_bytes: int = 0
    ) -> Procedure[bytes]:
        """Any one command. Gives the data of its reply, which must be ``reply_bytes`` long."""
        return (yield from self.line.call(command, Request(payload, reply_bytes)))
