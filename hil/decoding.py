"""A capture in words: our own frames by name, and any other protocol as text or hexadecimal."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from os import PathLike
from typing import NamedTuple

from firmware_sim.frames import GAP_NS, Deframer, Frame
from firmware_sim.messages import LONGEST_READ, REPLY
from hil.capture import Direction, Passage, read_capture
from hil.lockstep import Message
from hil.transcript import describe_frame, is_text, legible

_SHOWN = 96


class Entry(NamedTuple):
    """One frame, line of text or burst of bytes, at the time when the last of it passed."""

    time_ns: int
    port: str
    direction: Direction
    data: bytes
    text: str


def decode_capture(
    path: str | PathLike[str], *, frames: bool = True, whole: bool = False
) -> tuple[list[Entry], list[int]]:
    """Everything in a capture, and the numbers of any lines of it that are damaged.

    With ``frames``, a port that carried any of our frames is read as our protocol. Unless
    ``whole``, the words for a long entry are cut short. Its ``data`` never are.
    """
    read = list(read_capture(path))
    ports: dict[str, list[tuple[int, Passage]]] = {}
    for order, passage in enumerate(read):
        if isinstance(passage, Passage):
            ports.setdefault(passage.port, []).append((order, passage))
    most = 2**62 if whole else _SHOWN
    entries = [entry for own in ports.values() for entry in _decoded(own, frames, most)]
    entries.sort(key=lambda entry: entry[0])
    return [entry for _, entry in entries], [line for line in read if isinstance(line, int)]


Numbered = Iterable[tuple[int, Passage]]


def _decoded(passages: Numbered, frames: bool, most: int) -> list[tuple[int, Entry]]:
    if frames:
        ways = ([p for p in passages if p[1].direction == way] for way in ("to_unit", "to_host"))
        found = [item for way in ways for item in _frames(way)]
        if any(frame for _, _, frame in found):
            return [(order, Entry(*p, _words(p.data, frame, most))) for order, p, frame in found]
    return [(order, Entry(*p, legible(p.data, most))) for order, p in _bursts(passages)]


def _frames(passages: Numbered) -> Iterator[tuple[int, Passage, Frame | None]]:
    """One direction's frames, and whatever lies between them. Silence ends an unfinished frame."""
    deframer, pending, last = Deframer(LONGEST_READ + 1), bytearray(), None
    for order, passage in passages:
        if last and pending and _interrupts(passage, last[1]):
            yield last[0], last[1]._replace(data=bytes(pending)), None
            deframer.reset()
            pending.clear()
        pending += passage.data
        for frame in deframer.feed(passage.data):
            before, _, pending = pending.partition(encoded := frame.encode())
            if before:
                yield order, passage._replace(data=bytes(before)), None
            yield order, passage._replace(data=encoded), frame
        last = order, passage
    if last and pending:
        yield last[0], last[1]._replace(data=bytes(pending)), None


def _interrupts(passage: Passage, last: Passage) -> bool:
    return not 0 <= passage.time_ns - last.time_ns <= GAP_NS


def _words(data: bytes, frame: Frame | None, most: int) -> str:
    if frame is None:
        return f"not a frame: {legible(data, most)}"
    if (kind := frame.type & ~REPLY) in tuple(Message):
        return f"#{frame.sequence} rig {Message(kind).name} {legible(frame.payload, most)}"
    return describe_frame(frame) + (f" [{data.hex(' ')}]" if most > _SHOWN else "")


def _bursts(passages: Numbered) -> Iterator[tuple[int, Passage]]:
    """What one end said before the other spoke or the line fell silent; text, line by line."""
    for _, turn in groupby(passages, key=lambda item: item[1].direction):
        pending, last = bytearray(), None
        for order, passage in turn:
            if last and pending and _interrupts(passage, last[1]):
                yield last[0], last[1]._replace(data=bytes(pending))
                pending.clear()
            pending += passage.data
            while (end := pending.find(b"\n") + 1) > 2 and is_text(pending[:end]):
                yield order, passage._replace(data=bytes(pending[:end]))
                del pending[:end]
            last = order, passage
        if last and pending:
            yield last[0], last[1]._replace(data=bytes(pending))
