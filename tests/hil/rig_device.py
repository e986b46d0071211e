"""The device's end of the rig line, written from docs/protocol.md: a board for any Python firmware.

It shares nothing with the rig but the two ptys. It has a fixed gain, and no trigger.
"""

import select
import threading
from contextlib import closing, contextmanager
from struct import Struct

import numpy as np

from firmware_sim.frames import Deframer, Frame
from firmware_sim.hardware.memory import Memory
from firmware_sim.messages import HOLDOVER, REPLY, Holdover, Identity
from firmware_sim.records import HEADER_BYTES, record_size, sealed
from hil.live.endpoints import Pty

CONDITIONS, REPORT, SPOILAGE = Struct("<qHB"), Struct("<IBBqqqIH"), Struct("<IIBB")
POWER_ON, POWER_OFF, BYTES, ALARM, BUTTON, PULSE, TIME_CODE = range(64, 71)
SAMPLES, CAPTURED, SPOIL, GPS_LOG, GPS_SWITCHED = range(72, 77)


class RigBoard:
    def __init__(self, firmware, data, rig):
        self.make, self.data, self.rig, self.done = firmware, data, rig, threading.Event()
        self.deframer, self.frames, self.typed = Deframer(1024), [], b""
        self.leds, self.run, self.planned = 0, None, None

    def serve(self):
        while self.receive():
            self.obey()
            self.report()

    def receive(self):
        while not self.frames:
            if self.done.is_set():
                return False
            select.select(self.rig.descriptors(), [], [], 0.05)
            self.frames += self.deframer.feed(self.rig.read(None))
        self.frame = self.frames.pop(0)
        self.time, self.battery, self.warnings = CONDITIONS.unpack_from(self.frame.payload)
        self.sent, self.actions, self.alarm, self.asked = 0, 0, -1, (0, 0, 0)
        return True

    def report(self):
        fields = self.sent, self.leds, self.actions, self.time, self.alarm, *self.asked
        self.rig.write(
            Frame(self.frame.sequence, self.frame.type | REPLY, REPORT.pack(*fields)).encode()
        )

    def obey(self):
        kind, body = self.frame.type, self.frame.payload[CONDITIONS.size :]
        if kind == POWER_ON:
            self.identity, self.run, self.planned = Identity.unpack(body[:-1]), None, None
            if body[-1]:
                self.memory, self.lines = Memory(self.identity.memory_bytes), []
            self.leds, self.actions = 0, 32
            self.firmware = self.make(self)
        elif kind == POWER_OFF:
            self.leds = 0
        elif kind == BYTES:
            count = int.from_bytes(body, "little")
            while len(self.typed) < count:
                select.select(self.data.descriptors(), [], [], 1)
                self.typed += self.data.read(None)
            piece, self.typed = self.typed[:count], self.typed[count:]
            self.firmware.on_bytes(piece)
        elif kind == TIME_CODE:
            self.firmware.on_time_code(body)
        elif kind == SAMPLES:
            self.store(body[0], body[1:])
        elif kind == CAPTURED:
            self.captured()
        elif kind == SPOIL:
            at, size, blanked, flipped = SPOILAGE.unpack(body)
            self.write(at, bytes((byte | blanked) ^ flipped for byte in self.read(at, size)))
        elif kind == GPS_LOG:
            self.lines += [Holdover(*line) for line in HOLDOVER.iter_unpack(body)]
        else:
            name = {ALARM: "on_alarm", BUTTON: "on_button", PULSE: "on_pulse"}[kind]
            getattr(self.firmware, name)()

    def store(self, width, data):
        starts = range(0, len(data), width)
        counts = [int.from_bytes(data[at : at + width], "little", signed=True) for at in starts]
        form, (address, size, header) = self.identity.sample_format, self.planned
        if header and not self.words:
            self.write(address - HEADER_BYTES, header.pack())
            self.memory.reserve(address + size + 4)
        self.write(
            address + len(self.words), words := form.pack(form.encode(np.array(counts, float)))
        )
        self.words += words
        if len(self.words) == size:
            self.write(address + size, sealed(self.words)[-4:])

    def captured(self):
        if self.run and self.memory.end < self.run[2] + self.run[1] * self.run[0].size:
            self.capture_record(self.planned[2].later(1), self.memory.end)
        else:
            self.run = None
            self.firmware.on_captured()

    def capture_record(self, header, address):
        self.ask(header.start_ns, header.rate, header.count, address + HEADER_BYTES, header)

    def ask(self, start, rate, count, address, header=None):
        size = count * self.identity.channels * self.identity.sample_format.width
        self.actions, self.asked = self.actions | 8, (start, count, rate)
        self.planned, self.words = (address, size, header), b""

    # The Board

    def capture(self, start, rate, count, rule, address, pulse=False):
        unit = self.identity
        self.memory.reserve(
            address - HEADER_BYTES + record_size(count, unit.channels, unit.sample_format)
        )
        self.ask(start, rate, count, address)
        self.actions |= 16 * pulse

    def stream(self, first, records, address):
        self.run = first, records, address
        self.capture_record(first, address)

    def stop_capture(self):
        self.actions |= 4
        self.memory.reserve(self.stored_bytes())
        self.run = None

    def stored_bytes(self):
        begun = self.run and self.time > self.planned[2].start_ns
        return self.planned[0] + self.planned[1] + 4 if begun else self.memory.end

    def switch_gps(self, on):
        self.actions |= 64 if on else 128
        self.report()
        while self.receive() and self.frame.type != GPS_SWITCHED:
            self.obey()
            self.report()

    def holdover_at(self, time):
        found = (line for line in self.lines if line.start_ns <= time < line.end_ns)
        return next(found, Holdover(time, time, False, False))

    def set_clock(self, time):
        self.time, self.actions = time, self.actions | 1

    def set_alarm(self, time):
        self.alarm, self.actions = -1 if time is None else time, self.actions | 2

    def send(self, data):
        self.data.write(data)
        self.sent += len(data)

    def clock(self):
        return self.time

    def set_leds(self, lit):
        self.leds = int(lit)

    def battery_reading(self):
        return self.battery

    def battery_low(self):
        return bool(self.warnings & 1)

    def storage_failed(self):
        return bool(self.warnings & 2)

    def read(self, address, length):
        return self.memory.read(address, length)

    def write(self, address, data):
        self.memory.write(address, data)

    def erase(self):
        self.memory.erase()
        self.lines = []

    def log(self, text): ...


@contextmanager
def running(firmware):
    """The ptys of the data port and the rig port."""
    with closing(Pty()) as data, closing(Pty()) as rig:
        board = RigBoard(firmware, data, rig)
        thread = threading.Thread(target=board.serve)
        thread.start()
        try:
            yield data.url, rig.url
        finally:
            board.done.set()
            thread.join()
