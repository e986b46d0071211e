"""DRAM or tape, whose contents may still be on their way from another thread."""

from concurrent.futures import Future


class Memory:
    """Bytes that read as 0xFF until written. Only what has been written takes up room."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._bytes = bytearray()
        self._pending: list[tuple[int, int, Future[bytes]]] = []

    def read(self, address: int, length: int) -> bytes:
        self._reach(address, length)
        return bytes(memoryview(self._bytes)[address : address + length]).ljust(length, b"\xff")

    def write(self, address: int, data: bytes) -> None:
        self._reach(address, len(data))
        self._store(address, data)

    def write_later(self, address: int, length: int, data: Future[bytes]) -> None:
        """Write up to ``length`` bytes that are being computed. Whoever needs them will wait."""
        self._reach(address, length)
        self._pending.append((address, length, data))

    def erase(self) -> None:
        for _, _, data in self._pending:
            data.cancel()
        self._bytes, self._pending = bytearray(), []

    def _reach(self, address: int, length: int) -> None:
        if not 0 <= address <= address + length <= self.size:
            raise IndexError(f"bytes {address} to {address + length} are outside the memory")
        if any(at < address + length and address < at + size for at, size, _ in self._pending):
            for at, _, data in self._pending:
                self._store(at, data.result())
            self._pending = []

    def _store(self, address: int, data: bytes) -> None:
        self._bytes += b"\xff" * (address - len(self._bytes))
        self._bytes[address : address + len(data)] = data
