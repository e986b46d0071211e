"""The windows that an operator asks for, as a table that a unit will take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from firmware_sim.messages import LATEST_TIME, Command, Entry, Feature, Identity, Status
from firmware_sim.records import Kind, record_size
from hil.errors import LinkError


@dataclass(frozen=True)
class Window:
    """A time to record, by the unit's clock. In a triggered window only events are kept."""

    start_ns: int
    duration_s: float
    kind: Kind = Kind.TIMED


def window_table(windows: Sequence[Window], identity: Identity, status: Status) -> list[Entry]:
    """The rows in order, if the unit can record them all."""
    rate = status.rate or identity.sample_rates[0]
    table = sorted(_entry(window, rate) for window in windows)
    if any(later.start_ns < earlier.end_ns(rate) for earlier, later in pairwise(table)):
        raise LinkError("two windows overlap; shorten them or move them apart")
    if len(table) > identity.most_windows:
        raise LinkError(f"a {identity.model} takes {identity.most_windows} windows at most")
    timed = [entry for entry in table if entry.kind != Kind.TRIGGERED]
    if len(timed) < len(table) and Feature.TRIGGER not in identity.features:
        raise LinkError(f"a {identity.model} has no trigger; give it timed windows")
    form = identity.sample_format
    needed = sum(record_size(entry.samples, identity.channels, form) for entry in timed)
    free = identity.memory_bytes - status.used_bytes
    if needed > free:
        remedy = "upload and erase it, or give" if status.used_bytes else "give"
        raise LinkError(
            f"the windows need {needed:,} bytes and the unit has {free:,} free; "
            f"{remedy} fewer or shorter windows"
        )
    return table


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
