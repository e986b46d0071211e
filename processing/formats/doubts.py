"""Signs that a record's headers mislead. Each test returns the record, with any doubt noted."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats, Integers
from processing.formats.plausibility import FASTEST, SLOWEST, unit_of_small
from processing.formats.records import Record
from processing.gather import Gather

_SOUND = 340.0  # m/s, in air
_SLOWEST_ARRIVAL = 100.0  # m/s, in dry, loose soil
_TRIGGER_ERROR = 0.002  # seconds
_GREATEST_RELIEF = 13e3  # metres from sea level; past any summit, trench or borehole


def about_positions(record: Record) -> Record:
    """Notice stations that all stand in one place."""
    gather = record.gather
    together = len(set(gather.stations)) > 1 and not np.ptp(gather.receivers, axis=0).any()
    blank = not (gather.receivers.any() or gather.source.any())
    if record.position_doubt or not (together or blank):
        return record
    return replace(record, position_doubt="the headers give no receiver positions")


def about_stations(record: Record) -> Record:
    """Notice one name given to two places, and two names to one."""
    gather = record.gather
    if record.position_doubt:
        return record
    place_of: dict[str, tuple[float, ...]] = {}
    name_at: dict[tuple[object, ...], str] = {}
    places = map(tuple, gather.receivers.tolist())
    for name, place, component in zip(gather.stations, places, gather.components, strict=True):
        if place_of.setdefault(name, place) != place:
            return replace(record, position_doubt=f"station {name} has more than one position")
        if (other := name_at.setdefault((place, component), name)) != name:
            doubt = f"stations {other} and {name} are both at x = {place[0]:.10g} m"
            return replace(record, position_doubt=doubt)
    return record


def about_scale(record: Record) -> Record:
    """Notice offsets too long or too short for the times, as when a unit is mistaken."""
    gather = record.gather
    offset, end = np.median(gather.offsets), gather.start + gather.dt * gather.data.shape[1]
    if end <= 0:
        doubt = f"the record ends {-end:g} s before the shot; the start may be in another unit"
        return replace(record, time_doubt=doubt)
    if record.position_doubt:
        return record
    if offset > FASTEST * end:
        doubt = (
            f"no wave could cross the usual offset, {offset:,.0f} m, before the record ends "
            f"at {end:g} s; the positions may be in another unit, the start wrong, or the times "
            "reduced (--reduced-km-s)"
        )
        return replace(record, position_doubt=doubt)
    rows = np.flatnonzero(gather.live & (gather.offsets > offset))
    rows = rows[:: 1 + len(rows) // 8]
    if len(rows) < 3:
        return record
    if (gather.offsets[rows] > SLOWEST * (gather.start + _bursts(gather, rows))).any():
        return record
    doubt = (
        f"the waves come too late for offsets of about {offset:.3g} m; the positions may be in "
        f"{unit_of_small(gather.receivers)}, or the start may be wrong"
    )
    return replace(record, position_doubt=doubt)


def about_spread(record: Record) -> Record:
    """Notice a spread of absurd shape, as when only some columns are in a mistaken unit."""
    gather = record.gather
    count, depths = len(set(gather.stations)), gather.receivers[:, 2]
    if record.position_doubt or count < 6:
        return record
    length, offset = np.hypot(*np.ptp(gather.receivers[:, :2], axis=0)), gather.offsets.min()
    steps = np.diff(depths)
    in_a_well = steps.any() and ((steps >= 0).all() or (steps <= 0).all())
    # No array is laid out so finely that sound reaches the next station within one sample.
    if length < min(offset / 20, count * _SOUND * gather.dt) and not in_a_well:
        doubt = (
            f"{count} stations lie within {length:.3g} m, yet {offset:,.6g} m from the shot; "
            f"their positions may be in {unit_of_small(gather.receivers)}, and the shot's in m"
        )
    elif np.abs(depths).max() > _GREATEST_RELIEF or (np.ptp(depths) > 3 * length and not in_a_well):
        doubt = (
            f"elevations run from {0 - depths.max():,.6g} to {0 - depths.min():,.6g} m along "
            f"{length:,.6g} m of spread; they may be in mm or cm"
        )
    else:
        return record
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
