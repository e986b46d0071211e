"""Python firmware as an outside device, on a board that the rig line plays."""

import os
import struct
import threading
import tty
from contextlib import contextmanager, suppress

import numpy as np

from firmware_sim.frames import Deframer, Frame
from firmware_sim.messages import Identity

POWER_ON, BYTES, ALARM, SAMPLES, CAPTURED = 64, 66, 67, 72, 73


class RigBoard:
    """One channel of 24 bits. ``recall`` asks for a capture of a time that has passed."""

    def __init__(self, firmware, data, rig):
        self.firmware, self.data, self.rig = firmware, data, rig
        self.deframer, self.frames, self.memory = Deframer(1024), [], bytearray()

    def serve(self):
        with suppress(OSError):
            while True:
                kind, body = self.next_message()
                if kind == POWER_ON:
                    self.identity, self.actions = Identity.unpack(body[:-1]), 32
                    self.memory = bytearray() if body[-1] else self.memory
                    self.logic = self.firmware(self)
                elif kind == BYTES:
                    typed = b""
                    while left := int.from_bytes(body, "little") - len(typed):
                        typed += os.read(self.data, left)
                    self.logic.on_bytes(typed)
                elif kind == ALARM:
                    self.logic.on_alarm()
                self.report()

    def next_message(self):
        while not self.frames:
            self.frames += self.deframer.feed(os.read(self.rig, 4096))
        self.message = self.frames.pop(0)
        self.now, self.battery, self.warnings = struct.unpack_from("<qHB", self.message.payload)
        self.sent, self.actions, self.alarm = 0, 0, -1
        return self.message.type, self.message.payload[11:]

    def report(self, capture=(0, 0, 0)):
        body = struct.pack("<IBBqqqIH", self.sent, 0, self.actions, self.now, self.alarm, *capture)
        os.write(self.rig, Frame(self.message.sequence, self.message.type | 0x80, body).encode())

    def recall(self, start, rate, count, rule):
        self.actions |= 8
        self.report((start, count, rate))
        counts = []
        while (message := self.next_message())[0] != CAPTURED:
            kind, body = message
            assert kind == SAMPLES
            words = (body[at : at + body[0]] for at in range(1, len(body), body[0]))
            counts += [int.from_bytes(word, "little", signed=True) for word in words]
            self.report()
        return np.array(counts, int)[:, None] + 2**23

    def clock(self):
        return self.now

    def set_clock(self, time):
        self.now, self.actions = time, self.actions | 1

    def set_alarm(self, time):
        self.alarm, self.actions = -1 if time is None else time, self.actions | 2

    def send(self, data):
        self.sent += len(data)
        while data:
            data = data[os.write(self.data, data) :]

    def battery_reading(self):
        return self.battery

    def battery_low(self):
        return bool(self.warnings & 1)

    def read(self, address, length):
        return bytes(self.memory[address : address + length]).ljust(length, b"\xff")

    def write(self, address, data):
        self.memory = self.memory.ljust(address, b"\xff")
        self.memory[address : address + len(data)] = data

    def erase(self):
        self.memory = bytearray()


@contextmanager
def on_two_ptys(firmware):
    """The names of the device's data port and its rig port."""
    near, far = zip(os.openpty(), os.openpty(), strict=True)
    for end in far:
        tty.setraw(end)
    device = threading.Thread(target=RigBoard(firmware, *near).serve, daemon=True)
    device.start()
    try:
        yield list(map(os.ttyname, far))
    finally:
        for end in far:
            os.close(end)
        device.join(10)
        for end in near:
            os.close(end)
