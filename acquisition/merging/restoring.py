"""Raw uploads to recordings of ground velocity, with one response on all three components."""

from fractions import Fraction
from functools import lru_cache
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from acquisition.field.notes import FieldNotes
from acquisition.merging.harvest import Harvest, harvests
from acquisition.merging.joining import runs
from acquisition.merging.traces import Missing
from acquisition.plan.teleseisms import arriving, between, origin_time
from acquisition.survey import on_globe
from acquisition.times import SECOND, format_time
from firmware_sim import Profile, parse_profile
from processing.arrays import Floats
from processing.parallel import map_threads
from processing.receiver_functions.reading import COMPASS, Archive
from processing.receiver_functions.recordings import LEAST_WINDOW, Channel, Recording, Rejection
from processing.receiver_functions.teleseisms import Ray

_RATE = 10
_SOUGHT = (-45, 100)
"""Seconds about P that are taken, as far as a record reaches."""
_FLOOR = 2e-3
"""The share of its sensitivity below which the weakest channel is not restored."""


def restore(folder: Path, notes: FieldNotes) -> Archive:
    """Each three-component unit's record of each P wave, or the reason why it has none."""
    places, archive = on_globe(notes.stations.values(), notes.crs), Archive()

    def heard(unit: Harvest) -> list[Recording | Rejection]:
        stay = unit.placement.planted or 0, (unit.placement.lifted or 2**63) + 1
        rays = arriving(places[unit.station.name], between(notes.earthquakes, *stay))
        return [_recording(unit, ray) for ray in rays]

    units = [unit for unit in harvests(folder, notes).values() if len(unit.components) == 3]
    for found in chain.from_iterable(map_threads(heard, units)):
        if isinstance(found, Recording):
            archive.recordings.append(found)
        else:
            archive.rejections.append(found)
    return archive


def _recording(unit: Harvest, ray: Ray) -> Recording | Rejection:
    """All three components share a clock, so its doubts do no harm unless they lose P."""
    name, onset = format_time(origin_time(ray.earthquake)), ray.onset or 0
    by_trigger = unit.profile.features.trigger and not unit.profile.continuous
    begins, ends = (onset + at * SECOND for at in _SOUGHT)
    try:
        stretch = unit.stretch(begins, ends, unit.timing(onset))
    except Missing as cause:
        return Rejection(ray.station.name, name, f"lost: {cause}")
    if stretch is None:
        return Rejection(ray.station.name, name, "not triggered" if by_trigger else "not recorded")
    early, late = (stretch.index(onset + round(at * SECOND)) for at in LEAST_WINDOW)
    for first, last in runs(stretch.held):
        if first < early and late < last:
            start = (first - stretch.index(onset)) / float(stretch.rate)
            counts = stretch.counts[:, first:last]
            return Recording(name, ray, _channels(counts, stretch.rate, unit.profile, start))
    reason = "triggered at the wrong time" if by_trigger else "not recorded"
    return Rejection(ray.station.name, name, reason)


def usable_share(profile: Profile, frequencies: Floats) -> Floats:
    """How much of the ground's motion is restored: all, while the weakest channel can bear it."""
    responses = [profile.response(component) for component in profile.components]
    weakest = np.min([np.abs(r.at(frequencies)) / r.sensitivity for r in responses], axis=0)
    return weakest**2 / (weakest**2 + _FLOOR**2)


def _channels(
    counts: Floats, rate: Fraction, profile: Profile, start: float
) -> tuple[Channel, ...]:
    count = counts.shape[1]
    seconds = 2 * -(-count // int(rate))
    level = (counts - counts.mean(axis=1, keepdims=True)) * signal.windows.tukey(count, 0.06)
    spectra = fft.rfft(level, int(seconds * rate), norm="forward")
    inverse = _inverse(profile.text, rate, seconds)
    velocity = fft.irfft(spectra[:, : inverse.shape[1]] * inverse, seconds * _RATE, norm="forward")
    kept = velocity[:, : int(count / rate * _RATE)]
    traces = dict(zip(profile.components, kept, strict=True))
    return tuple(Channel(traces[c], 1 / _RATE, start, *COMPASS[c]) for c in "ZNE")


@lru_cache(maxsize=16)
def _inverse(text: str, rate: Fraction, seconds: int) -> NDArray[np.complex128]:
    """From counts to m/s, at the frequencies of a record that is padded to ``seconds``."""
    profile, frequencies = parse_profile(text), np.arange(1, seconds * _RATE // 2) / seconds
    roll_off = np.sin(np.pi / 2 * np.minimum(5 - 10 * frequencies / _RATE, 1)) ** 2
    responses = [profile.response(c, rate).at(frequencies) for c in profile.components]
    return np.pad(usable_share(profile, frequencies) * roll_off / responses, ((0, 0), (1, 0)))
