"""Checks of a recorder's clock: its rate, its counters' wraps, and the calendar's edges."""

from datetime import UTC, datetime

from firmware_sim.messages import SECOND, Program
from firmware_sim.timecodes import Stamp, seconds
from firmware_sim.timecodes.calendar import DAY_S
from hil.bench import Bench, SimulatedBench
from hil.conformance.behaviour.windows import end_of, most_samples, program, record, window_of
from hil.conformance.check import Failure, applies_if, check, expect
from hil.conformance.records import expect_windows
from hil.times import format_time
from hil.uploads import Comparison

WATCH_S = 180.0
"""A 32-bit counter of 24 MHz or more wraps within this time."""

_MOST_PPM = 100
"""Twice the tolerance of an ordinary crystal, since the host's may be no better."""
_TICK_NS = SECOND // 100
"""A clock may count in steps of this."""
_QUICK_UPLOAD_SAMPLES = 50_000
_EDGES = (
    datetime(2025, 1, 1),  # The end of a leap year
    datetime(2027, 3, 1),
    datetime(2028, 2, 29),
    datetime(2028, 3, 1),
    datetime(2038, 1, 19, 3, 14, 8),  # 2^31 s from 1970
)


def _read(bench: Bench) -> Comparison:
    if (clock := bench.operator.read_clock()) is None:
        raise Failure("the unit says that its clock is not set")
    return clock


def expect_pace(bench: Bench, watch_s: float, first: Comparison | None = None) -> str:
    """Watch the clock beside the host's, and give its rate. A gross fault ends the watch early."""
    ppm = float(_MOST_PPM)
    if isinstance(bench, SimulatedBench):
        ppm += 2e6 * abs(bench.unit.board.tcxo.speed(bench.unit.board.now()) - 1)
    elif bench.operator.profile:
        ppm += 4 * bench.operator.profile.oscillator.offset_ppm
    first, began = first or _read(bench), bench.host.line.timer()
    while (waited := (bench.host.line.timer() - began) / SECOND) < watch_s:
        bench.wait(min(max(waited / 2, 0.5), 10, watch_s - waited + 0.001))
        now = _read(bench)
        gained, lapse = now.error_ns - first.error_ns, now.reference_ns - first.reference_ns
        doubt = first.uncertainty_ns + now.uncertainty_ns
        allowed = doubt + _TICK_NS + 1e-6 * ppm * lapse
        cause = (
            f"as if a counter had wrapped, after {waited:.0f} s of keeping time"
            if waited and abs(gained) > allowed + SECOND // 2
            else f"which is {1e6 * gained / lapse:+,.0f} ppm; it must run in real time"
        )
        problem = f"the clock gained {gained / 1e6:+,.0f} ms in {lapse / SECOND:.1f} s, {cause}"
        expect(abs(gained) <= allowed, problem)
    return f"the clock ran at {1e6 * gained / lapse:+.1f} +/- {1e6 * doubt / lapse:.1f} ppm"


@check(own_clock=True, once=True)
def check_clock_rate(bench: Bench) -> None:
    """The clock takes the time that it is given, each time, and keeps pace with the host's."""
    bench.operator.configure()
    for _ in range(2):
        left = bench.operator.set_clock()
        allowed = 2 * left.uncertainty_ns + 2 * _TICK_NS
        problem = f"just after it was set, the clock is {left.error_ns / 1e6:+,.0f} ms out"
        expect(abs(left.error_ns) <= allowed, problem)
        expect_pace(bench, 1.5)
        step = bench.operator.clock_step_ns
        bench.operator.set_clock_to((left.reference_ns + DAY_S * SECOND) // step * step)


@check(own_clock=True, once=True, slow=True)
def check_steady_clock(bench: Bench, watch_s: float = WATCH_S) -> str:
    """For minutes on end, and past the wrap of a fast timer, the clock keeps within 100 ppm of the
    host's, and a window that is open meanwhile loses no sample."""
    operator = bench.operator
    unit = operator.identity
    bench.prepare(Program(rate := min(unit.sample_rates)))
    first = _read(bench)
    # A fix would move the clock, and a recorder with no status may not talk while it is armed.
    if operator.can("gps_log") or not operator.can("status"):
        return expect_pace(bench, watch_s, first)
    count = min(round(watch_s * rate), _QUICK_UPLOAD_SAMPLES // unit.channels)
    window = window_of(bench, bench.soon(), most_samples(bench, count))
    due = program(bench, [window])
    pace = expect_pace(bench, watch_s, first)
    bench.finish(end_of(window))
    expect_windows(bench.upload().records(), due)
    return pace


@check(once=True)
def check_calendar_edges(bench: Bench) -> None:
    """The clock runs, and a window is recorded, across the end of a year, of each kind of February,
    and of 32-bit seconds in 2038."""
    operator = bench.operator
    applies_if(not operator.can("gps_log"), "a fix would put the clock back to today")
    bench.prepare(Program(min(operator.identity.sample_rates)))
    step = max(operator.clock_step_ns, operator.window_step_ns, SECOND // 10)
    lead = bench.soon() - _read(bench).unit_ns + 2 * step
    for held, edge in enumerate(_EDGES):
        edge_ns = int(edge.replace(tzinfo=UTC).timestamp()) * SECOND
        time, began = (edge_ns - lead) // step * step, bench.host.line.timer()
        operator.set_clock_to(time)
        start = bench.soon()
        count = max(edge_ns + SECOND // 5 - start, SECOND // 5) * operator.rate // SECOND
        record(bench, [window_of(bench, start, max(count, 1))], held)
        now = _read(bench)
        lapse = bench.host.line.timer() - began
        expect(
            abs(now.unit_ns - time - lapse) < 0.9 * SECOND + now.uncertainty_ns,
            f"{lapse / SECOND:.1f} s after {format_time(time)} the clock reads "
            f"{format_time(now.unit_ns)}",
        )


@check(rig=True, once=True)
def check_long_sleep(bench: SimulatedBench) -> None:
    """Time is kept, and windows open on time, past where 32-bit timers wrap."""
    bench.prepare()
    delays_s = (70, 4300, 2 * DAY_S, 26 * DAY_S, 51 * DAY_S)[
        -bench.operator.identity.most_windows :
    ]
    due = program(bench, [window_of(bench, bench.soon() + s * SECOND, 12) for s in delays_s])
    for _ in range(17):
        bench.wait(3 * DAY_S)
        clock = _read(bench)
        error = clock.unit_ns - bench.unit.board.tcxo.read(clock.reference_ns)
        problem = f"after {bench.now / DAY_S:.0f} days the clock has wrapped or stopped"
        expect(abs(error) < SECOND + clock.uncertainty_ns, problem)
    bench.finish(due[-1].end_ns(bench.operator.rate))
    expect_windows(bench.upload().records(), due)
    for capture in bench.unit.captures:
        late = min((capture.recorder_start_ns - row.start_ns for row in due), key=abs) / SECOND
        expect(
            abs(late) < 60, f"a window opened {late:+g} s from its time, as if a timer had wrapped"
        )


@check(rig=True, once=True)
def check_time_from_gps(bench: SimulatedBench) -> None:
    """Asked to, and again when asked again, a unit takes the time from its GPS receiver."""
    bench.operator.require("take_time")
    bench.prepare()
    bench.play_gps(seconds(Stamp.at(bench.unit.board.now() + SECOND)))
    for _ in range(2):
        step = bench.operator.clock_step_ns
        bench.operator.set_clock_to((bench.unit.board.now() + 600 * SECOND) // step * step)
        bench.operator.take_time()
        clock = _read(bench)
        problem = f"set from GPS, the clock is {clock.error_ns / 1e6:+,.1f} ms out"
        expect(abs(clock.error_ns) <= clock.uncertainty_ns + _TICK_NS, problem)
