"""Checks that control the unit's time, power and inputs: on a simulated bench, or by the rig."""

import zlib

import numpy as np
from numpy.typing import NDArray

from firmware_sim.calibration import fit_pulse
from firmware_sim.messages import (
    DIGEST,
    LONGEST_READ,
    SECOND,
    SPAN,
    Command,
    Entry,
    Error,
    Feature,
    Flag,
    Program,
    State,
)
from firmware_sim.records import HEADER_BYTES, Kind, Record, record_size
from firmware_sim.samples import SampleFormat
from firmware_sim.states import LEDS, Led
from firmware_sim.timecodes.calendar import DAY_S
from hil.bench import SimulatedBench
from hil.conformance.check import (
    BLINK,
    NotApplicable,
    arm,
    expect,
    expect_error,
    expect_state,
    expect_windows,
    identity_of,
    in_an_hour,
    record_table,
)
from hil.conformance.storage import holding_a_record


def converter_input(bench: SimulatedBench, record: Record) -> NDArray[np.float64]:
    """The counts that a perfect converter would have given at the times the record claims."""
    board = bench.unit.board
    capture = board.plan_capture(record.start_ns, int(record.rate), record.planned)
    return board.front_end.input_counts(capture, bench.table)


def shake_with_a_sweep(bench: SimulatedBench) -> None:
    """Motion that differs between channels, and that no shift in time maps onto itself."""
    began, rows = bench.now, 1 + np.arange(len(bench.unit.profile.channels))[:, None]
    bench.shake(lambda t: 2e-5 * rows * np.sin(40 * (t - began) + 4 * (t - began) ** 2 + rows))


def expect_signal(bench: SimulatedBench, record: Record) -> None:
    """Require the input's samples, and if they are not there, say what is."""
    wanted, got = converter_input(bench, record), record.counts

    def like(candidate: NDArray[np.floating], inner: slice = slice(None)) -> bool:
        return bool(np.abs(got - candidate)[:, inner].max() < 0.015 * np.abs(wanted).max())

    if like(wanted):
        return
    suspects = {
        **{f"are {k} sample(s) late": np.roll(wanted, -k, 1) for k in range(1, 5)},
        **{f"are {k} sample(s) early": np.roll(wanted, k, 1) for k in range(1, 5)},
        "have reversed polarity": -wanted,
        "are twice too large; check the shift": 2 * wanted,
        "are half their size; check the shift": wanted / 2,
        "have their channels in reverse order": wanted[::-1],
        "are wrong near an end of the window": wanted,
    }
    found = (problem for problem, candidate in suspects.items() if like(candidate, slice(5, -5)))
    expect(False, f"the samples {next(found, 'are not the signal at the input')}")


def check_samples(bench: SimulatedBench) -> None:
    """Sample k is the input at the window's start plus k sample intervals, at every rate."""
    for rate in identity_of(bench).sample_rates:
        bench.prepare(Program(rate))
        shake_with_a_sweep(bench)
        expect_signal(bench, bench.record(2, start_ns=bench.soon() + 123_456)[-1])


def check_gain_ranging(bench: SimulatedBench) -> None:
    """Every sample has its own gain: a sudden onset is not clipped, nor the quiet coarsened."""
    if identity_of(bench).sample_format is not SampleFormat.GAIN_RANGED:
        raise NotApplicable("the unit's gain is fixed")
    bench.prepare()
    full_scale = 2047 * 2 ** (identity_of(bench).gain_steps - 1)
    loud = 0.4 * full_scale / bench.unit.profile.response().sensitivity
    onset = bench.now + 2
    bench.shake(lambda t: loud * (t > onset) * np.exp(-4 * np.abs(t - onset)) * np.cos(90 * t))
    (record,) = bench.record(6)
    wanted = converter_input(bench, record)
    clipped = np.flatnonzero(record.clipped.any(axis=0))
    expect(
        not len(clipped),
        f"{len(clipped)} samples below full scale are clipped: the gain comes down too late",
    )
    excess = np.abs(record.counts - wanted) - 0.015 * np.abs(wanted)
    expect(
        excess.max() <= 3,
        f"a sample of {wanted.flat[excess.argmax()]:.0f} counts is stored as "
        f"{record.counts.flat[excess.argmax()]}: the gain is too low, or is not the one stored",
    )


def check_long_sleep(bench: SimulatedBench) -> None:
    """Time is kept, and windows open on time, past where 32-bit timers wrap."""
    bench.prepare()
    table = [Entry(bench.soon() + s * SECOND, 240) for s in (4300, 2 * DAY_S, 51 * DAY_S)]
    arm(bench, table)
    for _ in range(17):
        bench.wait(3 * DAY_S)
        bench.unit.service()
        error = bench.run(bench.host.read_clock()).unit_ns - bench.unit.board.clock()
        days = bench.now / DAY_S
        expect(abs(error) < SECOND, f"after {days:.0f} days the clock has wrapped or stopped")
    bench.wait(60)
    expect_windows(bench.upload().records(), table)
    for entry, capture in zip(table, bench.unit.captures, strict=False):
        late = (capture.recorder_start_ns - entry.start_ns) / SECOND
        expect(not late, f"a window opened {late:+g} s from its time, as if a timer had wrapped")


def check_full_memory(bench: SimulatedBench) -> None:
    """Memory can be filled to its last byte, and no further, and ERASE leaves it blank."""
    unit = identity_of(bench)
    bench.fill_memory(free_bytes=record_size(BLINK, unit.channels, unit.sample_format))
    (first,) = bench.upload().records()
    start = bench.soon()
    table = [Entry(start + k * SECOND, count) for k, count in enumerate((BLINK + 1, BLINK, 1))]
    records = record_table(bench, table)
    kept = records and np.array_equal(records[0].counts, first.counts)
    expect(kept, "a full memory was overwritten")
    stored = [record.planned for record in records[1:]]
    expect(stored == [BLINK], f"with room for exactly {BLINK} samples the unit stored {stored}")
    too_long = SPAN.pack(0, LONGEST_READ + 1)
    expect_error(bench, Command.READ, too_long, Error.BAD_VALUE, f"of {LONGEST_READ + 1} bytes")
    bench.run(bench.host.erase(bench.upload()))
    expect(Flag.MEMORY_FULL not in bench.status().flags, "MEMORY_FULL outlived ERASE")
    count = min(5 * bench.status().rate, first.planned)
    arm(bench, [Entry(start := bench.soon(), count)])
    bench.wait_until(start + min(SECOND, count * SECOND // bench.status().rate // 4))
    blank = bench.upload().image.endswith(b"\xff" * 8)
    expect(blank, "after ERASE, a record that was cut short ends in old samples, not in FF")


def check_power_loss(bench: SimulatedBench) -> None:
    """Without power a unit forgets its program, time and DRAM, but not its tape or flash."""
    before = holding_a_record(bench)
    arm(bench, [Entry(in_an_hour(bench), BLINK)])
    bench.unit.power_off()
    bench.wait(1)
    bench.unit.power_on()
    expect_state(bench, State.BOOTSTRAP, "after a loss of power")
    after = bench.upload()
    expect(not after.status.clock_is_set, "after a loss of power the clock claims to be set")
    kept = before.image if before.identity.features & (Feature.TAPE | Feature.FLASH) else b""
    expect(
        after.image == kept,
        f"after a loss of power it has {len(after.image)} bytes, not {len(kept)}",
    )


def check_battery_monitor(bench: SimulatedBench) -> None:
    """STATUS gives the battery's voltage, and warns when it is low."""
    for low in (False, True):
        status, volts = bench.status(), bench.unit.board.battery.volts
        expect(
            abs(status.battery_mv - 1000 * volts) < 50,
            f"{volts:.2f} V reads {status.battery_mv} mV",
        )
        expect((Flag.LOW_BATTERY in status.flags) == low, f"LOW_BATTERY is wrong at {volts:.2f} V")
        bench.unit.weaken_battery(hours=1)


def check_leds(bench: SimulatedBench) -> None:
    """The LEDs show running, armed, recording and fault."""

    def look(wanted: int, when: str) -> None:
        lit = bench.unit.leds
        expect(lit == wanted, f"{when} the LEDs should be {wanted:04b}, but are {lit:04b}")

    look(LEDS[State.BOOTSTRAP], "at power-on")
    bench.prepare()
    look(LEDS[State.WINDOW_TABLE], "with a program")
    start = bench.soon()
    arm(bench, [Entry(start, 2 * bench.status().rate)])
    look(LEDS[State.SLEEP], "when armed")
    bench.wait_until(start + SECOND)
    look(LEDS[State.RECORD], "inside a window")
    bench.wait(5)
    arm(bench, [Entry(start, 1)])
    look(LEDS[State.UPLOAD] | Led.FAULT, "after a missed window")


def check_button(bench: SimulatedBench) -> None:
    """The button records a calibration pulse, but never at the cost of a window."""
    bench.prepare()
    window = Entry(bench.soon() + 20 * SECOND, BLINK)
    arm(bench, [window])
    bench.unit.press_button()
    bench.after(17, bench.unit.press_button)
    bench.wait(40)
    records = bench.upload().records()
    kinds = [record.kind.name for record in records]
    expect(
        kinds == ["CALIBRATION", "TIMED"],
        f"a press long before a window, and one just before it, gave {kinds}",
    )
    for channel, fit in enumerate(fit_pulse(records[0], bench.unit.profile)):
        truth = bench.unit.board.front_end.sensor(channel)
        close = np.allclose((fit.frequency_hz, fit.damping), truth, rtol=0.02)
        expect(fit.trusted and close, "the calibration record does not hold the pulse")


def check_trigger(bench: SimulatedBench) -> None:
    """A triggered window keeps an event, with what came before it, and nothing else."""
    if Feature.TRIGGER not in identity_of(bench).features:
        raise NotApplicable("the unit has no trigger")
    rate = identity_of(bench).sample_rates[0]
    bench.prepare(Program(rate, pre_event_samples=2 * rate, event_samples=6 * rate))
    onset = bench.now + 30
    bench.shake(lambda t: 1e-5 * (t > onset) * np.exp(-np.abs(t - onset)) * np.sin(60 * t))
    records = bench.record(50, kind=Kind.TRIGGERED)
    expect(len(records) == 1, f"one event gave {len(records)} records")
    lead = onset - (records[0].start_ns - bench.table.epoch_ns) / SECOND
    expect(1.5 < lead <= 2, f"the record starts {lead:.2f} s before the event, not just under 2")
    expect_signal(bench, records[0])


def check_tape_jam(bench: SimulatedBench) -> None:
    """A jammed tape is reported, and what was on it can still be uploaded."""
    if Feature.TAPE not in identity_of(bench).features:
        raise NotApplicable("the unit has no tape")
    before = holding_a_record(bench)
    bench.unit.jam_tape()
    record_table(bench, [Entry(bench.soon(), BLINK)])
    after = bench.upload()
    expect(Flag.TAPE_FAULT in after.status.flags, "TAPE_FAULT was not raised")
    expect(after.image.startswith(before.image), "a jam spoilt what was already on the tape")


def check_spoilt_memory(bench: SimulatedBench) -> None:
    """CHECKSUM and READ give the memory as it is now, so that damage is seen and not erased."""
    before = holding_a_record(bench)
    bench.unit.flip_bit(HEADER_BYTES, 3)
    bench.unit.drop_out(HEADER_BYTES + 4, 6)
    spoilt = bytearray(before.image)
    spoilt[HEADER_BYTES] ^= 1 << 3
    spoilt[HEADER_BYTES + 4 : HEADER_BYTES + 10] = b"\xff" * 6
    fresh = bench.run(bench.host.checksum()) == (len(spoilt), zlib.crc32(spoilt))
    expect(fresh, "after a flipped bit and a dropout, CHECKSUM is not that of the memory")
    expect(bench.upload().image == spoilt, "the upload is not the memory as it now is")
    proof, what = DIGEST.pack(*before.digest), "for an upload from before the damage"
    expect_error(bench, Command.ERASE, proof, Error.BAD_CHECKSUM, what)
