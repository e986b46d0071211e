"""DRAM, tape or flash, whose contents may not have been computed yet."""

from collections.abc import Iterator
from concurrent.futures import Future

from firmware_sim.hardware.runs import Run

_PAGE_BYTES = 2**14
_BLANK_PAGE = b"\xff" * _PAGE_BYTES


class _Bytes:
    """They read as 0xFF until written, and may still be on their way from another thread."""

    def __init__(self) -> None:
        self._pages: dict[int, bytearray] = {}
        self._pending: list[tuple[int, int, Future[bytes]]] = []

    def read(self, address: int, length: int) -> bytes:
        self._reach(address, length)
        return b"".join(
            memoryview(self._pages.get(page, _BLANK_PAGE))[first:end]
            for page, first, end in _paged(address, length)
        )

    def write(self, address: int, data: bytes) -> None:
        self._reach(address, len(data))
        self._store(address, data)

    def write_later(self, address: int, length: int, data: Future[bytes]) -> None:
        self._reach(address, length)
        self._pending.append((address, length, data))

    def erase(self) -> None:
        for _, _, data in self._pending:
            data.cancel()
        self._pages, self._pending = {}, []

    def _reach(self, address: int, length: int) -> None:
        if any(at < address + length and address < at + size for at, size, _ in self._pending):
            for at, _, data in self._pending:
                self._store(at, data.result())
            self._pending = []

    def _store(self, address: int, data: bytes) -> None:
        rest = memoryview(data)
        for page, first, end in _paged(address, len(data)):
            self._pages.setdefault(page, bytearray(_BLANK_PAGE))[first:end] = rest[: end - first]
            rest = rest[end - first :]


def _paged(address: int, length: int) -> Iterator[tuple[int, int, int]]:
    """The number of each page that some bytes touch, and where they start and end in it."""
    for start in range(address - address % _PAGE_BYTES, address + length, _PAGE_BYTES):
        first, end = max(address - start, 0), min(address + length - start, _PAGE_BYTES)
        yield start // _PAGE_BYTES, first, end


class Memory:
    """Plain bytes, with continuous runs among them. Only what was read or written takes room."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.end = 0
        """The address after the last that has been written or reserved."""
        self._plain = _Bytes()
        self._parts: dict[int, _Bytes | Run] = {0: self._plain}

    def read(self, address: int, length: int) -> bytes:
        return b"".join(part.read(at, size) for part, at, size in self._pieces(address, length))

    def write(self, address: int, data: bytes) -> None:
        done = 0
        for part, at, size in self._pieces(address, len(data)):
            part.write(at, data[done : done + size])
            done += size
        self.reserve(address + done)

    def write_later(self, address: int, length: int, data: Future[bytes]) -> None:
        """Write up to ``length`` bytes after the last run. Whoever needs them will wait."""
        self._check(address, length)
        self._plain.write_later(address - max(self._parts), length, data)

    def reserve(self, end: int) -> None:
        self.end = min(max(self.end, end), self.size)

    def append(self, run: Run, samples: int) -> None:
        """Add a run that has ended after so many samples."""
        if samples:
            run.samples, self._plain = samples, _Bytes()
            self._parts[self.end] = run
            self.end += run.size_for(samples)
            self._parts[self.end] = self._plain

    def erase(self) -> None:
        for part in self._parts.values():
            if isinstance(part, _Bytes):
                part.erase()
        self._parts, self.end = {0: self._plain}, 0

    def _check(self, address: int, length: int) -> None:
        if not 0 <= address <= address + length <= self.size:
            raise IndexError(f"bytes {address} to {address + length} are outside the memory")

    def _pieces(self, address: int, length: int) -> Iterator[tuple[_Bytes | Run, int, int]]:
        """Each part that some bytes touch, with their offset and length in it."""
        self._check(address, length)
        ends = [*self._parts, self.size][1:]
        for (start, part), end in zip(self._parts.items(), ends, strict=True):
            first, last = max(start, address), min(end, address + length)
            if first < last:
                yield part, first - start, last - first
