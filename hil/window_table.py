"""The windows that an operator asks for, as a table that a unit will take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from firmware_sim.messages import LATEST_TIME, SECOND, Command, Entry, Feature, Identity, Status
from firmware_sim.records import Kind, record_size
from hil.errors import LinkError, Unsupported


@dataclass(frozen=True)
class Window:
    """A time to record, by the unit's clock. In a triggered window only events are kept."""

    start_ns: int
    duration_s: float
    kind: Kind = Kind.TIMED


def window_table(windows: Sequence[Window], identity: Identity, status: Status) -> list[Entry]:
    """The rows in order, if a unit of our own protocol can record them all."""
    table = rows_of(windows, identity, status.rate or identity.sample_rates[0])
    timed, form = (entry for entry in table if entry.kind != Kind.TRIGGERED), identity.sample_format
    needed = sum(record_size(entry.samples, identity.channels, form) for entry in timed)
    require_fit(needed, identity.memory_bytes, status.used_bytes)
    return table


def rows_of(windows: Sequence[Window], identity: Identity, rate: int) -> list[Entry]:
    """The rows in order, if they make a table that the unit takes."""
    table = sorted(_entry(window, rate) for window in windows)
    if any(later.start_ns < earlier.end_ns(rate) for earlier, later in pairwise(table)):
        raise LinkError("two windows overlap; shorten them or move them apart")
    if len(table) > identity.most_windows:
        raise LinkError(f"a {identity.model} takes {identity.most_windows} windows at most")
    triggered = any(entry.kind == Kind.TRIGGERED for entry in table)
    if triggered and Feature.TRIGGER not in identity.features:
        raise Unsupported(f"a {identity.model} has no trigger; give it timed windows")
    return table


def widened(windows: Sequence[Window], step_ns: int) -> list[Window]:
    """In order, each grown to start and end on a step. Whole seconds are an ``int``."""
    grown = []
    for window in windows:
        start = int(window.start_ns) // step_ns * step_ns
        needed = window.start_ns - start + window.duration_s * SECOND
        length = math.ceil(round(needed / step_ns, 6)) * step_ns
        seconds = length / SECOND if length % SECOND else length // SECOND
        grown.append(Window(start, seconds, window.kind))
    return sorted(grown, key=lambda window: window.start_ns)


def require_fit(needed_bytes: int, memory_bytes: int, used_bytes: int) -> None:
    if needed_bytes > (free := memory_bytes - used_bytes):
        remedy = "upload and erase it, or give" if used_bytes else "give"
        raise LinkError(
            f"the windows need {needed_bytes:,} bytes and the unit has {free:,} free; "
            f"{remedy} fewer or shorter windows"
        )


def set_windows(index: int, rows: bytes) -> tuple[Command, bytes]:
    """The command and payload that put some packed rows at ``index``."""
    if index < 256:
        return Command.SET_WINDOWS, bytes([index]) + rows
    return Command.SET_WINDOWS_FAR, index.to_bytes(2, "little") + rows


def _entry(window: Window, rate: int) -> Entry:
    samples = window.duration_s * rate
    if not (0 < samples < 2**32 - 1 and 0 <= window.start_ns <= LATEST_TIME):
        raise LinkError("a window must start after 1970, and last from one sample to some months")
    return Entry(int(window.start_ns), max(math.ceil(round(samples, 6)), 1), window.kind)
