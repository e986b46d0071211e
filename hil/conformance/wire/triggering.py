"""Checks of the trigger's rule, to the sample."""

from itertools import pairwise, product

import numpy as np

from firmware_sim.messages import SECOND, Entry, Feature, Flag, Identity, Program
from firmware_sim.records import Kind
from hil.bench import Bench, SimulatedBench
from hil.conformance.check import applies_if, check, expect
from hil.conformance.models import with_small_memory
from hil.conformance.records import expect_windows
from hil.conformance.signals import EXACT, Levels, expect_signal, inject, played
from hil.conformance.wire.requests import (
    BLINK,
    arm,
    expect_flag,
    having,
    identity_of,
    record_table,
    run_table,
    size_of,
)
from hil.conformance.wire.storage import reserve


def events_in(counts: Levels, program: Program) -> list[tuple[int, int]]:
    """The first sample and the length of each event, by the protocol page, in whole numbers."""
    short, long = program.short_samples, program.long_samples
    total = [0, *np.cumsum(np.abs(counts).astype(np.int64)).tolist()]
    events, free_from = [], 0
    for end in range(short + long, len(total)):
        recent = (total[end] - total[end - short]) * long
        earlier = max(total[end - short] - total[end - short - long], long) * short
        if end > free_from and 10 * recent > program.ratio_tenths * earlier:
            first = max(end - 1 - program.pre_event_samples, 0)
            events.append((first, min(program.event_samples, len(counts) - first)))
            free_from = first + program.event_samples
    return events


def _expect_events(bench: SimulatedBench, unit: Identity, program: Program, counts: Levels) -> None:
    """Play counts to the first channel, and other counts to the rest, in one triggered window."""
    events, rate = events_in(counts, program), program.rate
    room = sum(size_of(unit, length) for _, length in events) <= unit.memory_bytes
    applies_if(room, "the memory is too small for this check")
    bench.prepare(program)
    rows = np.array([np.roll(counts, 37 * channel) for channel in range(unit.channels)])
    inject(bench, signal := played(rows, start := bench.soon()))
    records = record_table(bench, [Entry(start, len(counts), Kind.TRIGGERED)])
    got = [(round((r.start_ns - start) * rate / SECOND), r.planned) for r in records]
    same = next((k for k, (a, b) in enumerate(zip(got, events, strict=False)) if a != b), None)
    same = min(len(got), len(events)) if same is None else same
    expect(
        got == events,
        f"with {program}, the events from number {same + 1} on should have the first samples and "
        f"lengths {events[same : same + 2]}, but have {got[same : same + 2]}",
    )
    for record, (first, _) in zip(records, events, strict=True):
        late = record.start_ns - start - first * SECOND // rate
        expect(abs(late) <= 1000, f"the event at sample {first} is stamped {late / 1e3:+g} us out")
        expect(record.intact and record.kind is Kind.TRIGGERED, "an event's record is not sound")
        expect_signal(record, signal)
    bench.run(bench.host.discard())


def _loud(bench: SimulatedBench) -> int:
    """The step between levels that any gain stores exactly."""
    return max(bench.unit.profile.full_scale_counts // 2048, 1)


@check()
def check_rearming(bench: Bench) -> None:
    """With a ratio of 0, any signal is an event, and each is followed at once by the next."""
    unit = having(bench, Feature.TRIGGER)
    bench.prepare(Program(rate := min(unit.sample_rates), 3, 4, 0, 2, 8))
    start = bench.soon()
    (timed,) = record_table(bench, [Entry(start, BLINK)])
    applies_if(timed.counts[0].any(), "the first channel reads 0, so no event can fire")
    records = record_table(bench, [Entry(bench.soon(), 48, Kind.TRIGGERED)])[1:]
    expect(len(records) > 2, f"a window with room for 7 events gave {len(records)}")
    for earlier, later in pairwise(records):
        expect(earlier.intact and earlier.planned == 8, "an event should have 8 sound samples")
        apart = round((later.start_ns - earlier.start_ns) * rate / SECOND)
        expect(apart >= 6, "an event fired inside another")
        shared = np.array_equal(earlier.counts[:, apart:], later.counts[:, : max(8 - apart, 0)])
        expect(shared, "two events that overlap disagree on the samples that they share")


@check(rig=True)
def check_trigger_rule(bench: SimulatedBench) -> None:
    """Events fire at just the samples that the rule gives: at a tie, over a silent past, at any
    gain and sign, across the device's blocks, and at each end of the window."""
    unit, chance = having(bench, Feature.TRIGGER), np.random.default_rng(bench.seed)
    rate, loud = min(unit.sample_rates), _loud(bench)
    for program, counts in (
        (Program(rate, 2, 4, 30, 1, 3), np.repeat([0, 3, 0, 4, 0, 5, -15, 5, -16], 8)),
        (Program(rate, 2, 5, 15, 20, 30), np.r_[1, 1, 1, 1, 1, 9, 9, np.ones(50), 9, 9, 9]),
        (Program(rate, 1, 2, 0, 0, 1), np.r_[np.zeros(9), -1, 0, 1, np.zeros(9)]),
        (Program(rate, 1, 2, 0, 0, 1), np.ones(300)),
        (Program(rate, 1, 3, 17, 0, 1), np.array([2, 2, 3, 4])),  # The nearest above a tie
        (Program(rate, 1, 3, 13, 0, 1), np.array([2, 2, 3, 3])),  # and below one
        (Program(rate, 1, 3, 10, 2, 4), loud * np.r_[np.full(9, 2046), np.full(9, -2047)]),
        (Program(rate, 1, 300, 3000, 280, 290), np.r_[np.ones(320), 299, 0, 400, np.ones(300)]),
    ):
        _expect_events(bench, unit, program, counts.astype(float))
    for _ in range(6):
        short, long, before, after = chance.integers(1, [12, 80, 40, 40]).tolist()
        rate, ratio = int(chance.choice(unit.sample_rates)), int(chance.integers(12, 40))
        sizes = chance.choice([0, 1, 3, 20, EXACT, EXACT, EXACT], 40).repeat(
            chance.integers(1, 70, 40)
        )
        counts = np.rint(sizes * chance.uniform(-1, 1, len(sizes)))
        counts *= np.where(sizes == EXACT, loud, 1)
        _expect_events(
            bench, unit, Program(rate, short, short + long, ratio, before, before + after), counts
        )


@check(rig=True, once=True, slow=True)
def check_long_watch(bench: SimulatedBench) -> None:
    """The trigger's counters and sums pass 2^16 samples, 2^17 samples and 2^32 counts unharmed."""
    unit, loud = having(bench, Feature.TRIGGER), _loud(bench)
    rate = max(unit.sample_rates)
    counts = np.random.default_rng(bench.seed).integers(-3, 4, 2**17 + 6000).astype(float)
    for at in (70_000, 2**17 + 50):
        counts[at : at + 1500] *= 2 + at // 2**16 * 2
    _expect_events(bench, unit, Program(rate, 2000, 2**16 - 1, 15, 1400, 1500), counts)
    counts = loud * np.repeat([1200.0, -1700.0], [6500, 3000])
    _expect_events(bench, unit, Program(rate, 3000, 3300, 14, 100, 2000), counts)


@check(rig=True, alter=with_small_memory)
def check_troubled_watch(bench: SimulatedBench) -> None:
    """A triggered window that meets STOP, a jam or a full memory stores no false sample, and does
    not disturb the windows after it."""
    unit = having(bench, Feature.TRIGGER)
    rate = min(unit.sample_rates)
    applies_if(rate <= 1000, "the rate is too high for this check")
    bench.prepare(Program(rate, 2, 8, 30, 20, 60))
    counts = np.random.default_rng(bench.seed).integers(1, 3, (unit.channels, 50 * rate))
    onsets = [9 * rate + rate // 2, 20 * rate + 12, 32 * rate, 45 * rate]
    counts[:, onsets] = EXACT

    def watch() -> int:
        bench.run(bench.host.discard())
        inject(bench, played(counts.astype(float), start := bench.soon()))
        return start

    def then_a_timed_window(start: int, trouble: str) -> list[int]:
        signal, row = (
            played(counts.astype(float), start),
            Entry(start + 109 * SECOND, min(rate, 200)),
        )
        records = record_table(bench, [row])
        expect_windows(records[-1:], [row])
        events = records[:-1]
        for record in events:
            expect(record.kind is Kind.TRIGGERED, f"{trouble} left a record that is not an event")
            expect_signal(record, signal)
            expect(
                record.counts.max(initial=0) > 2 or not record.intact, f"{trouble} fired an event"
            )
        firsts = [round((record.start_ns - start) * rate / SECOND) for record in events]
        ends = (first + r.counts.shape[1] for first, r in zip(firsts, events, strict=True))
        return [
            at
            for first, end in zip(firsts, ends, strict=True)
            for at in onsets
            if first <= at < end
        ]

    arm(bench, [Entry(start := watch(), 50 * rate, Kind.TRIGGERED)])
    bench.wait_until(start + (onsets[1] + 20) * SECOND // rate)
    bench.run(bench.host.stop())
    got = then_a_timed_window(start, "STOP")
    expect(got == onsets[:2], f"STOP inside the event at sample {onsets[1]} left events at {got}")
    if Feature.TAPE in unit.features:
        arm(bench, [Entry(start := watch(), 50 * rate, Kind.TRIGGERED)])
        bench.wait_until(start + (onsets[0] + 10) * SECOND // rate)
        bench.unit.jam_tape()
        bench.wait_until(start + 21 * SECOND)
        bench.unit.service()
        bench.finish(start + 50 * SECOND)
        got = then_a_timed_window(start, "a jam")
        expect(onsets[-1] in got, "the trigger did not start again after a jam")
    watch()
    reserve(bench, unit, unit.memory_bytes - size_of(unit, 60) - size_of(unit, 59))
    inject(bench, signal := played(counts.astype(float), start := bench.soon()))
    events = record_table(bench, [Entry(start, 50 * rate, Kind.TRIGGERED)])[1:]
    expect(len(events) == 1 and events[0].intact, "with room for one event, it did not keep one")
    expect_signal(events[0], signal)
    expect_flag(bench, Flag.MEMORY_FULL, "by an event that did not fit")


@check(rig=True, alter=with_small_memory)
def check_after_stop(bench: SimulatedBench) -> None:
    """Whichever kind of window is stopped, and whichever comes next, the record that was cut short
    stays as it was and the next is whole."""
    unit = identity_of(bench)
    rate = min(unit.sample_rates)
    applies_if(rate <= 1000, "the rate is too high for this check")
    kinds = [Kind.TIMED, Kind.CALIBRATION] + [Kind.TRIGGERED] * (Feature.TRIGGER in unit.features)
    counts = np.tile(np.r_[np.ones(50), EXACT, np.full(149, 2)], (unit.channels, 1))
    for stopped, following in product(kinds, kinds):
        bench.run(bench.host.discard())
        bench.prepare(Program(rate, 2, 8, 30, 20, 150))
        inject(bench, played(counts, start := bench.soon()))
        arm(bench, [Entry(start, 200, stopped)])
        bench.wait_until(start + 80 * SECOND // rate)
        before = bench.upload()
        inject(bench, signal := played(counts, start := bench.soon()))
        run_table(bench, [Entry(start, 200, following)])
        after, what = (
            bench.upload(),
            f"a {following.name} window after a stopped {stopped.name} one",
        )
        expect(after.image.startswith(before.image), f"{what} wrote into the earlier record")
        added = after.records()[len(before.records()) :]
        expect([record.intact for record in added] == [True], f"{what} is not one whole record")
        expect_signal(added[0], signal)
