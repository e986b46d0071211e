"""Signs that a record's headers mislead. Each test returns the record, with any doubt noted."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Integers
from processing.formats.records import Record
from processing.gather import Gather

_SOUND = 340.0  # m/s, in air
_SLOWEST_ARRIVAL = 100.0  # m/s, in dry, loose soil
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
        f"no wave could cross the usual offset, {offset:,.0f} m, before the record ends "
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
    loudest = int(np.argmax(_loudness(gather, rows)))
    onsets = gather.start + _bursts(gather, rows[[0, loudest]])
    if not (loudest > 1 and -_TRIGGER_ERROR < onsets[1] < onsets[0] / 2 - _TRIGGER_ERROR):
        return record
    if gather.offsets[rows[0]] > np.ptp(gather.offsets[rows]) / 2:
        return record  # Far off the end of a spread, the loudest trace is just the noisiest.
    doubt = (
        f"the shot is put at x = {gather.source[0]:g} m, but the trace at "
        f"x = {gather.receivers[rows[loudest], 0]:g} m is louder and earlier than the nearest one"
    )
    return replace(record, position_doubt=doubt)


def about_delay(record: Record) -> Record:
    """Reverse a positive delay that the samples show to be a pre-trigger.

    The loudest traces then stay quiet for the length of the delay and burst just after, which read
    as the header says would be a first arrival slower than any ground carries.
    """
    gather = record.gather
    rows = np.flatnonzero(gather.live)
    if gather.start < 20 * gather.dt or len(rows) < 3 or not np.ptp(gather.offsets):
        return record
    onsets = np.sort(_bursts(gather, rows[np.argsort(-_loudness(gather, rows))[:3]]))
    nearest = np.sort(gather.offsets[rows])[:3]
    latest = nearest / _SLOWEST_ARRIVAL + 0.03
    if_reversed, as_written = onsets - gather.start, onsets + gather.start
    delay = f"the delay is +{gather.start:g} s"
    if ((if_reversed > -_TRIGGER_ERROR) & (if_reversed < latest) & (as_written > latest)).all():
        doubt = (
            f"{delay}, but the traces show that recording began that long before the shot; "
            f"the first sample is put at {-1000 * gather.start:g} ms"
        )
        return replace(record, gather=replace(gather, start=-gather.start), time_doubt=doubt)
    if nearest[0] < _SOUND * gather.start:
        doubt = f"{delay}, so the nearest first break is not recorded; a pre-trigger is negative"
        return replace(record, time_doubt=doubt)
    return record


def _loudness(gather: Gather, rows: Integers) -> Floats:
    return np.array([gather.data[row].std(dtype=float) for row in rows])


def _bursts(gather: Gather, rows: Integers) -> Floats:
    """Seconds from the first sample until each of some traces has spent a little of its energy.

    The fourth power keeps the footsteps of whoever swings the hammer from counting for much.
    """
    traces = gather.data[rows].astype(float)
    spent = np.cumsum((traces - np.median(traces, axis=1, keepdims=True)) ** 4, axis=1)
    return gather.dt * np.argmax(spent > 0.02 * spent[:, -1:], axis=1)
