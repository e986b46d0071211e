"""One request and its reply, without I/O: sequence numbers, retries and the deadline.

A procedure is a generator. It yields a ``Step`` and is sent the bytes that arrived, so the same
code runs over a SimPy link and a real port.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple, TypeVar

from firmware_sim.frames import GAP_NS, OVERHEAD, Deframer, Frame, wire_ns
from firmware_sim.messages import LONGEST_READ, REPLY, SECOND, Command, Error
from hil.errors import LinkError, NoAnswer, Refused

PATIENCE_NS = GAP_NS * 3 // 2
"""The wait for a reply, beyond its time on the wire. It lets a unit forget half a request."""
DEADLINE_S = 4.0
"""How long a request is repeated, beyond four times its time on the wire."""
_FRAMING = 2 * OVERHEAD + 1
"""The bytes around a request and its reply, with the error code."""


class Step(NamedTuple):
    """Send these bytes; then wait until some arrive, but no longer than ``wait_ns`` in all."""

    send: bytes
    wait_ns: int


T = TypeVar("T")
Procedure = Generator[Step, bytes, T]


class Request(NamedTuple):
    payload: bytes = b""
    reply_bytes: int = 0


class Reply(NamedTuple):
    request: Request
    payload: bytes
    """The error byte, and the data behind it."""
    heard_ns: int
    """By the timer, when the unit most likely had the last byte of the request."""
    uncertainty_ns: int


Watcher = Callable[[str, Frame | bytes], None]
"""Told of each frame ``"sent"`` and ``"received"``, and of the bytes of a ``"timeout"``."""


class Exchanger:
    """The host's end of the line. ``timer`` gives steady nanoseconds."""

    def __init__(self, baud: int, timer: Callable[[], int], deadline_s: float = DEADLINE_S) -> None:
        self.baud, self.timer, self.deadline_s = baud, timer, deadline_s
        self.retries = 0
        self.watcher: Watcher | None = None
        self._sequence = 0
        self._deframer = Deframer(LONGEST_READ + 1)

    def ask(self, command: int, make: Callable[[], Request]) -> Procedure[Reply]:
        """Send a request until it is answered. ``make`` is called afresh for each attempt.

        A change is repeated under its first sequence number, so that the unit makes it once.
        Any other attempt has its own, so that a late reply is matched with the right request.
        """
        attempts: dict[int, tuple[Request, int]] = {}
        noise = deadline = 0
        while not attempts or self.timer() < deadline:
            request = make()
            previous = attempts.get(self._sequence)
            if not (previous and previous[0] == request and command >= Command.LOAD_PROGRAM):
                self._sequence = (self._sequence + 1) % 256
            now = self.timer()
            on_wire = wire_ns(len(request.payload) + request.reply_bytes + _FRAMING, self.baud)
            deadline = deadline or now + round(self.deadline_s * SECOND) + 4 * on_wire
            self.retries += bool(attempts)
            attempts[self._sequence] = request, now
            frame = Frame(self._sequence, command, request.payload)
            until = now + on_wire + PATIENCE_NS
            reply, heard = yield from self._attempt(frame, attempts, until, deadline)
            if reply:
                return reply
            noise += heard
        raise NoAnswer(_silence(command, noise, self.baud))

    def call(self, command: Command, request: Request) -> Procedure[bytes]:
        """Ask, and give the data of a reply that is not a refusal."""
        return reply_data(command, (yield from self.ask(command, lambda: request)))

    def pause(self, nanoseconds: int, send: bytes = b"") -> Procedure[list[Frame]]:
        """Send raw bytes, and listen for a fixed time."""
        until, frames = self.timer() + nanoseconds, []
        if send:
            self._tell("sent", send)
        while send or self.timer() < until:
            frames += self._frames((yield Step(send, max(until - self.timer(), 0))))
            send = b""
        return frames

    def _attempt(
        self, frame: Frame, attempts: dict[int, tuple[Request, int]], until: int, deadline: int
    ) -> Procedure[tuple[Reply | None, int]]:
        self._tell("sent", frame)
        send, heard, sample = frame.encode(), 0, b""
        while (left := min(until, deadline) - self.timer()) > 0 or send:
            data = yield Step(send, max(left, 0))
            send, heard, sample = b"", heard + len(data), sample or data[:24]
            for reply in self._frames(data):
                if reply.type == frame.type | REPLY and reply.sequence in attempts:
                    return self._timed(*attempts[reply.sequence], reply.payload), heard
            if data and self._deframer.inside_frame:  # A slow unit, but still talking
                until = max(until, self.timer() + GAP_NS)
        self._tell("timeout", sample)
        self._deframer.reset()
        return None, heard

    def _timed(self, request: Request, sent: int, payload: bytes) -> Reply:
        """What the wire does not explain of a round trip is shared between its two halves."""
        trip = self.timer() - sent
        outward = wire_ns(len(request.payload) + OVERHEAD, self.baud)
        slack = trip - outward - wire_ns(len(payload) + OVERHEAD, self.baud)
        if slack < -1000:  # A virtual port, which takes no notice of the baud rate
            outward, slack = 0, trip
        return Reply(request, payload, sent + outward + slack // 2, max(slack, 0) // 2)

    def _frames(self, data: bytes) -> list[Frame]:
        frames = self._deframer.feed(data)
        for frame in frames:
            self._tell("received", frame)
        return frames

    def _tell(self, what: str, item: Frame | bytes) -> None:
        if self.watcher:
            self.watcher(what, item)


def reply_data(command: Command, reply: Reply) -> bytes:
    """The data of a reply, which must be as long as its request expects."""
    payload, wanted = reply.payload, reply.request.reply_bytes
    if len(payload) == 1 and Error.OK < payload[0] <= max(Error):
        raise Refused(command, Error(payload[0]))
    if len(payload) != 1 + wanted or payload[0] != Error.OK:
        raise LinkError(
            f"the reply to {command.name} should be a 0 and {wanted} bytes; it is "
            f"{len(payload)} in all, starting {payload[:8].hex(' ') or 'with nothing'}"
        )
    return payload[1:]


def command_name(number: int) -> str:
    return Command(number).name if number in tuple(Command) else f"command {number}"


def _silence(command: int, noise: int, baud: int) -> str:
    if not noise:
        return f"no answer to {command_name(command)}: the line is silent; check cable and power"
    return (
        f"no answer to {command_name(command)}: {noise:,} bytes came, but no good reply; "
        f"check that this is a recorder, at {baud} baud, on a sound cable"
    )
