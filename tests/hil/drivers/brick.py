"""A recorder as unlike the others as can be, and a driver with only the required methods.

It speaks binary at 9,600 baud, has a fourth channel that counts samples, and its clock is set and
read in whole seconds. It has no status, and cannot be stopped.
"""

import struct

import numpy as np

from hil.drivers import Driver, Recording

SECOND = 10**9
REQUEST, HEAD = struct.Struct(">cIHH"), struct.Struct(">IHH")


class Brick:
    def __init__(self, board):
        self.board, self.typed, self.windows, self.memory = board, b"", [], b""

    def on_bytes(self, data):
        self.typed += data
        while len(self.typed) >= REQUEST.size:
            letter, *fields = REQUEST.unpack_from(self.typed)
            self.typed = self.typed[REQUEST.size :]
            reply = self.obey(letter, *fields)
            self.board.send(struct.pack(">I", len(reply)) + reply)

    def obey(self, letter, time, length, rate):
        match letter:
            case b"I":
                return self.board.identity.serial.to_bytes(4)
            case b"T":
                return (self.board.clock() // SECOND).to_bytes(4)
            case b"U":
                return self.memory
            case b"S":
                self.board.set_clock(time * SECOND)
            case b"C":
                self.windows = []
            case b"W" if time * SECOND > self.board.clock():
                self.windows.append((time, length, rate))
            case b"E":
                self.memory = b""
        self.board.set_alarm(sum(self.windows[0][:2]) * SECOND if self.windows else None)
        return b""

    def on_alarm(self):
        start, length, rate = self.windows.pop(0)
        counts = self.board.recall(start * SECOND, rate, length * rate, None).astype(int) - 2**15
        frames = np.column_stack([counts, np.arange(len(counts)) % 1000])
        self.memory += HEAD.pack(start, length, rate) + frames.astype(">i2").tobytes()
        self.obey(b"", 0, 0, 0)

    def on_captured(self): ...
    def on_button(self): ...
    def on_pulse(self): ...
    def on_time_code(self, data): ...


class BrickDriver(Driver):
    profile, firmware = "brick.toml", Brick
    channels, baud, clock_step_s, keeps_data = 4, 9600, 1, False

    def ask(self, letter, time=0, length=0, rate=0):
        self.line.write(REQUEST.pack(letter, time, length, rate))
        return self.line.read(int.from_bytes(self.line.read(4)))

    def identify(self):
        return int.from_bytes(self.ask(b"I"))

    def set_clock(self, time_ns):
        self.ask(b"S", time_ns // SECOND)

    def read_clock(self):
        return int.from_bytes(self.ask(b"T")) * SECOND

    def program(self, windows, rate):
        self.ask(b"C")
        for window in windows:
            self.ask(b"W", window.start_ns // SECOND, window.duration_s, rate)

    def upload(self):
        return self.ask(b"U")

    def decode(self, data):
        while data:
            start, length, rate = HEAD.unpack_from(data)
            frames = np.frombuffer(data, ">i2", 4 * length * rate, HEAD.size)
            yield Recording(start * SECOND, rate, frames.reshape(-1, 4).T)
            data = data[HEAD.size + frames.nbytes :]

    def erase(self):
        self.ask(b"E")
