"""Continuous recording, made lazily: a record is digitised when it is first read."""

from itertools import groupby

from firmware_sim.hardware.sampling import Sampler
from firmware_sim.records import HEADER_BYTES, Header, sealed


class Run:
    """Records of one length that follow without a break. The last may be cut short.

    Reading a header digitises nothing. The records that one read needs are digitised together and
    kept, so every later read gives the same bytes.
    """

    def __init__(self, first: Header, sampler: Sampler) -> None:
        self.samples = 0
        self._first, self._sampler, self._size = first, sampler, first.size
        self._records: dict[int, bytes] = {}

    def size_for(self, samples: int) -> int:
        """The bytes in use once so many samples have been taken."""
        return -(-samples // self._first.count) * self._size

    def read(self, address: int, length: int) -> bytes:
        first, offset = divmod(address, self._size)
        if offset + length <= HEADER_BYTES and first not in self._records:
            return self._first.later(first).pack()[offset : offset + length]
        numbers = range(first, (address + length - 1) // self._size + 1)
        for made, neighbours in groupby(numbers, self._records.__contains__):
            if not made:
                self._digitise(list(neighbours))
        return b"".join(self._records[number] for number in numbers)[offset : offset + length]

    def write(self, address: int, data: bytes) -> None:
        """Overwrite some bytes, as only a fault does."""
        self.read(address // self._size * self._size, HEADER_BYTES + 1)
        self.read(address, len(data))
        while data:
            number, offset = divmod(address, self._size)
            record, part = self._records[number], data[: self._size - offset]
            self._records[number] = record[:offset] + part + record[offset + len(part) :]
            address, data = address + len(part), data[len(part) :]

    def _digitise(self, numbers: list[int]) -> None:
        count, form = self._first.count, self._first.form
        end = min((numbers[-1] + 1) * count, self.samples)
        data = form.pack(self._sampler.digitise(self._sampler.pieces(numbers[0] * count, end)))
        full = count * self._first.channels * form.width
        for index, number in enumerate(numbers):
            words = data[index * full : (index + 1) * full]
            body = sealed(words) if len(words) == full else words
            self._records[number] = (self._first.later(number).pack() + body).ljust(
                self._size, b"\xff"
            )
