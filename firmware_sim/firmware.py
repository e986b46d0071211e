"""The standard firmware. Subclass it, or pass your own, to try other logic on the same board."""

import zlib
from datetime import timedelta

from firmware_sim.board import Board
from firmware_sim.firmware_2 import Version2Commands
from firmware_sim.frames import GAP_NS, Deframer, Frame
from firmware_sim.messages import (
    DIGEST,
    LATEST_TIME,
    LONGEST_CHECK,
    LONGEST_PROGRAM,
    LONGEST_READ,
    LONGEST_REQUEST,
    REPLY,
    SECOND,
    TIME,
    WINDOW,
    Command,
    Entry,
    Error,
    Feature,
    Flag,
    Program,
    State,
    Status,
    requests_of,
    require,
)
from firmware_sim.messages import Refusal as Refusal
from firmware_sim.records import HEADER_BYTES, Kind, find_headers, sealed
from firmware_sim.states import ARMED, LEDS, TRANSITIONS, Led, Moment
from firmware_sim.timecodes.calendar import EPOCH
from firmware_sim.timecodes.nmea import PulseTimer
from firmware_sim.trigger import Watch, sta_lta
from firmware_sim.words import choose_gain

LATE_NS = SECOND // 2
"""A window whose start is further in the past than this has been missed."""
CALIBRATION_S = 6
WATCH_BLOCK_S = 10


class Firmware(Version2Commands):
    """Made afresh at each power-on. Each command is the method of the same name.

    It is given the request's fields, and gives the reply's data or raises ``Refusal``.
    ``choose_gain(reading, previous)`` gives the doublings of gain for a sample, and
    ``trigger(counts, program)`` the samples at which an event is under way.
    """

    choose_gain = staticmethod(choose_gain)
    trigger = staticmethod(sta_lta)

    def __init__(self, board: Board) -> None:
        self.board = board
        self.state = State.BOOTSTRAP
        self.flags = Flag(0)
        self.image = b""
        self.program = Program(rate=0)
        self.windows: list[Entry] = []
        self.synced = 0
        self.used = self._find_end_of_data()
        self.deframer = Deframer(LONGEST_REQUEST)
        self.last_heard = 0
        self.last_exchange: tuple[Frame, bytes] | None = None
        self.time_code: PulseTimer | None = None
        self.watch: Watch | None = None

    # What the board calls

    def on_bytes(self, data: bytes) -> None:
        if self.board.clock() - self.last_heard > GAP_NS:
            self.deframer.reset()
        for frame in self.deframer.feed(data):
            if not frame.type & REPLY:
                self.board.send(self._answer(frame))
        self.last_heard = self.board.clock()

    def on_alarm(self) -> None:
        if self.watch:
            self._scan(self.watch)
        elif self.state is State.SLEEP:
            self._schedule()

    def on_captured(self) -> None:
        if self.windows:
            del self.windows[0]
        else:  # Only a continuous run has no window, and it ends only for want of room.
            self.flags |= Flag.MEMORY_FULL
        self._move(Moment.WINDOW_CLOSES)
        self._schedule()

    def on_button(self) -> None:
        """Calibrate, if the unit is asleep and there is time before its next window."""
        if self.state is State.SLEEP and 0 < len(self.windows) < 255:
            start = (self.board.clock() // SECOND + 2) * SECOND
            window = Entry(start, CALIBRATION_S * self.program.rate, Kind.CALIBRATION)
            if window.end_ns(self.program.rate) <= self.windows[0].start_ns:
                self.windows.insert(0, window)
                self._schedule()

    def on_pulse(self) -> None:
        if self.time_code:
            self.time_code.pulse(self.board.clock())

    def on_time_code(self, data: bytes) -> None:
        if self.time_code and (now := self.time_code.feed(data, self.board.clock())):
            self.set_clock(now)
            self._move(Command.SET_CLOCK)

    # The protocol

    def _answer(self, frame: Frame) -> bytes:
        """The reply to a request. A change that is asked for twice running is made only once."""
        if self.last_exchange and self.last_exchange[0] == frame:
            return self.last_exchange[1]
        try:
            payload = b"\0" + self._obey(frame)
        except Refusal as refusal:
            payload = bytes([refusal.error])
        reply = Frame(frame.sequence, frame.type | REPLY, payload).encode()
        self.last_exchange = (frame, reply) if frame.type >= Command.LOAD_PROGRAM else None
        return reply

    def _obey(self, frame: Frame) -> bytes:
        requests = requests_of(self.board.identity.version)
        require(frame.type in requests, Error.UNKNOWN_COMMAND)
        command = Command(frame.type)
        layout = requests[command]
        require(layout.fits(frame.payload), Error.BAD_LENGTH)
        require(self.state in TRANSITIONS[command], Error.WRONG_STATE)
        items = [frame.payload[layout.fields.size :]] if layout.item_bytes else []
        method = getattr(self, command.name.lower())
        result = method(*layout.fields.unpack_from(frame.payload), *items)
        if command.changes_unit:
            self._move(command)
        return result or b""

    def identify(self) -> bytes:
        return self.board.identity.pack()

    def status(self) -> bytes:
        battery, left = 10 * self.board.battery_reading(), len(self.windows)
        flags, rate = self._faults(), self.program.rate
        used = self.board.stored_bytes() if self._in_run else self.used
        status = Status(self.state, flags, battery, rate, left, used, self.synced)
        return status.pack(self.board.identity.version)

    def read_clock(self) -> bytes:
        return TIME.pack(self.board.clock())

    def read(self, address: int, length: int) -> bytes:
        require(length <= LONGEST_READ and address + length <= self.used)
        return self.board.read(address, length)

    def checksum(self) -> bytes:
        require(self.used <= LONGEST_CHECK)
        return DIGEST.pack(self.used, zlib.crc32(self.board.read(0, self.used)))

    def load_program(self, offset: int, data: bytes) -> None:
        require(offset <= len(self.image) and offset + len(data) <= LONGEST_PROGRAM)
        self.image = self.image[:offset] + data
        self.program, self.windows, self.time_code = Program(rate=0), [], None

    def run_program(self, length: int, crc: int) -> None:
        require((length, crc) == (len(self.image), zlib.crc32(self.image)), Error.BAD_CHECKSUM)
        require(length >= Program.LAYOUT.size)
        program = Program.unpack(self.image)
        require(program.sensible and program.rate in self.board.identity.sample_rates)
        self.program = program

    def set_clock(self, time: int) -> None:
        require(0 < time <= LATEST_TIME)
        self.board.set_clock(time)
        self.synced, self.time_code = time, None

    def take_time(self, earliest_day: int) -> None:
        self.time_code = PulseTimer(EPOCH + timedelta(earliest_day))

    def set_windows(self, index: int, data: bytes) -> None:
        identity = self.board.identity
        kinds = Kind.CONTINUOUS if Feature.TRIGGER in identity.features else Kind.TRIGGERED
        table = self.windows[:index] + [Entry(*row) for row in WINDOW.iter_unpack(data)]
        require(index <= len(self.windows) and len(table) <= identity.most_windows)
        free_from = table[index - 1].end_ns(self.program.rate) if index else 0
        for window in table[index:]:
            require(free_from <= window.start_ns <= LATEST_TIME)
            require(window.samples > 0 and window.kind < kinds)
            free_from = window.end_ns(self.program.rate)
        self.windows = table

    def arm(self) -> None:
        self._switch_gps(True)
        self.flags &= ~Flag.WINDOW_MISSED
        self.board.set_alarm(self.board.clock())

    def stop(self) -> None:
        if self.state in ARMED:
            if self.watch:
                self._store_events(self.watch, self._samples_due(), last=True)
            self.board.stop_capture()
            self.board.set_alarm(None)
            self.windows, self.watch = [], None

    def erase(self, length: int, crc: int) -> None:
        proved = length == self.used and DIGEST.pack(length, crc) == self.checksum()
        require(proved or not self.used, Error.BAD_CHECKSUM)
        self.discard(self.used)

    # Recording

    def _schedule(self) -> None:
        """Open the window that is due, or sleep until the next one."""
        while self.windows:
            late = self.board.clock() - self.windows[0].start_ns
            if late < 0:
                return self.board.set_alarm(self.windows[0].start_ns)
            if late > LATE_NS:
                self.flags |= Flag.WINDOW_MISSED
            elif self._open(self.windows[0]):
                return self._move(Moment.WINDOW_OPENS)
            del self.windows[0]
            self._show()
        self._move(Moment.NO_WINDOW_LEFT)

    def _open(self, window: Entry) -> bool:
        """Start recording; false if there is nowhere to put the samples."""
        start, count, kind = window
        if kind == Kind.TRIGGERED:
            unit = self.board.identity
            self.watch = Watch(self.trigger, self.program, unit.channels, unit.sample_format)
            self.board.set_alarm(start)
            return True
        address = self._reserve(start, count, Kind(kind))
        if address is not None:
            pulse = kind == Kind.CALIBRATION
            self.board.capture(start, self.program.rate, count, self.choose_gain, address, pulse)
        return address is not None

    def _reserve(self, start: int, count: int, kind: Kind) -> int | None:
        """Write a record's header, and give the address for its words if there is room."""
        header = self._header(start, count, kind)
        if self.used + header.size > self.board.identity.memory_bytes:
            self.flags |= Flag.MEMORY_FULL
            return None
        if self.board.storage_failed():
            return None
        self.board.write(self.used, header.pack())
        self.used += header.size
        return self.used - header.size + HEADER_BYTES

    def _scan(self, watch: Watch) -> None:
        """Look for events in the latest block of a triggered window."""
        window, rate = self.windows[0], self.program.rate
        due = self._samples_due()
        last = due == window.samples
        self._store_events(watch, due if last else due // rate * rate, last)
        if last:
            self.watch = None
            self.on_captured()
        else:
            next_look = window.start_ns + (watch.seen // rate + WATCH_BLOCK_S) * SECOND
            self.board.set_alarm(min(next_look, window.end_ns(rate) + 1))

    def _samples_due(self) -> int:
        window = self.windows[0]
        elapsed = self.board.clock() - window.start_ns
        return min(elapsed * self.program.rate // SECOND, window.samples)

    def _store_events(self, watch: Watch, due: int, last: bool) -> None:
        start, rate = self.windows[0].start_ns, self.program.rate
        since = start + watch.seen * SECOND // rate
        words = self.board.recall(since, rate, max(due - watch.seen, 0), self.choose_gain)
        for first, event in watch.feed(words, last):
            address = self._reserve(start + first * SECOND // rate, len(event), Kind.TRIGGERED)
            if address is not None:
                self.board.write(address, sealed(self.board.identity.sample_format.pack(event)))

    # Housekeeping

    def _find_end_of_data(self) -> int:
        """A tape keeps its records through a loss of power; new ones must go after them."""
        if self.board.identity.version > 1:
            return self.board.stored_bytes()
        image = self.board.read(0, self.board.stored_bytes())
        ends = [address + header.size for address, header in find_headers(image)]
        return max([len(image.rstrip(b"\xff")), *ends])

    def _faults(self) -> Flag:
        tape = Flag.TAPE_FAULT if self.board.storage_failed() else Flag(0)
        return self.flags | tape | (Flag.LOW_BATTERY if self.board.battery_low() else Flag(0))

    def _move(self, cause: Command | Moment) -> None:
        before, self.state = self.state, TRANSITIONS[cause][self.state]
        if self.state is not before:
            self.board.log(self.state.name.lower())
        if before in ARMED and self.state not in ARMED:
            self._stand_down()
        self._show()

    def _show(self) -> None:
        self.board.set_leds(LEDS[self.state] | (Led.FAULT if self._faults() else 0))
