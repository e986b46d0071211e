"""Checks of framing: what a unit answers, and what it must ignore."""

import zlib

from firmware_sim.frames import GAP_NS, SYNC, Frame, wire_ns
from firmware_sim.messages import (
    LONGEST_REQUEST,
    REPLY,
    SECOND,
    TIME,
    Command,
    Error,
    requests_of,
)
from firmware_sim.records import sealed
from hil.bench import Bench, SimulatedBench
from hil.conformance.check import check, expect
from hil.conformance.wire.requests import expect_error, identity_of

_PROBE = Frame(200, Command.IDENTIFY)


def replies_to(bench: Bench, *pieces: bytes) -> list[Frame]:
    """Send raw bytes with a short pause between the pieces, and collect what comes back.

    A last, ordinary request marks the end, so that proving silence takes no timeout.
    """
    line, frames = bench.host.line, []
    for piece in pieces:
        frames += bench.run(line.pause(wire_ns(len(piece), line.baud) + SECOND // 500, piece))
    send, deadline = _PROBE.encode(), line.timer() + 2 * SECOND + wire_ns(1000, line.baud)
    while not (frames and frames[-1].type == _PROBE.type | REPLY) and line.timer() < deadline:
        frames += bench.run(line.pause(SECOND // 100, send))
        send = b""
    return [frame for frame in frames if frame.type != _PROBE.type | REPLY]


@check()
def check_identity(bench: Bench) -> None:
    """IDENTIFY describes a usable unit, and always the same one."""
    identity = identity_of(bench)
    expect(identity.model and "?" not in identity.model, "the model's name is not plain text")
    expect(1 <= identity.gain_steps <= 15, f"{identity.gain_steps} gain steps cannot be stored")
    expect(identity.most_windows and identity.memory_bytes, "the unit has no room for a window")
    expect(identity_of(bench) == identity, "a second IDENTIFY gave another answer")
    if isinstance(bench, SimulatedBench):
        board = bench.unit.board.identity
        for name in ("serial", "model", "channels", "gain_steps", "sample_rates"):
            said, true = getattr(identity, name), getattr(board, name)
            expect(said == true, f"IDENTIFY gives {said} as the {name}, and the board has {true}")


@check(once=True)
def check_sequence_numbers(bench: Bench) -> None:
    """A reply repeats the sequence number of its request, whatever that is."""
    for number in (0, 255, 128, 127):
        got = [f.sequence for f in replies_to(bench, Frame(number, Command.STATUS).encode())]
        expect(got == [number], f"a request with sequence number {number} was answered with {got}")


@check(once=True)
def check_unknown_commands(bench: Bench) -> None:
    """A command that the unit does not have is refused."""
    for number in sorted({*range(REPLY)} - {*requests_of(identity_of(bench).version)}):
        expect_error(bench, number, b"", Error.UNKNOWN_COMMAND, "is not defined, and")


@check(once=True)
def check_payload_lengths(bench: Bench) -> None:
    """A payload of the wrong length is refused, in any state."""
    for command, layout in requests_of(identity_of(bench).version).items():
        for size in (*range(layout.fields.size + 15), LONGEST_REQUEST - 1, LONGEST_REQUEST):
            if not layout.fits(bytes(size)):
                expect_error(bench, command, bytes(size), Error.BAD_LENGTH, f"with {size} bytes")


@check(once=True)
def check_damaged_frames(bench: Bench) -> None:
    """A frame that fails either of its checks gets no reply."""
    good = Frame(1, Command.READ, bytes(6)).encode()
    for place, part in ((9, "payload"), (13, "payload"), *((-k, "CRC-32") for k in range(1, 5))):
        bad = bytearray(good)
        bad[place] ^= 0x10
        expect(not replies_to(bench, bytes(bad)), f"a frame with a damaged {part} was answered")
    for place in (6, 7):
        bad = bytearray(good[:-4])
        bad[place] ^= 1
        got = replies_to(bench, sealed(bytes(bad)))
        expect(not got, "a frame with a wrong header check was answered")
    for sync in (b"\xc2\x5a", b"\xc3\x5b", SYNC[::-1]):
        start = sync + good[2:6]
        other = sealed(start + zlib.crc32(start).to_bytes(4, "little")[:2] + good[8:-4])
        expect(not replies_to(bench, other), f"a frame that opens {sync.hex(' ')} was answered")
    too_long = Frame(1, Command.LOAD_PROGRAM, bytes(LONGEST_REQUEST + 1)).encode()
    expect(
        not replies_to(bench, too_long), f"a request of {LONGEST_REQUEST + 1} bytes was answered"
    )


@check(once=True)
def check_resynchronisation(bench: Bench) -> None:
    """The first good frame after noise is answered."""
    good = Frame(2, Command.STATUS).encode()
    noises = {
        "every byte value": bytes(range(256)),
        "a lone sync byte": SYNC[:1],
        "a false start": SYNC + b"\x07\x02\xff",
        "a frame that had lost a byte": Frame(3, Command.READ, bytes(6)).encode()[:-1],
        "a long run of sync words": SYNC * 300,
        "the header of an oversized frame": Frame(4, Command.READ, bytes(300)).encode()[:8],
    }
    for name, noise in noises.items():
        got = [frame.sequence for frame in replies_to(bench, noise + good)]
        expect(got == [2], f"a good frame straight after {name} was not answered")
    outer = Frame(3, Command.STATUS, bytes(100) + good + bytes(100) + good).encode()
    got = [frame.sequence for frame in replies_to(bench, outer)]
    expect(got == [3], f"of frame 3, and two frames 2 that were its payload, {got} were answered")
    got = [frame.sequence for frame in replies_to(bench, outer[:-4] + bytes(4))]
    expect(got == [2, 2], f"of two good frames inside a damaged one, {len(got)} were answered")


@check(once=True)
def check_split_and_joined_frames(bench: Bench) -> None:
    """Frames may arrive a byte at a time, or several at once."""
    first, second = (Frame(number, Command.STATUS).encode() for number in (5, 6))
    singly = (bytes([byte]) for byte in first)
    expect(len(replies_to(bench, *singly)) == 1, "a frame sent a byte at a time was not answered")
    got = [frame.sequence for frame in replies_to(bench, first + second)]
    expect(got == [5, 6], f"of frames 5 and 6, sent back to back, {got} were answered")


@check(once=True)
def check_unfinished_frames(bench: Bench) -> None:
    """After 200 ms of silence, and no sooner, an unfinished frame is forgotten."""
    line, request = bench.host.line, Frame(8, Command.STATUS).encode()
    margin = GAP_NS // 20 if isinstance(bench, SimulatedBench) else GAP_NS * 3 // 4
    half = Frame(7, Command.LOAD_PROGRAM, bytes(200)).encode()[:20]
    for _ in range(2):
        bench.run(line.pause(GAP_NS + margin + wire_ns(len(half), line.baud), half))
        expect(
            replies_to(bench, request),
            f"half a frame, then {(GAP_NS + margin) // 10**6} ms of silence, "
            "swallowed the next request",
        )
        for at in (1, 8):
            bench.run(line.pause(GAP_NS + margin + wire_ns(at, line.baud), request[:at]))
            expect(not replies_to(bench, request[at:]), "the two ends of a silence made one frame")
        for at in range(0, 10, 2):
            bench.run(line.pause(GAP_NS - margin, request[at : at + 2]))
        expect(
            replies_to(bench, request[10:]),
            f"a frame with pauses of {(GAP_NS - margin) // 10**6} ms in it was not answered",
        )
        bench.prepare()  # The second time round, the clock has been set.


@check(once=True)
def check_echoes(bench: Bench) -> None:
    """A reply is never answered, so a line that echoes cannot start a loop."""
    for command in (0, Command.STATUS, Command.STOP, 127):
        got = replies_to(bench, Frame(9, command | REPLY, b"\0").encode())
        expect(not got, "the unit answered a reply")


@check(once=True)
def check_repeated_changes(bench: Bench) -> None:
    """A change sent twice running is answered twice and made once."""
    bench.run(bench.host.download_program())
    set_clock = Frame(10, Command.SET_CLOCK, TIME.pack(10**18)).encode()
    line = bench.host.line
    got = bench.run(line.pause(2 * GAP_NS + wire_ns(40, line.baud), set_clock))
    again = line.timer()
    got += replies_to(bench, set_clock)
    expect([f.payload for f in got] == [b"\0"] * 2, "a repeated SET_CLOCK did not give OK twice")
    run_for = bench.run(bench.host.read_clock()).unit_ns - 10**18
    expect(run_for > line.timer() - again + GAP_NS // 2, "a repeated SET_CLOCK set the clock back")
    bench.run(bench.host.load_windows([]))
    got = replies_to(bench, *[Frame(11, Command.ARM).encode()] * 2)
    expect([f.payload for f in got] == [b"\0"] * 2, "a repeated ARM did not give OK twice")
    got = replies_to(bench, *[Frame(12, Command.SET_CLOCK, TIME.pack(-1)).encode()] * 2)
    refusals = [bytes([Error.BAD_VALUE])] * 2
    expect([f.payload for f in got] == refusals, "a repeated bad request was not refused twice")


@check(once=True)
def check_repeated_questions(bench: Bench) -> None:
    """A question sent twice is answered afresh, and so is a new change under an old number."""
    question = Frame(12, Command.READ_CLOCK).encode()
    got = replies_to(bench, question, *[b"\0"] * 5, question)
    expect(len(set(got)) == 2, "a repeated READ_CLOCK gave the old time")
    bench.run(bench.host.download_program())
    replies_to(bench, *(Frame(13, Command.SET_CLOCK, TIME.pack(t)).encode() for t in (5, 10**18)))
    expect(bench.status().synced_ns == 10**18, "a new SET_CLOCK was taken for a repeat")
    for part in (slice(-4, -2), slice(-2, None)):  # Two changes whose CRCs agree in one half
        seen, time = dict[bytes, bytes](), 10**18
        while (half := (frame := _set_clock(time))[part]) not in seen:
            seen[half], time = frame, time + 1_234_567
        replies_to(bench, seen[half], frame)
        expect(
            bench.status().synced_ns == time, "half of a CRC made a new change pass for a repeat"
        )


def _set_clock(time: int) -> bytes:
    return Frame(14, Command.SET_CLOCK, TIME.pack(time)).encode()
