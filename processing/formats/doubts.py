"""Signs that a record's headers mislead. Each test returns the record, with any doubt noted."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.formats.records import Record
from processing.gather import Gather

_SLOWEST_ARRIVAL = 100.0  # m/s; a third of the speed of sound in air
_FASTEST_ARRIVAL = 20e3  # m/s along the surface; more than any wave through the core achieves
_TRIGGER_ERROR = 0.002  # seconds


def about_positions(record: Record) -> Record:
    """Notice stations that all stand in one place."""
    gather = record.gather
    together = len(set(gather.stations)) > 1 and not np.ptp(gather.receivers, axis=0).any()
    blank = not (gather.receivers.any() or gather.source.any())
    if record.position_doubt or not (together or blank):
        return record
    return replace(record, position_doubt="the headers give no receiver positions")


def about_scale(record: Record) -> Record:
    """Notice offsets too long for the record, as when millimetres are read as metres."""
    gather = record.gather
    offset, end = np.median(gather.offsets), gather.start + gather.dt * gather.data.shape[1]
    if record.position_doubt or not offset > _FASTEST_ARRIVAL * end > 0:
        return record
    doubt = (
        f"no wave could cross the usual offset, {offset / 1000:,.0f} km, before the record ends "
        f"at {end:g} s; the positions may be in another unit, or the start may be wrong"
    )
    return replace(record, position_doubt=doubt)


def about_source(record: Record) -> Record:
    """Notice a shot put at the wrong station: a further trace is loudest, and much earlier."""
    gather = record.gather
    rows = np.flatnonzero(gather.live & (gather.components == "Z"))
    if record.position_doubt or len(rows) < 6:
        return record
    rows = rows[np.argsort(gather.offsets[rows])]
    loudest = np.argmax([gather.data[row].std(dtype=float) for row in rows])
    onsets = gather.start + _bursts(gather, [rows[0], rows[loudest]])
    if not (loudest > 1 and -_TRIGGER_ERROR < onsets[1] < onsets[0] / 2 - _TRIGGER_ERROR):
        return record
    doubt = (
        f"the shot is put at x = {gather.source[0]:g} m, but the trace at "
        f"x = {gather.receivers[rows[loudest], 0]:g} m is louder and earlier than the nearest one"
    )
    return replace(record, position_doubt=doubt)


def about_delay(record: Record) -> Record:
    """Reverse a positive delay that the samples show to be a pre-trigger.

    The traces nearest the shot then stay quiet for the length of the delay and burst just after,
    which read as the header says would be a first arrival slower than any ground carries.
    """
    gather = record.gather
    nearest = [row for row in np.argsort(gather.offsets) if gather.live[row]][:3]
    if gather.start < 20 * gather.dt or len(nearest) < 3 or not np.ptp(gather.offsets):
        return record
    onsets = _bursts(gather, nearest)
    latest = gather.offsets[nearest] / _SLOWEST_ARRIVAL + 0.01
    if_reversed, as_written = onsets - gather.start, onsets + gather.start
    if not ((if_reversed > -_TRIGGER_ERROR) & (if_reversed < latest) & (as_written > latest)).all():
        return record
    doubt = (
        f"the delay is +{gather.start:g} s, but the traces show that recording began that long "
        f"before the shot; the first sample is put at {-1000 * gather.start:g} ms"
    )
    return replace(record, gather=replace(gather, start=-gather.start), time_doubt=doubt)


def _bursts(gather: Gather, rows: list[np.intp]) -> Floats:
    """Seconds from the first sample until each of some traces reaches a fifth of its peak."""
    traces = gather.data[rows].astype(float)
    size = np.abs(traces - np.median(traces, axis=1, keepdims=True))
    return gather.dt * np.argmax(size > 0.2 * size.max(axis=1, keepdims=True), axis=1)
