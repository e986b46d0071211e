"""What a unit records when nothing moves."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import welch

from firmware_sim.profile import Profile
from hil.acceptance.results import COVERAGE, Curve, Floats, Measurement, judged, unjudged
from hil.acceptance.stand import Stand

_LONGEST_S, _MOST_SAMPLES = 60, 16_000
_SEGMENTS = 6
_BANDS_IN_AN_OCTAVE = 3
_DEAD_SHARE = 0.25
"""Of the profile's noise, below which a channel cannot be connected to its amplifier."""
_LEAST_DITHER = 0.5
"""Counts of noise, above which rounding adds its 1/12 to the variance (Sheppard's correction)."""


@functools.cache
def peterson_models() -> dict[str, tuple[Floats, Floats]]:
    """The low and high models of Peterson (1993): rising Hz, and dB re 1 (m/s^2)^2/Hz."""
    from obspy.signal.spectral_estimation import get_nhnm, get_nlnm

    models = {"low": get_nlnm(), "high": get_nhnm()}
    return {name: (np.sort(1 / t), db[np.argsort(1 / t)]) for name, (t, db) in models.items()}


def measure_noise(stand: Stand, quiet: bool) -> Iterator[Measurement]:
    """Unless the sensors are known to be ``quiet``, too much noise may be the ground's."""
    profile, limit = stand.profile, stand.limits["noise"]
    record = stand.record(min(_LONGEST_S, _MOST_SAMPLES / stand.rate))
    dithered = profile.amplifier.noise_counts >= _LEAST_DITHER
    channels = zip(profile.components, record.counts.astype(float), record.clipped, strict=False)
    for component, counts, clipped in channels:
        rms, response = float(counts.std()), profile.response(component)
        hertz, level = _spectrum(stand, component, counts)
        stand.curves.append(Curve("noise", component, hertz, level))
        notes = [f"{1e9 * rms / response.sensitivity:.3g} nm/s"]
        if dithered:
            ratio = math.sqrt(max(rms**2 - 1 / 12, 0)) / profile.amplifier.noise_counts
            notes[0] += f", {ratio:.2f} times the profile's, rounding aside"
        note = "; ".join([*notes, *_beside_peterson(hertz, level)])
        doubt = COVERAGE * rms / math.sqrt(2 * len(counts))
        found = judged("noise", component, rms, doubt, limit, note)
        if clipped.any():  # Clipping lowers the RMS, to nothing at a rail.
            reason = f"{clipped.mean():.1%} of its samples clip at rest; check its offset and gain"
            found = unjudged("noise", component, "failed", limit, reason)
        if dithered and not clipped.any() and rms < _DEAD_SHARE * profile.noise_counts():
            found = replace(found, outcome="failed", note="too quiet for a live channel")
        elif found.outcome == "failed" and not quiet and not clipped.all():
            reason = "this may be the ground's; put resistors in the sensors' place, with --quiet"
            found = replace(found, outcome="unmeasured", note=reason)
        yield found


def acceleration_db(
    profile: Profile, component: str, hertz: Floats, density: Floats | float
) -> Floats:
    """The ground's acceleration that would give so many counts^2/Hz, in dB re 1 (m/s^2)^2/Hz."""
    gain = np.abs(profile.response(component).at(hertz)) / (2 * np.pi * hertz)
    return 10 * np.log10(density / gain**2)


def _spectrum(stand: Stand, component: str, counts: Floats) -> tuple[Floats, Floats]:
    """Welch's estimate as acceleration, averaged in thirds of an octave."""
    hertz, power = welch(counts, stand.rate, nperseg=max(len(counts) // _SEGMENTS, 1))
    kept = (hertz <= stand.band_hz[1]) & (np.arange(len(hertz)) > 1)  # Detrending spoils two.
    hertz, power = hertz[kept], np.maximum(power[kept], np.finfo(np.float32).eps)
    _, band = np.unique(np.rint(_BANDS_IN_AN_OCTAVE * np.log2(hertz)), return_inverse=True)
    centres, means = (np.bincount(band, each) / np.bincount(band) for each in (hertz, power))
    return centres, acceleration_db(stand.profile, component, centres, means)


def _beside_peterson(hertz: Floats, level: Floats) -> Iterator[str]:
    """At two frequencies of local seismology; the models end at the second."""
    models, found = peterson_models(), []
    for at in (1, 10):
        if len(hertz) and hertz[0] <= at <= hertz[-1]:
            own = np.interp(math.log(at), np.log(hertz), level)
            found.append(f"{own - np.interp(at, *models['low']):+.0f} dB at {at} Hz")
    if found:
        yield f"on Peterson's low model, {' and '.join(found)}"
