"""Recording through a driver, in windows of the sizes that its recorder allows."""

import math
from collections.abc import Sequence

from firmware_sim.messages import SECOND, Entry
from firmware_sim.records import Kind, Record
from hil.bench import Bench
from hil.conformance.check import applies_if
from hil.conformance.records import expect_windows
from hil.window_table import Window, rows_of


def window_of(bench: Bench, start_ns: int, samples: int, kind: Kind = Kind.TIMED) -> Window:
    """The first and shortest window, from a time on, that has at least so many samples."""
    step, rate = bench.operator.window_step_ns, bench.operator.rate
    seconds = samples / rate
    if step > 1:
        seconds = math.ceil(round(seconds * SECOND / step, 6)) * step / SECOND
    return Window(-(-start_ns // step) * step, seconds, kind)


def end_of(window: Window) -> int:
    return window.start_ns + math.ceil(round(window.duration_s * SECOND, 3))


def most_samples(bench: Bench, wanted: int) -> int:
    """So many samples, or fewer if one window of them would take over 90% of the memory."""
    memory = bench.operator.identity.memory_bytes
    while memory and wanted and bench.operator.record_bytes(wanted) > 0.9 * memory:
        wanted = wanted * 7 // 8
    return wanted


def program(bench: Bench, windows: Sequence[Window]) -> list[Entry]:
    """Arm the unit, and give the records that are due. A unit too small skips the check."""
    operator = bench.operator
    unit = operator.identity
    applies_if(len(windows) <= unit.most_windows, "the unit takes too few windows for this check")
    due = rows_of(windows, unit, operator.rate)
    needed = sum(operator.record_bytes(row.samples) for row in due if row.kind != Kind.TRIGGERED)
    free = unit.memory_bytes - (operator.status().used_bytes or 0)
    applies_if(needed <= free or not unit.memory_bytes, "the memory is too small for this check")
    operator.program(windows)
    return due


def record(bench: Bench, windows: Sequence[Window], held: int = 0) -> list[Record]:
    """Require a whole record of each window, after the ``held`` that the unit has already."""
    due = program(bench, windows)
    bench.finish(end_of(windows[-1]))
    expect_windows(records := bench.upload().records()[held:], due)
    return records
