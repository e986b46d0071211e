"""Raw uploads to recordings of ground velocity, with one response on all three components."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from acquisition.earthquakes.field import Field, upload_path
from acquisition.times import SECOND, format_time
from firmware_sim import Profile, Record, parse_profile
from hil import read_upload
from processing.arrays import Floats
from processing.receiver_functions.reading import COMPASS, Archive
from processing.receiver_functions.recordings import LEAST_WINDOW, Channel, Recording, Rejection
from processing.receiver_functions.teleseisms import Ray, predict_ray

_RATE = 10
_FLOOR = 2e-3
"""The share of its sensitivity below which the weakest channel is not restored."""


def restore(field: Field) -> Archive:
    """Every upload's record of P, or the reason why it has none."""
    archive = Archive()
    for station in field.stations:
        for earthquake in field.earthquakes:
            if (path := upload_path(field.folder, station, earthquake)).exists():
                ray, name = predict_ray(station, earthquake), format_time(earthquake.time or 0)
                records = read_upload(path).records()
                if held := [record for record in records if _holds_p(record, ray)]:
                    channels = _channels(held[0], field.profiles[station.name], ray)
                    archive.recordings.append(Recording(name, ray, channels))
                else:
                    reason = "triggered at the wrong time" if records else "not triggered"
                    archive.rejections.append(Rejection(station.name, name, reason))
    return archive


def usable_share(profile: Profile, frequencies: Floats) -> Floats:
    """How much of the ground's motion is restored: all, while the weakest channel can bear it."""
    responses = [profile.response(component) for component in profile.components]
    weakest = np.min([np.abs(r.at(frequencies)) / r.sensitivity for r in responses], axis=0)
    return weakest**2 / (weakest**2 + _FLOOR**2)


def _start(record: Record, ray: Ray) -> float:
    return (record.start_ns - (ray.onset or 0)) / SECOND


def _holds_p(record: Record, ray: Ray) -> bool:
    start, length = _start(record, ray), record.counts.shape[1] / record.rate
    return ray.onset is not None and start < LEAST_WINDOW[0] and start + length > LEAST_WINDOW[1]


def _channels(record: Record, profile: Profile, ray: Ray) -> tuple[Channel, ...]:
    count = record.counts.shape[1]
    seconds = 2 * -(-count // int(record.rate))
    counts = record.counts - record.counts.mean(axis=1, keepdims=True)
    spectra = fft.rfft(
        counts * signal.windows.tukey(count, 0.06), int(seconds * record.rate), norm="forward"
    )
    inverse = _inverse(profile.text, record.rate, seconds)
    velocity = fft.irfft(spectra[:, : inverse.shape[1]] * inverse, seconds * _RATE, norm="forward")
    kept = velocity[:, : int(count / record.rate * _RATE)]
    traces = dict(zip(profile.components, kept, strict=True))
    return tuple(Channel(traces[c], 1 / _RATE, _start(record, ray), *COMPASS[c]) for c in "ZNE")


@lru_cache(maxsize=16)
def _inverse(text: str, rate: Fraction, seconds: int) -> NDArray[np.complex128]:
    """From counts to m/s, at the frequencies of a record that is padded to ``seconds``."""
    profile, frequencies = parse_profile(text), np.arange(1, seconds * _RATE // 2) / seconds
    roll_off = np.sin(np.pi / 2 * np.minimum(5 - 10 * frequencies / _RATE, 1)) ** 2
    responses = [profile.response(c, rate).at(frequencies) for c in profile.components]
    return np.pad(usable_share(profile, frequencies) * roll_off / responses, ((0, 0), (1, 0)))
