"""Checks of what a crew sees and touches: the battery's reading, the LEDs and the button."""

from firmware_sim.firmware import CALIBRATION_S
from firmware_sim.messages import SECOND, Entry, Flag, Program, State
from firmware_sim.records import Kind
from firmware_sim.states import LEDS, Led
from hil.bench import SimulatedBench
from hil.conformance.check import applies_if, check, expect
from hil.conformance.records import expect_windows
from hil.conformance.signals import chirp, expect_signal, inject
from hil.conformance.wire.requests import (
    BLINK,
    arm,
    expect_state,
    identity_of,
    in_an_hour,
    size_of,
)


@check(rig=True, once=True)
def check_battery_monitor(bench: SimulatedBench) -> None:
    """STATUS gives the battery's voltage, and warns for as long as it is low."""
    board = bench.unit.board
    for share in (1, 0.5, 0.01, 1, 0.04):
        board.battery.charge_ah = share * bench.unit.profile.battery.capacity_ah
        status, volts = bench.status(), board.battery_reading() / 100
        reads = f"{volts:.2f} V reads {status.battery_mv} mV"
        expect(abs(status.battery_mv - 1000 * volts) < 50, reads)
        warns = Flag.LOW_BATTERY in status.flags
        expect(warns == board.battery_low(), f"LOW_BATTERY is wrong at {volts:.2f} V")


@check(rig=True, once=True)
def check_leds(bench: SimulatedBench) -> None:
    """The LEDs show running, armed, recording and fault."""

    def look(wanted: int, when: str) -> None:
        lit = bench.unit.leds
        expect(lit == wanted, f"{when} the LEDs should be {wanted:04b}, but are {lit:04b}")

    unit = identity_of(bench)
    rate = min(unit.sample_rates)
    applies_if(size_of(unit, rate) <= unit.memory_bytes, "the memory holds less than a second")
    look(LEDS[State.BOOTSTRAP], "at power-on")
    bench.run(bench.host.download_program(Program(rate)))
    look(LEDS[State.CLOCK_SET], "with a program")
    bench.run(bench.host.set_clock())
    look(LEDS[State.WINDOW_TABLE], "with the time")
    arm(bench, [window := Entry(bench.soon(), rate)])
    look(LEDS[State.SLEEP], "when armed")
    bench.wait_until(window.start_ns + SECOND // 2)
    look(LEDS[State.RECORD], "inside a window")
    bench.wait(5)
    look(LEDS[State.UPLOAD], "after the last window")
    arm(bench, [window])
    look(LEDS[State.UPLOAD] | Led.FAULT, "after a missed window")
    bench.run(bench.host.discard())
    look(LEDS[State.UPLOAD], "after ERASE")


@check(rig=True)
def check_button(bench: SimulatedBench) -> None:
    """Each press of the button records a calibration pulse, but never at the cost of a window."""
    unit = identity_of(bench)
    rate = min(unit.sample_rates)
    pulse = CALIBRATION_S * rate
    room = 3 * size_of(unit, pulse) + 2 * size_of(unit, BLINK) <= unit.memory_bytes
    applies_if(room, "the memory is too small for three calibrations")
    bench.prepare(Program(rate))
    inject(bench, signal := chirp(bench.unit.profile, bench.soon()))
    bench.unit.press_button()
    expect_state(bench, State.WINDOW_TABLE, "after a press on a unit that is not armed")
    zero = (bench.soon() // SECOND + 1) * SECOND
    windows = [Entry(zero + 30 * SECOND, BLINK), Entry(zero + 50 * SECOND - 1, BLINK)]
    arm(bench, windows := windows[: unit.most_windows])
    # The second press is inside a pulse; the fourth just leaves room, and the fifth just does not.
    for second in (0.1, 3, 10.9, 22.5, 42.5):
        bench.wait_until(zero + round(second * SECOND))
        bench.unit.press_button()
    bench.wait(20)
    records = bench.upload().records()
    due = [*(Entry(zero + s * SECOND, pulse, Kind.CALIBRATION) for s in (2, 12, 24)), *windows]
    kinds = [record.kind.name for record in records]
    expect(
        kinds == [Kind(entry.kind).name for entry in due],
        f"three presses with time to spare, and two without, gave {kinds}",
    )
    expect_windows(records, due)
    for record, capture in zip(records, bench.unit.captures, strict=False):
        if record.kind is Kind.CALIBRATION:
            expect(capture.pulse, "the calibration record does not hold the pulse")
        else:
            expect(not capture.pulse, "the calibration current flows in a timed window")
        expect_signal(record, signal)


@check(rig=True)
def check_button_and_full_table(bench: SimulatedBench) -> None:
    """A press while the table is full loses none of its windows."""
    bench.prepare()
    start, rows = in_an_hour(bench), identity_of(bench).most_windows
    arm(bench, [Entry(start + k * SECOND, 1) for k in range(rows)])
    bench.unit.press_button()
    bench.wait(2 * CALIBRATION_S)
    left = bench.status().windows_left
    expect(left == rows, f"after a press, {left} of {rows} windows are left")
    expect_state(bench, State.SLEEP, "after a press")
