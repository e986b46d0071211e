"""Records stored in reduced time, ``t - offset / velocity``, as crustal sections usually are."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError, warn
from processing.formats.plausibility import FASTEST
from processing.formats.records import RECIPROCITY, Record, on_one_axis, require_room
from processing.formats.text import AnyPath
from processing.gather import Gather

_RESTORED = "true times restored from a reduction at"
_LEAST_VELOCITY = 100.0  # m/s; anything less was meant in km/s
_SAME_OFFSETS = 0.05
"""Of the longest offset. Map projections and relocated instruments change offsets by less."""

_CRUSTAL_OFFSETS = (5e3, 1500e3)
"""Metres. Shorter lines are not stored reduced, and beyond them P outruns ``_FASTEST_MEAN``."""
_CRUSTAL_BAND = (3.0, 15.0)  # Hz
_FASTEST_MEAN = 9e3
"""m/s from the shot. Pn, the fastest wave of a crustal line, travels at up to 8.6 km/s."""
_FASTEST_APPARENT = 12e3
"""m/s along a whole line. Dip raises apparent speeds, but only locally to as much as this."""
_GROUPS = (8, 4)
"""Along the line. Fewer and larger groups show fainter arrivals."""
_GROUP_TRACES = 25
_SMOOTHING = 0.2  # seconds: a period or two
_SHARE_OF_PEAK = 1e-3  # of energy: fainter precursors may be a filter's
_CHANCE = 8.0
"""Noise lifts the median energy of n traces by less than 1 + this / sqrt(n); from simulations."""


def require_reduction(velocity: float) -> None:
    """Refuse a reduction velocity (m/s) that can only be a slip or in another unit."""
    if not _LEAST_VELOCITY <= velocity <= FASTEST:
        given = f"{velocity / 1000:g} km/s ({velocity:g} m/s)"
        raise InputError(f"the file's reduction velocity is given as {given}; it is usually 6 to 8")


def is_restored(gather: Gather) -> bool:
    """Whether a gather was stored reduced, and has been put back in true time."""
    return any(step.startswith(_RESTORED) for step in gather.history)


def unreduce(record: Record, velocity: float, path: AnyPath) -> Record:
    """The record in true time, each trace continued at its own level outside what was stored."""
    gather = record.gather
    if is_restored(gather):
        warn(path, "its true times were restored already, so --reduced-km-s is not applied again")
        return record
    delays = _reduced_offsets(record, path) / velocity
    if np.ptp(gather.recorded[:, 0]) > np.ptp(delays) / 2 > 0:
        warn(path, "its headers give each trace's true start, so --reduced-km-s is not applied")
        return record
    # The axis reaches back to the shot, so that the nearest arrival has a lead-in like the rest.
    first = gather.start + float(delays.min())
    lead = max(int(first / gather.dt), 0)
    levels = np.median(gather.data, axis=1, keepdims=True)
    require_room(path, len(gather), lead + gather.data.shape[1])
    data, _, padding = on_one_axis(path, list(gather.data - levels), delays, gather.sample_rate)
    data = np.pad(data, ((0, 0), (lead, 0))) + levels
    pads = [pad for pad in (padding, gather.padding) if pad is not None]
    padding = sum(pads, np.tile([lead * gather.dt, 0], (len(gather), 1)))
    gather = replace(gather, start=first - lead * gather.dt, padding=padding)
    return replace(record, gather=gather.with_data(data, f"{_RESTORED} {velocity / 1000:g} km/s"))


def _reduced_offsets(record: Record, path: AnyPath) -> Floats:
    """The offsets that the reduction used: the headers' own, unless the positions belie them."""
    offsets, stated = record.gather.offsets, record.stated_offsets
    if stated is None or not stated.any():
        if not offsets.any() and record.position_doubt:
            raise InputError.at(path, "reduced times need offsets; give positions with --geometry")
        return offsets
    mismatch = np.abs(stated - offsets).max()
    if mismatch <= 0.5:  # The headers only round them.
        return offsets
    if mismatch <= _SAME_OFFSETS * offsets.max() or not offsets.any():
        return stated
    doubt = f"the offsets in its headers differ from the positions' by up to {mismatch:,.0f} m"
    warn(path, f"{doubt}; true times are restored by the positions")
    return offsets


def about_reduction(record: Record) -> Record:
    """Notice first arrivals that come sooner, or cross the line faster, than any rock allows."""
    gather = record.gather
    rows = np.flatnonzero(gather.live & (gather.offsets < _CRUSTAL_OFFSETS[1]))
    if not _could_be_reduced(gather, rows):
        return record
    outward = rows[np.argsort(gather.offsets[rows])]
    sign = next(filter(None, (_haste(gather, _groups(outward, n)) for n in _GROUPS)), "")
    if not sign and np.median(gather.offsets[rows]) > _FASTEST_MEAN * gather.times[-1] > 0:
        sign = f"they end at {gather.times[-1]:.1f} s, before waves could reach most stations"
    return replace(record, reduction_doubt=sign and f"its times look reduced: {sign}")


def _haste(gather: Gather, groups: list[Integers]) -> str:
    """How the first arrivals at some groups of traces are too fast, if they are."""
    arrivals = [
        (float(np.median(gather.offsets[group])), onset)
        for group in groups
        if (onset := _first_arrival(gather, group)) is not None
    ]
    early = [(x, t) for x, t in arrivals if t + _SMOOTHING < x / _FASTEST_MEAN]
    if len(early) > 1:
        return f"waves reach {early[-1][0] / 1000:.0f} km in {early[-1][1]:.1f} s"
    if _apparent_slowness(arrivals) < 1 / _FASTEST_APPARENT:
        return f"first arrivals cross the line at over {_FASTEST_APPARENT / 1000:g} km/s"
    return ""


def _could_be_reduced(gather: Gather, rows: Integers) -> bool:
    """Whether a gather is of crustal size, with one start, and is not of our own making."""
    return bool(
        len(rows) >= 9
        and gather.offsets[rows].max() > _CRUSTAL_OFFSETS[0]
        and gather.data.shape[1] * gather.dt > 10 * _SMOOTHING
        and gather.sample_rate > 2 * _CRUSTAL_BAND[1]
        and np.median(gather.recorded[:, 0]) < gather.start + _SMOOTHING
        and set(gather.history) <= {RECIPROCITY}
    )


def _groups(outward: Integers, count: int) -> list[Integers]:
    """Runs of three or more neighbouring traces, spread along the line."""
    parts = np.array_split(outward, min(count, len(outward) // 3))
    return [part[max(len(part) - _GROUP_TRACES, 0) // 2 :][:_GROUP_TRACES] for part in parts]


def _first_arrival(gather: Gather, rows: Integers) -> float | None:
    """When most of some traces first stand well above their noise; None if they never do.

    That is when their energy is many times its usual level or, where waves fill most of the record,
    several times the most that it has been so far.
    """
    from scipy import ndimage, signal

    band = signal.butter(2, _CRUSTAL_BAND, "bandpass", fs=float(gather.sample_rate), output="sos")
    traces = gather.data[rows].astype(float)
    window = round(_SMOOTHING / gather.dt)
    energy = ndimage.uniform_filter1d(signal.sosfilt(band, traces - traces[:, :1]) ** 2, window)
    energy = np.median(energy / (energy.mean(axis=1, keepdims=True) + 1e-300), axis=0)
    so_far = np.r_[np.full(2 * window, np.inf), np.maximum.accumulate(energy)[: -2 * window]]
    so_far[: 5 * window] = np.inf
    factor = 1 + _CHANCE / np.sqrt(len(rows))
    noise = np.minimum(factor * np.median(energy), so_far)
    above = energy > np.maximum(factor * noise, _SHARE_OF_PEAK * energy.max())
    return float(gather.times[above.argmax()]) if above.any() else None


def _apparent_slowness(arrivals: list[tuple[float, float]]) -> float:
    """The median slope (Theil and Sen) of times against offset; NaN for a fan or a far array."""
    if len(arrivals) < 5 or arrivals[0][0] > arrivals[-1][0] / 2:
        return np.nan
    pairs = combinations(arrivals, 2)
    return float(np.median([(t1 - t0) / (x1 - x0) for (x0, t0), (x1, t1) in pairs if x1 > x0]))
