"""Checks of a unit that sets its own clock from GPS. They need a simulated bench or the rig."""

import functools
import operator
from calendar import monthrange
from datetime import date, timedelta
from itertools import islice

from firmware_sim.messages import DAY, SECOND, TIME, Command, Entry, State
from firmware_sim.timecodes import Stamp, nmea, seconds
from firmware_sim.timecodes.calendar import EPOCH, GPS_EPOCH, GPS_ERA
from hil.bench import SimulatedBench
from hil.conformance.check import check, expect
from hil.conformance.wire.requests import expect_state, in_an_hour
from hil.times import format_time

_NOON = Stamp(date(1992, 7, 21), 12, 0, 0)
_RMC = "GPRMC,120000.00,A,4636.0000,N,08112.0000,W,0.0,0.0,210792,,,A"
"""It names ``_NOON``."""
_TALKERS = ("GP", "GN", "GL", "GA", "GB", "GQ", "GI")
_CLOSE_NS = 10**6


def sentence(body: str) -> bytes:
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()


def _rmc(time: str = "120000.00", day: str = "210792") -> bytes:
    return sentence(_RMC.replace("120000.00", time).replace("210792", day))


def _await_time(bench: SimulatedBench, earliest: date = EPOCH) -> None:
    if bench.status().state < State.CLOCK_SET:
        bench.run(bench.host.download_program())
    bench.run(bench.host.call(Command.TAKE_TIME, DAY.pack((earliest - EPOCH).days)))


def _pulse(bench: SimulatedBench, delay_s: float) -> int:
    """Send a pulse and wait. Gives the nanoseconds since it, by the unit's clock."""
    bench.unit.receive_pulse()
    pulse = bench.unit.board.clock()
    bench.wait(delay_s)
    return bench.unit.board.clock() - pulse


def _tell(bench: SimulatedBench, since_ns: int, *pieces: bytes) -> int | None:
    """Send some bytes. If the unit takes the time from them, give that of the pulse."""
    for piece in pieces:
        bench.unit.receive_time_code(piece)
    taken = bench.unit.board.clock() - since_ns
    return taken if bench.status().state is State.WINDOW_TABLE else None


def _offer(bench: SimulatedBench, *pieces: bytes, delay_s: float = 0.3) -> int | None:
    return _tell(bench, _pulse(bench, delay_s), *pieces)


def _expect_taken(taken: int | None, wanted: int | None, what: str) -> None:
    if wanted is None:
        expect(taken is None, f"after {what} the state should be CLOCK_SET, but is WINDOW_TABLE")
        return
    expect(taken is not None, f"the unit ignored {what}")
    out = (taken or 0) - wanted
    by = f"{out / 1e6:+g} ms" if abs(out) < SECOND // 2 else f"{out / SECOND:+,.0f} s"
    expect(abs(out) < _CLOSE_NS, f"set by {what} to {format_time(wanted)}, the clock is {by} out")


@check(rig=True, once=True)
def check_time_code(bench: SimulatedBench) -> None:
    """TAKE_TIME waits for a sound, locked sentence, passes over a leap second, and counts from
    the pulse."""
    _await_time(bench)
    for what, delay_s, data in (
        ("a sentence with a bad checksum", 0.1, _rmc().replace(b"120000", b"130000")),
        ("a sentence over a second behind its pulse", 1.01, _rmc()),
        ("a sentence over a second behind its pulse", 4.4, _rmc()),
    ):
        _expect_taken(_offer(bench, data, delay_s=delay_s), None, what)
    for day, leaps in (
        (date(1992, 6, 30), True),
        (date(1999, 12, 31), False),
        (date(2024, 2, 29), False),
    ):
        _await_time(bench)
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
        allowed = _CLOSE_NS + 2 * SECOND * abs(bench.unit.board.tcxo.speed(pulse) - 1)
        expect(
            abs(error) < allowed,
            f"set from GPS on {stamps[1].day}, the clock is {error / 1e6:+g} ms out",
        )
    for delay_s in (0.001, 0.99):
        _await_time(bench)
        what = f"a sentence {delay_s} s behind its pulse"
        _expect_taken(_offer(bench, _rmc(), delay_s=delay_s), _NOON.time_ns, what)


@check(rig=True, once=True)
def check_waiting_for_time(bench: SimulatedBench) -> None:
    """The time code sets the clock once for each TAKE_TIME, from a pulse that came after it."""

    def expect_deaf(when: str) -> None:
        before = bench.status()
        _offer(bench, _rmc(day="010203"))
        after = bench.status()
        unmoved = (after.state, after.synced_ns) == (before.state, before.synced_ns)
        expect(unmoved, f"the time code set the clock {when}")

    expect_deaf("at power-on")
    bench.prepare()
    expect_deaf("without TAKE_TIME")
    bench.run(bench.host.load_windows([Entry(in_an_hour(bench), 1)]))
    for _ in range(2):
        bench.unit.receive_pulse()
        _await_time(bench)
        bench.unit.receive_time_code(_rmc())
        expect_state(bench, State.CLOCK_SET, "after a sentence with no pulse since TAKE_TIME")
        _expect_taken(_offer(bench, _rmc()), _NOON.time_ns, "a locked sentence")
        expect(bench.status().windows_left == 1, "the time code changed the window table")
        expect_deaf("a second time")
    _await_time(bench)
    bench.run(bench.host.call(Command.SET_CLOCK, TIME.pack(10**18)))
    expect_deaf("after SET_CLOCK")
    _await_time(bench)
    bench.run(bench.host.download_program())
    expect_deaf("after LOAD_PROGRAM")


@check(rig=True, once=True)
def check_sentences(bench: SimulatedBench) -> None:
    """RMC is read from any talker, in each of its forms and amid any noise. Nothing else is."""
    plain, every = _rmc(), nmea.write(_NOON).splitlines(keepends=True)
    longest = "GNRMC,120000.000,A,4636.00000,N,08112.00000,W,100.05,359.99,210792,10.5,W,D,V"
    good = {
        **{f"${talker}RMC": [sentence(talker + _RMC[2:])] for talker in _TALKERS},
        "a sentence with no mode, as in NMEA 2.0": [sentence(_RMC[:-2])],
        "a sentence of the longest kind, as in NMEA 4.1": [sentence(longest)],
        "a sentence with empty fields": [sentence("GPRMC,120000,A,,,,,,,210792,,")],
        "a sentence that came a byte at a time": [bytes([byte]) for byte in plain],
        "RMC that came after other sentences": every[::-1],
        "a sentence straight after half of another": [plain[:30], plain],
        **{f"a sentence after {n} bytes of noise": [b"\xb5" * n + plain] for n in (1, 70, 99, 700)},
        "a sentence after one of 300 bytes": [sentence("GPTXT," + "7" * 288), plain],
        **{
            f"a sentence with the checksum {text[-4:-2].decode()}": [text]
            for text in (sentence(f"{_RMC},{chr(code)}") for code in range(0x40, 0x50))
        },
    }
    bad = {
        **{f"${name}": sentence(name + _RMC[5:]) for name in ("GPRMB", "GPRXC", "GPXMC", "PGRMC")},
        "$GPRMCX": sentence("GPRMCX" + _RMC[5:]),
        "a sentence with no checksum": f"${_RMC}\r\n".encode(),
        "a sentence with no $": b"!" + plain[1:],
        "a sentence with half of its checksum wrong": plain[:-4] + b"F" + plain[-3:],
        "a sentence with no status": sentence(_RMC.replace(",A,", ",,")),
        "a sentence that ends before its date": sentence(_RMC[:28]),
        **{f"the time {time!r}": _rmc(time) for time in ("", "12000", "1200000", "12o000.00")},
        **{f"the time {time!r}": _rmc(time) for time in ("120000.0/", "120000.0:")},
        **{f"the date {day!r}": _rmc(day=day) for day in ("", "21079", "21071992", "2107g2")},
    }
    for what, pieces in good.items():
        _await_time(bench)
        _expect_taken(_offer(bench, *pieces), _NOON.time_ns, what)
    _await_time(bench)
    for what, data in bad.items():
        _expect_taken(_offer(bench, data), None, what)


@check(rig=True, once=True)
def check_fractions(bench: SimulatedBench) -> None:
    """A fix made later in its second than its sentence ends was made before the pulse."""
    midnight = Stamp(date(1992, 7, 22), 0, 0, 0).time_ns
    for time, delay_s, wanted in (
        *((f"120000{part}", 0.3, _NOON.time_ns) for part in ("", ".", ".0", ".2", ".299", ".09")),
        *((f"120000{part}", 0.3, _NOON.time_ns + SECOND) for part in (".301", ".4", ".9")),
        ("120000.2999999999999", 0.302, _NOON.time_ns),
        ("120000.90", 0.902, _NOON.time_ns),
        ("120000.99", 0.98, _NOON.time_ns + SECOND),
        ("115959.80", 0.1, _NOON.time_ns),
        ("235958.80", 0.1, midnight - SECOND),
        ("235959.20", 0.3, midnight - SECOND),
        ("235959.80", 0.1, None),
    ):
        _await_time(bench)
        what = f"{time}, {delay_s} s behind the pulse,"
        _expect_taken(_offer(bench, _rmc(time), delay_s=delay_s), wanted, what)
    for more_ns in (0, 1):
        _await_time(bench)
        since = _pulse(bench, 0.3)
        taken = _tell(bench, since, _rmc(f"120000.{since + more_ns:09}"))
        what = f"a fraction {more_ns} ns more than the time since the pulse"
        _expect_taken(taken, _NOON.time_ns + more_ns * SECOND, what)


@check(rig=True, once=True)
def check_calendar(bench: SimulatedBench) -> None:
    """Dates are right across the end of every month, February and year from 1980 to 2079, and a
    date or time that does not exist is passed over."""
    months = [(year, month) for year in (2000, 2023, 2024) for month in range(1, 13)]
    ends = [date(*each, monthrange(*each)[1]) for each in months]
    ends += [date(year, 2, monthrange(year, 2)[1]) for year in range(1980, 2080)]
    ends += [date(year, 12, 31) for year in (1980, 1999, 2037, 2038, 2078)]
    days = [*ends, *(end + timedelta(1) for end in ends), date(1980, 1, 6), date(2079, 12, 31)]
    for number, day in enumerate(days):
        stamp = Stamp(day, number % 24, number % 60, 7 * number % 60)
        _await_time(bench)
        _expect_taken(_offer(bench, nmea.write(stamp)), stamp.time_ns, "a locked sentence")
    _await_time(bench)
    beyond = (f"{end.day + 1}{end:%m%y}" for end in ends[: len(months) + 4])
    for digits in (*beyond, "000792", "010092", "011392", "019992"):
        _expect_taken(_offer(bench, _rmc(day=digits)), None, f"the date {digits}")
    for time in ("240000", "126000", "120060", "120061"):
        _expect_taken(_offer(bench, _rmc(time)), None, f"the time {time}")


@check(rig=True, once=True)
def check_week_rollover(bench: SimulatedBench) -> None:
    """A date before the day that TAKE_TIME gives moves on by 1024 weeks at a time."""
    last = EPOCH + timedelta(2**16 - 1)
    for today, earliest in (
        (date(1999, 8, 21), date(1999, 8, 21)),
        (date(1999, 8, 22), date(1990, 1, 1)),
        (date(2027, 7, 21), date(2027, 7, 21)),
        (date(1990, 1, 1) + GPS_ERA, date(1990, 1, 2)),
        (last + timedelta(1000), last),
    ):
        _await_time(bench, earliest)
        named = next(seconds(Stamp(today, 12, 0, 0), era_start=GPS_EPOCH))
        bench.play_gps([named])
        bench.wait(2)
        expect_state(bench, State.WINDOW_TABLE, "after a locked sentence")
        taken = Stamp.at(bench.status().synced_ns).day
        expect(taken == today, f"on {today} a receiver named {named.day}; the unit took {taken}")
