"""Checks of a recorder's windows and memory."""

import numpy as np

from firmware_sim.messages import SECOND, Entry, Program
from firmware_sim.records import Record
from hil.bench import Bench, SimulatedBench
from hil.conformance.behaviour.windows import end_of, most_samples, program, record, window_of
from hil.conformance.check import applies_if, check, expect
from hil.conformance.models import with_small_memory
from hil.conformance.records import expect_windows
from hil.conformance.signals import chirp, expect_signal, inject
from hil.errors import LinkError, NoAnswer
from hil.window_table import widened

_MOST_WINDOWS = 300
"""Enough to pass the wrap of a byte."""


def _expect_kept(bench: Bench, before: list[Record], when: str) -> None:
    after = bench.upload().records()[: len(before)]
    kept = len(after) == len(before) and all(
        (old.start_ns, old.intact) == (new.start_ns, new.intact)
        and np.array_equal(old.counts, new.counts)
        for old, new in zip(before, after, strict=True)
    )
    expect(kept, f"the records that the unit held are not the same {when}")


@check()
def check_windows(bench: Bench) -> None:
    """Each window is recorded whole at each rate, even straight after another, and added to what
    the unit holds."""
    unit, due = bench.operator.identity, list[Entry]()
    for rate in unit.sample_rates:
        bench.prepare(Program(rate))
        first = window_of(bench, bench.soon(), 13)
        second = window_of(bench, end_of(first), 1)
        table = [first, second, window_of(bench, end_of(second) + SECOND // 5, 7)]
        due += program(bench, table := table[: unit.most_windows])
        bench.finish(end_of(table[-1]))
        expect_windows(records := bench.upload().records(), due)
        expect(records[-1].rate == rate, f"a record at {rate} samples/s says {records[-1].rate}")


@check()
def check_second_deployment(bench: Bench) -> None:
    """An upload leaves the records as they are, erasing removes them, and the unit then records as
    it did when new."""
    bench.prepare()
    for _ in range(2):
        records = record(bench, [window_of(bench, bench.soon(), 12)])
        _expect_kept(bench, records, "at a second upload")
        bench.operator.erase(bench.upload())
        left = len(bench.upload().records())
        expect(not left, f"after it was erased the unit still holds {left} record(s)")
        used = bench.operator.status().used_bytes
        expect(not used, f"after it was erased the unit says that it has used {used} bytes")


@check(once=True)
def check_new_program(bench: Bench) -> None:
    """New windows take the place of the old, and the status counts those that are left."""
    bench.prepare()
    start = bench.soon()
    program(bench, [window_of(bench, start + 3600 * SECOND, 12)])
    now = bench.operator.status()
    expect(now.armed is not False, "a unit that waits for a window says that it is not armed")
    expect(now.windows_left in (None, 1), f"with one window, it has {now.windows_left} left")
    record(bench, [window_of(bench, bench.soon(), 12)])
    now = bench.operator.status()
    expect(not (now.armed or now.windows_left), "the old program's window is still to come")
    expect(not {*(now.faults or ())} - {"low_battery"}, f"a sound unit reports {now.faults}")


@check(rig=True)
def check_full_table(bench: SimulatedBench) -> None:
    """A unit records as many windows as it says that it takes."""
    operator = bench.operator
    bench.prepare(Program(min(operator.identity.sample_rates)))
    inject(bench, signal := chirp(bench.unit.profile, start := bench.soon() + 60 * SECOND))
    table = [window_of(bench, start, 3)]
    while len(table) < min(operator.identity.most_windows, _MOST_WINDOWS):
        table.append(window_of(bench, end_of(table[-1]) + len(table) % 3 * SECOND, 3))
    for each in record(bench, table):
        expect_signal(each, signal)


@check(rig=True)
def check_late_windows(bench: SimulatedBench) -> None:
    """A window whose time has gone by is refused or skipped, and does not hold up the next."""
    bench.prepare()
    start = bench.soon()
    table = [window_of(bench, start - 600 * SECOND, 12), window_of(bench, start, 12)]
    try:
        due = program(bench, table)[1:]
    except NoAnswer:
        raise
    except LinkError:
        due = program(bench, [window_of(bench, bench.soon(), 12)])
    bench.finish(due[0].end_ns(bench.operator.rate))
    expect_windows(bench.upload().records(), due)


@check(rig=True)
def check_interruption(bench: SimulatedBench) -> None:
    """A window that is stopped keeps its samples so far, and the next deployment's go after it."""
    bench.operator.require("stop")
    bench.prepare(Program(rate := min(bench.operator.identity.sample_rates)))
    inject(bench, signal := chirp(bench.unit.profile, bench.soon()))
    count = most_samples(bench, 3 * 30 * rate) // 3
    applies_if(count >= 8 * rate, "the memory is too small for this check")
    for held in range(2):
        program(bench, [window := window_of(bench, bench.soon(), count)])
        bench.wait_until(window.start_ns + count // 2 * SECOND // rate)
        bench.operator.stop()
        bench.wait(window.duration_s)
        records = bench.upload().records()
        expect(
            len(records) == held + 1, f"{held + 1} stopped window(s) gave {len(records)} records"
        )
        taken = records[-1].counts.shape[1]
        problem = f"a window stopped after about {count // 2} samples holds {taken}"
        expect(abs(taken - count // 2) <= 2 * rate, problem)
        for each in records:
            expect_signal(each, signal)


@check(rig=True, alter=with_small_memory)
def check_overfilling(bench: SimulatedBench) -> None:
    """When its memory runs out a unit keeps what it has, and once erased it records again."""
    operator = bench.operator
    bench.prepare(Program(min(operator.identity.sample_rates)))
    inject(bench, signal := chirp(bench.unit.profile, bench.soon()))
    count = bench.unit.profile.memory_bytes // (operator.record_bytes(1000) * 3) * 1000
    count = most_samples(bench, max(count, 100))
    records = record(bench, [window_of(bench, bench.soon(), count)])
    for _ in range(8):
        window = window_of(bench, bench.soon(), count)
        try:  # Past the operator, which would see that there is no room
            bench.driver.program(widened([window], operator.window_step_ns), operator.rate)
        except NoAnswer:
            raise
        except LinkError:
            break
        bench.finish(end_of(window))
        _expect_kept(bench, records, "once the memory has run out")
        records = bench.upload().records()
    for each in records:
        expect_signal(each, signal)
    operator.discard()
    expect_signal(record(bench, [window_of(bench, bench.soon(), count)])[0], signal)


@check(rig=True)
def check_power_cycle(bench: SimulatedBench) -> None:
    """A unit that keeps its data without power does so each time, and adds new records to them."""
    bench.operator.require("keeps_data")
    inject(bench, chirp(bench.unit.profile, bench.unit.board.now()))
    records: list[Record] = []
    for _ in range(3):
        bench.prepare()
        records += record(bench, [window_of(bench, bench.soon(), 12)], len(records))
        bench.unit.power_off()
        bench.wait(1)
        bench.unit.power_on()
        _expect_kept(bench, records, "after a loss of power")
