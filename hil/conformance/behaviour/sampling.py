"""Checks that what a recorder stores is what came to its converter."""

import numpy as np

from firmware_sim.messages import SECOND, Program
from firmware_sim.records import Kind, Record
from firmware_sim.samples import SampleFormat
from hil.bench import SimulatedBench
from hil.conformance.behaviour.windows import end_of, most_samples, program, record, window_of
from hil.conformance.check import applies_if, check, expect
from hil.conformance.signals import (
    EXACT,
    Levels,
    chirp,
    expect_signal,
    finest_error,
    inject,
    murmur,
    played,
)

_HOLD = 16
"""The samples for which a level is held: time for a gain to climb by one step at a time."""
_LONG_WINDOW = 2**16 + 2**14
"""Far enough past the wrap that firmware which stores in blocks begins one beyond it."""


def _record_levels(bench: SimulatedBench, levels: Levels) -> tuple[Levels, Record]:
    """Record these, with each channel a little behind the last. Gives what each was fed."""
    bench.prepare()
    channels = range(len(bench.unit.profile.channels))
    rows = np.array([np.roll(levels, 5 * _HOLD * channel) for channel in channels])
    window = window_of(bench, bench.soon(), len(levels))
    inject(bench, played(rows, window.start_ns))
    return rows, record(bench, [window])[0]


def _counts(taken: Record, like: Levels) -> Levels:
    return taken.counts[: len(like), : like.shape[1]].astype(float)


@check(rig=True)
def check_samples(bench: SimulatedBench) -> None:
    """Sample k is the input at the window's start plus k sample intervals, at every rate."""
    for rate in bench.operator.identity.sample_rates:
        bench.prepare(Program(rate))
        window = window_of(bench, bench.soon() + 123_456, most_samples(bench, 300))
        inject(bench, signal := chirp(bench.unit.profile, window.start_ns))
        program(bench, [window])
        bench.finish(end_of(window))
        records = bench.upload().records()
        expect(len(records) == 1, f"one window gave {len(records)} records")
        expect(records[0].counts.size, "the record holds no sample")
        expect_signal(records[0], signal)
        bench.operator.discard()


@check(rig=True)
def check_full_range(bench: SimulatedBench) -> None:
    """Every bit and sign of a sample is kept, and an overload is stored as clipped."""
    full = bench.unit.profile.full_scale_counts
    sizes = [0, 1, 2, 3, *(2**k + d for k in range(2, full.bit_length() - 1) for d in (-1, 0))]
    steady = np.outer([*sizes, round(0.99 * full), 1.5 * full], [1, -1]).ravel()
    wanted, taken = _record_levels(bench, np.repeat(steady, _HOLD))
    ends = np.s_[:, _HOLD - 1 :: _HOLD]
    got, clipped = (
        _counts(taken, wanted)[ends],
        taken.clipped[: len(wanted), : wanted.shape[1]][ends],
    )
    wanted = wanted[ends]
    ranged = bench.unit.profile.sample_format is SampleFormat.GAIN_RANGED
    over = np.abs(wanted) > full
    allowed = np.where(over, full / 1000, finest_error(wanted) if ranged else 0)
    wrong = np.abs(got - np.clip(wanted, -full, full)) > allowed
    for level, count in zip(wanted[wrong][:1], got[wrong], strict=False):
        expect(False, f"a steady input of {level:,.0f} counts is stored as {count:,.0f}")
    expect(np.array_equal(clipped, over), "the samples marked as clipped are not the overloads")


@check(rig=True)
def check_gain_ranging(bench: SimulatedBench) -> None:
    """Every sample has its own gain: a sudden onset is not clipped, nor the quiet coarsened."""
    profile = bench.unit.profile
    applies_if(profile.converter.gain_steps > 1, "the unit's gain is fixed")
    top, chance = 0.99 * profile.full_scale_counts, np.random.default_rng(bench.seed)
    steps = np.repeat(top ** chance.random(40) * chance.choice([-1, 1], 40), _HOLD)
    swell = np.geomspace(2**9, top, 50 * _HOLD)
    wanted, taken = _record_levels(bench, np.r_[steps, swell, -swell[::-1], np.zeros(_HOLD)])
    got = _counts(taken, wanted)
    clipped = np.count_nonzero(taken.clipped[: len(wanted)].any(axis=0))
    problem = f"{clipped} samples below full scale are clipped: the gain comes down too late"
    expect(not clipped, problem)
    settled = np.arange(wanted.shape[1]) % _HOLD == _HOLD - 1
    coarsest = finest_error(wanted) + 2 ** (profile.converter.gain_steps - 2)
    excess = np.abs(got - wanted) - np.where(settled, finest_error(wanted), coarsest)
    expect(
        excess.max() <= 0,
        f"a sample of {wanted.flat[excess.argmax()]:.0f} counts is stored as "
        f"{got.flat[excess.argmax()]:.0f}: the gain is too low, or is not the one stored",
    )


@check(rig=True, once=True, slow=True)
def check_long_window(bench: SimulatedBench) -> None:
    """Every sample is right in a window of more than 2^16 of them, or as many as the unit holds."""
    bench.prepare(Program(max(bench.operator.identity.sample_rates)))
    window = window_of(bench, bench.soon(), most_samples(bench, _LONG_WINDOW))
    inject(bench, signal := murmur(bench.unit.profile, window.start_ns))
    expect_signal(record(bench, [window])[0], signal)


@check(rig=True)
def check_calibration(bench: SimulatedBench) -> None:
    """The calibration current flows in a window that asks for it, and in no other."""
    bench.operator.require("calibrates")
    bench.prepare(Program(rate := min(bench.operator.identity.sample_rates)))
    inject(bench, signal := chirp(bench.unit.profile, bench.soon()))
    for kind in (Kind.CALIBRATION, Kind.TIMED, Kind.CALIBRATION):
        earlier = len(bench.unit.captures)
        window = window_of(bench, bench.soon(), most_samples(bench, 4 * rate), kind)
        expect_signal(record(bench, [window])[0], signal)
        pulsed = any(capture.pulse for capture in bench.unit.captures[earlier:])
        problem = f"the current is {'on' if pulsed else 'off'} in a {kind.name.lower()} window"
        expect(pulsed == (kind is Kind.CALIBRATION), problem)
        bench.operator.discard()


@check(rig=True)
def check_trigger(bench: SimulatedBench) -> None:
    """A triggered window keeps each event, with what came before it, and nothing else."""
    bench.operator.require("set_trigger")
    rate, before, length = min(bench.operator.identity.sample_rates), 60, 180
    applies_if(
        most_samples(bench, 4 * length) == 4 * length, "the memory is too small for this check"
    )
    bench.prepare(Program(rate, 10, 200, 40, before, length))
    onsets, number = (500, 1240, 2000), np.arange(2500)
    burst = sum((number >= at) * np.exp(-np.abs(number - at) / 20) for at in onsets)
    rows = 1 + np.arange(len(bench.unit.profile.channels))[:, None]
    for _ in range(2):
        window = window_of(bench, bench.soon(), len(number), Kind.TRIGGERED)
        levels = np.rint((2 + EXACT * burst / rows) * np.cos(number * rows**0.5))
        inject(bench, signal := played(levels, window.start_ns))
        program(bench, [window])
        bench.finish(window.start_ns + len(number) * SECOND // rate)
        records = bench.upload().records()
        expect(len(records) == len(onsets), f"{len(onsets)} events gave {len(records)} record(s)")
        for onset, event in zip(onsets, records, strict=True):
            lead = onset - (event.start_ns - window.start_ns) * rate / SECOND
            problem = f"the record starts {lead:.0f} samples before the event, not about {before}"
            expect(before - 10 < lead < before + 1, problem)
            whole = event.intact and event.counts.shape[1] == length
            expect(whole, f"an event's record should have {length} sound samples")
            expect_signal(event, signal)
        bench.operator.discard()


@check(rig=True)
def check_continuous(bench: SimulatedBench) -> None:
    """Each run holds every sample, with no gap or overlap, from its start until it is stopped."""
    operator = bench.operator
    for ability in ("start", "stop"):
        operator.require(ability)
    rates, length_s = operator.identity.sample_rates, operator.identity.record_s or 5
    for rate in (min(rates), rates[0]):
        count = 5 * length_s * rate
        applies_if(most_samples(bench, count) == count, "the memory is too small for this check")
        bench.prepare(Program(rate))
        inject(bench, signal := chirp(bench.unit.profile, began := bench.soon()))
        operator.start()
        bench.wait(3.5 * length_s)
        stopped = bench.unit.board.clock()
        records = bench.upload().records()
        expect(records, "a run left no record")
        time = records[0].start_ns
        expect(time < began + (length_s + 1) * SECOND, "the run began over a record's length late")
        for number, each in enumerate(records, start=1):
            gap = (each.start_ns - time) / SECOND
            expect(abs(gap) * rate < 0.01, f"record {number} starts {gap:+g} s from the last's end")
            expect(each.intact or each is records[-1], f"record {number} fails its checksum")
            expect_signal(each, signal)
            time = each.start_ns + each.counts.shape[1] * SECOND // rate
        lost = (stopped - time) / SECOND
        expect(abs(lost) < 1, f"the run's samples end {lost:.1f} s before it was stopped")
        operator.discard()
