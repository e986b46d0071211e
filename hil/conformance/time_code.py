"""Checks of a unit that sets its own clock from GPS. They need a simulated bench or the rig."""

from datetime import date
from itertools import islice

from firmware_sim.messages import (
    DAY,
    SECOND,
    Command,
    State,
)
from firmware_sim.timecodes import Stamp, nmea, seconds
from firmware_sim.timecodes.calendar import EPOCH, GPS_EPOCH
from hil.bench import SimulatedBench
from hil.conformance.check import (
    expect,
    expect_state,
)


def check_time_code(bench: SimulatedBench) -> None:
    """TAKE_TIME waits for a sound, locked sentence, passes over a leap second, and counts from
    the pulse."""
    bench.run(bench.host.download_program())
    bench.run(bench.host.call(Command.TAKE_TIME, DAY.pack(0)))
    sentences = nmea.write(Stamp(date(1992, 7, 21), 12, 0, 0))
    for what, delay_s, data in (
        ("a sentence with a bad checksum", 0.1, sentences.replace(b"120000", b"130000")),
        ("a sentence over a second behind its pulse", 1.1, sentences),
    ):
        bench.unit.receive_pulse()
        bench.wait(delay_s)
        bench.unit.receive_time_code(data)
        expect_state(bench, State.CLOCK_SET, f"after {what}")
    for day, leaps in (
        (date(1992, 6, 30), True),
        (date(1999, 12, 31), False),
        (date(2024, 2, 29), False),
    ):
        bench.run(bench.host.download_program())
        bench.run(bench.host.call(Command.TAKE_TIME, DAY.pack(0)))
        last = Stamp(day, 23, 59, 60 if leaps else 59)
        stamps = list(islice(seconds(last, unlocked=() if leaps else (0,)), 3))
        pulse = (bench.unit.board.now() // SECOND + 1) * SECOND
        bench.play_gps(stamps)
        bench.wait((pulse - bench.unit.board.now()) / SECOND + 0.9)
        expect_state(
            bench, State.CLOCK_SET, f"after {'23:59:60' if leaps else 'an unlocked sentence'}"
        )
        bench.wait(2)
        expect_state(bench, State.WINDOW_TABLE, "after a locked sentence")
        error = bench.run(bench.host.read_clock()).error_ns - (stamps[1].time_ns - pulse - SECOND)
        expect(
            abs(error) < 10**6,
            f"set from GPS on {stamps[1].day}, the clock is {error / 1e6:+g} ms out",
        )


def check_week_rollover(bench: SimulatedBench) -> None:
    """A date before the day that TAKE_TIME gives moves on by 1024 weeks at a time."""
    for today, earliest in (
        (date(1999, 8, 21), date(1999, 8, 21)),
        (date(1999, 8, 22), date(1990, 1, 1)),
        (date(2027, 7, 21), date(2027, 7, 21)),
    ):
        bench.run(bench.host.download_program())
        bench.run(bench.host.call(Command.TAKE_TIME, DAY.pack((earliest - EPOCH).days)))
        named = next(seconds(Stamp(today, 12, 0, 0), era_start=GPS_EPOCH))
        bench.play_gps([named])
        bench.wait(2)
        expect_state(bench, State.WINDOW_TABLE, "after a locked sentence")
        taken = Stamp.at(bench.status().synced_ns).day
        expect(taken == today, f"on {today} a receiver named {named.day}; the unit took {taken}")
