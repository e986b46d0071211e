"""Copying a stopped unit's memory, whole or in stretches, against the unit's own checksums."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from firmware_sim.frames import BITS_PER_BYTE
from firmware_sim.messages import (
    CRC,
    DIGEST,
    FAR_SPAN,
    HOLDOVER,
    LONGEST_READ,
    PART,
    SPAN,
    TIME,
    Command,
    Holdover,
    Identity,
    Status,
)
from firmware_sim.records import HEADER_BYTES, find_headers
from hil.errors import LinkError
from hil.exchange import Exchanger, Procedure, Request, reply_data
from hil.stretches import Span, find_runs, joined, parts_within
from hil.uploads import MOST_IMAGE_BYTES

_SHORTEST_READ = 32

Key = tuple[int, ...]
"""A unit's serial number, the size and CRC-32 of some of its bytes, and what else names them."""


def require_room(size: int) -> None:
    """Refuse more bytes than one upload holds."""
    if size > MOST_IMAGE_BYTES:
        raise LinkError(
            f"that is {size / 1e6:,.0f} MB, and an upload holds {MOST_IMAGE_BYTES // 10**6} MB; "
            "choose shorter stretches of time, with --at and --duration-s"
        )


@dataclass
class Copier:
    """One upload. What a broken one had copied stays in ``unfinished``, for the next to use."""

    line: Exchanger
    unit: Identity
    status: Status
    unfinished: dict[Key, bytearray]
    progress: Callable[[int, int], None] | None
    _done = _total = 0

    def copy_all(self) -> Procedure[bytes]:
        require_room(self.status.used_bytes if self.unit.version > 1 else 0)
        digest = yield from self.line.call(Command.CHECKSUM, Request(b"", DIGEST.size))
        self._total, crc = DIGEST.unpack(digest)
        if self._total > self.unit.memory_bytes:
            raise LinkError(f"the unit claims to hold {self._total:,} bytes, more than its memory")
        return self._verified((yield from self._copy(0, (self.unit.serial, self._total, crc))))

    def copy_spans(self, spans: Sequence[Span]) -> Procedure[bytes]:
        """The records that touch any of some times, end to end."""
        used = self.status.used_bytes
        parts = parts_within((yield from find_runs(self._read, used)), spans, used)
        self._total, keys = sum(end - start for start, end in parts), []
        require_room(self._total)
        for start, end in parts:
            request = Request(PART.pack(start, end - start), CRC.size)
            (crc,) = CRC.unpack((yield from self.line.call(Command.CHECK_PART, request)))
            # Sound records end in their own CRCs, so all parts of one size have the same CRC.
            key = self.unit.serial, end - start, crc, start, self.status.synced_ns
            keys.append((yield from self._copy(start, key)))
        return b"".join(map(self._verified, keys))

    def gps_log(self, image: bytes) -> Procedure[tuple[Holdover, ...]]:
        """The lines of the unit's log that cover the records in ``image``."""
        log: list[Holdover] = []
        for time, end in sorted((h.start_ns, h.end_ns) for _, h in find_headers(image)):
            time = max(time, log[-1].end_ns) if log else time
            while time < end:
                request = Request(TIME.pack(time), HOLDOVER.size)
                entry = Holdover(
                    *HOLDOVER.unpack((yield from self.line.call(Command.HOLDOVER, request)))
                )
                if not entry.start_ns <= time < entry.end_ns:
                    break
                log.append(entry)
                time = entry.end_ns
        return tuple(log)

    def agrees(self, image: bytes, *, ends_only: bool = False) -> Procedure[bool]:
        """Whether the unit has the header and the CRC of each record in ``image``.

        The checksum cannot tell: each record ends in its own CRC, so sound memories of the same
        layout have the same one, whatever was recorded.
        """
        found = list(find_headers(image))
        found = found[:1] + found[1:][-1:] if ends_only else found
        edges = (
            (at, min(at + size, len(image)))
            for address, header in found
            for at, size in ((address, HEADER_BYTES), (address + header.size - CRC.size, CRC.size))
        )
        for start, end in joined(edges):
            if (yield from self._read(start, end - start)) != image[start:end]:
                return False
        return True

    def _copy(self, address: int, key: Key) -> Procedure[Key]:
        copied, size = self.unfinished.setdefault(key, bytearray()), key[1]
        yield from self._read_into(copied, address, size, self.progress)
        self._done += size
        return key

    def _verified(self, key: Key) -> bytes:
        if zlib.crc32(copied := self.unfinished.pop(key)) != key[2]:
            raise LinkError("the upload does not match the unit's checksum; upload again")
        return bytes(copied)

    def _read(self, address: int, length: int) -> Procedure[bytes]:
        yield from self._read_into(data := bytearray(), address, length, None)
        return bytes(data)

    def _read_into(
        self, image: bytearray, address: int, size: int, progress: Callable[[int, int], None] | None
    ) -> Procedure[None]:
        """Blocks grow to a second's worth on a clean line, and shrink at each retry."""
        block = longest = min(max(self.line.baud // BITS_PER_BYTE, 512), LONGEST_READ)
        far = address + size >= 2**32
        command, span = (Command.READ_FAR, FAR_SPAN) if far else (Command.READ, SPAN)

        def request() -> Request:
            nonlocal block
            length = min(block, size - len(image))
            block = max(length // 4, _SHORTEST_READ)
            return Request(span.pack(address + len(image), length), length)

        while len(image) < size:
            reply = yield from self.line.ask(command, request)
            image += reply_data(command, reply)
            block = min(reply.request.reply_bytes * 3 // 2, longest)
            if progress:
                progress(self._done + len(image), self._total)
