"""The standard firmware's answers to the commands that version 2 of the protocol adds."""

import zlib
from abc import ABC, abstractmethod

from firmware_sim.board import Board
from firmware_sim.messages import (
    CRC,
    HOLDOVER,
    LONGEST_CHECK,
    SECOND,
    Entry,
    Error,
    Feature,
    Flag,
    Program,
    require,
)
from firmware_sim.records import Header, Kind


class Version2Commands(ABC):
    """Large memories, continuous recording and GPS. ``Firmware`` is built on this."""

    board: Board
    program: Program
    windows: list[Entry]
    flags: Flag
    used: int
    _in_run = False

    @abstractmethod
    def read(self, address: int, length: int) -> bytes: ...

    @abstractmethod
    def set_windows(self, index: int, data: bytes) -> None: ...

    def read_far(self, address: int, length: int) -> bytes:
        return self.read(address, length)

    def set_windows_far(self, index: int, data: bytes) -> None:
        self.set_windows(index, data)

    def check_part(self, address: int, length: int) -> bytes:
        require(length <= LONGEST_CHECK and address + length <= self.used)
        return CRC.pack(zlib.crc32(self.board.read(address, length)))

    def holdover(self, time: int) -> bytes:
        require(Feature.GPS in self.board.identity.features)
        return HOLDOVER.pack(*self.board.holdover_at(time))

    def start(self) -> None:
        unit = self.board.identity
        require(Feature.CONTINUOUS in unit.features)
        count = unit.record_s * self.program.rate
        records = (unit.memory_bytes - self.used) // self._header(0, count, Kind.CONTINUOUS).size
        require(records > 0)
        self._switch_gps(True)  # First, since a fix moves the clock
        length = unit.record_s * SECOND
        first = self._header((self.board.clock() // length + 1) * length, count, Kind.CONTINUOUS)
        self.windows, self._in_run = [], True
        self.board.stream(first, records, self.used)

    def discard(self, used: int) -> None:
        require(used == self.used, Error.BAD_CHECKSUM)
        self.board.erase()
        self.used, self.flags = 0, Flag(0)

    def _header(self, start: int, count: int, kind: Kind) -> Header:
        unit = self.board.identity
        return Header(start, count, self.program.rate, unit.channels, kind, unit.sample_format)

    def _switch_gps(self, on: bool) -> None:
        if Feature.GPS in self.board.identity.features:
            self.board.switch_gps(on)

    def _stand_down(self) -> None:
        """Recording is over."""
        self._switch_gps(False)
        if self._in_run:
            self.used, self._in_run = self.board.stored_bytes(), False
