"""Checks of the steps before a deployment: program, clock and window table."""

import zlib

from firmware_sim.messages import (
    DIGEST,
    LATEST_TIME,
    SECOND,
    TIME,
    WINDOW,
    Command,
    Entry,
    Error,
    Feature,
    Program,
    State,
    requests_of,
)
from firmware_sim.records import Kind
from firmware_sim.states import TRANSITIONS
from hil.bench import Bench
from hil.conformance.behaviour.timekeeping import expect_pace
from hil.conformance.check import check, expect
from hil.conformance.wire.requests import arm, expect_error, expect_state, identity_of, in_an_hour
from hil.window_table import set_windows

_YEARS_NS = {
    1970: 1,
    1992: 711_676_800_987_654_321,
    2039: 22 * 10**17,
    2109: 44 * 10**17,
    2223: LATEST_TIME,
}


def load(bench: Bench, image: bytes) -> bytes:
    """Download an image in pieces, and give the payload that would run it."""
    for offset in range(0, len(image), 254):
        piece = offset.to_bytes(2, "little") + image[offset : offset + 254]
        bench.run(bench.host.call(Command.LOAD_PROGRAM, piece))
    return DIGEST.pack(len(image), zlib.crc32(image))


@check()
def check_program_download(bench: Bench) -> None:
    """A program replaces the last, and runs only if it arrived whole and suits the unit."""
    rates = identity_of(bench).sample_rates
    rate, odd = rates[0], next(r for r in range(rates[0] % 256, 2**16, 256) if r not in rates)
    bench.prepare()
    bench.run(bench.host.load_windows([Entry(in_an_hour(bench), 1)]))
    for what, image in {
        f"at {odd} samples/s": Program(odd).pack(),
        "at 0 samples/s": Program(0).pack(),
        "with a short mean as long as the long one": Program(rate, 9, 9).pack(),
        "with a short mean longer than the long one": Program(rate, 256, 9).pack(),
        "with a short mean of no samples": Program(rate, 0, 9).pack(),
        "with an event no longer than its pre-event": Program(rate, 1, 9, 40, 9, 9).pack(),
        "for an image of 11 bytes": Program(rate).pack()[:-1],
    }.items():
        expect_error(bench, Command.RUN_PROGRAM, load(bench, image), Error.BAD_VALUE, what)
    status = bench.status()
    expect(not (status.rate or status.windows_left), "LOAD_PROGRAM kept the old rate or windows")
    expect_error(bench, Command.LOAD_PROGRAM, b"\x0c\0x", Error.BAD_VALUE, "that leaves a gap")
    digest = load(bench, Program(rate).pack().ljust(1024, b"\xa5"))
    expect_error(bench, Command.LOAD_PROGRAM, b"\0\4x", Error.BAD_VALUE, "past 1024 bytes")
    for place in reversed(range(DIGEST.size)):
        wrong = digest[:place] + bytes([digest[place] ^ 1]) + digest[place + 1 :]
        what = f"with the wrong {'length' if place < 4 else 'CRC'}"
        expect_error(bench, Command.RUN_PROGRAM, wrong, Error.BAD_CHECKSUM, what)
    expect_error(bench, Command.RUN_PROGRAM, digest, Error.OK, "for a whole program")
    expect(bench.status().rate == rate, "STATUS does not give the program's sample rate")
    for program in (
        Program(rates[-1], 1, 2, 0, 0, 1),
        Program(rate, 256, 512, 2**16 - 1, 255, 256),
    ):
        expect_error(
            bench, Command.RUN_PROGRAM, load(bench, program.pack()), Error.OK, f"{program}"
        )


@check()
def check_states(bench: Bench) -> None:
    """Each step leads to the next state, and each state refuses what it does not allow."""

    requests = requests_of(identity_of(bench).version)

    def visit(state: State, when: str) -> None:
        expect_state(bench, state, when)
        for command, layout in requests.items():
            if state not in TRANSITIONS[command]:
                payload = b"\1".ljust(layout.fields.size, b"\0")[: layout.fields.size]
                expect_error(bench, command, payload, Error.WRONG_STATE, f"in {state.name}")
        expect_state(bench, state, "after commands that were refused")

    digest = load(bench, Program(identity_of(bench).sample_rates[0]).pack())
    visit(State.PROGRAM_DOWNLOAD, "after LOAD_PROGRAM")
    bench.run(bench.host.call(Command.RUN_PROGRAM, digest))
    visit(State.CLOCK_SET, "after RUN_PROGRAM")
    bench.run(bench.host.set_clock())
    visit(State.WINDOW_TABLE, "after SET_CLOCK")
    arm(bench, [Entry(in_an_hour(bench), 1)])
    visit(State.SLEEP, "after ARM")
    bench.run(bench.host.stop())
    visit(State.UPLOAD, "after STOP")


@check()
def check_clock(bench: Bench) -> None:
    """The clock takes any time from 1970 to 2223, and no other."""
    bench.run(bench.host.download_program())
    timer = bench.host.line.timer
    for time in (-(2**63), -1, 0, LATEST_TIME + 1, 2**63 - 1):
        expect_error(bench, Command.SET_CLOCK, TIME.pack(time), Error.BAD_VALUE, f"to {time}")
    for year, time in _YEARS_NS.items():
        began = timer()
        bench.run(bench.host.call(Command.SET_CLOCK, TIME.pack(time)))
        ahead = bench.run(bench.host.read_clock()).unit_ns - time
        expect(
            0 <= ahead <= timer() - began + SECOND // 50,
            f"just after it was set to {year}, the clock is {ahead / SECOND:+g} s from that time",
        )
        expect(bench.status().synced_ns == time, "STATUS does not give the time that was set")
    expect_pace(bench, 0.5)


@check()
def check_window_table(bench: Bench) -> None:
    """The table takes as many windows as IDENTIFY says, in order, and refuses a bad row."""
    bench.prepare()
    start, rate, most = in_an_hour(bench), bench.status().rate, identity_of(bench).most_windows
    table = [Entry(start + k * SECOND, rate) for k in range(most + 1)]
    longest = Entry(start, 2**32 - 1)
    end = longest.end_ns(rate)
    bad = {
        "with overlapping windows": (0, [Entry(start, rate + 1), Entry(start + SECOND, 1)]),
        "with windows out of order": (0, [table[1], table[0]]),
        "with an empty window": (0, [Entry(start, 0)]),
        "with an unknown kind of window": (0, [Entry(start, 1, 3)]),
        "with a window after 2223": (0, [Entry(LATEST_TIME + 1, 1)]),
        "with a window that overlaps an earlier frame's": (1, table[:1]),
        "with a window before 1970": (0, [Entry(-1, 1)]),
        "with a kind of 128": (0, [Entry(start, 1, 128)]),
        "with a window inside one of 2^32 - 1 samples": (0, [longest, Entry(end - 1, 1)]),
        "with a row too many": (most, table[most:]),
    }
    if Feature.TRIGGER not in identity_of(bench).features:
        bad["with a triggered window and no trigger"] = 0, [Entry(start, 1, Kind.TRIGGERED)]
    bench.run(bench.host.load_windows(table[:most]))
    for what, (index, rows) in bad.items():
        command, payload = set_windows(index, b"".join(WINDOW.pack(*row) for row in rows))
        expect_error(bench, command, payload, Error.BAD_VALUE, what)
        left = bench.status().windows_left
        expect(left == most, f"after a refused SET_WINDOWS, {left} of {most} windows are left")
    bench.run(bench.host.load_windows([]))
    expect(not bench.status().windows_left, "SET_WINDOWS at row 0 did not replace the old table")
    gap = b"\1" + WINDOW.pack(*table[0])
    expect_error(bench, Command.SET_WINDOWS, gap, Error.BAD_VALUE, "that leaves a gap")
    for what, rows in {
        "with a window at each end of time": [Entry(0, 2**16), Entry(LATEST_TIME, 2**24)],
        "with a window straight after one of 2^32 - 1 samples": [longest, Entry(end, 1)],
    }.items():
        payload = b"\0" + b"".join(WINDOW.pack(*row) for row in rows[:most])
        expect_error(bench, Command.SET_WINDOWS, payload, Error.OK, what)
