"""What one tone shows: its harmonics, its leak into other channels, and each step of gain."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmware_sim.words import HIGHEST
from hil.acceptance.results import COVERAGE, Curve, Floats, Measurement, judged
from hil.acceptance.sines import fit_sines, motion_of
from hil.acceptance.stand import Stand, Take

_HARMONICS = 5
_LOUD = 0.7
"""Of full scale, which leaves room for a sensor that is 20% strong."""
_SAMPLES, _CYCLES = 1000, 8
_STEP_BAND = 0.52, 0.88
"""The readings, as shares of the converter's range, that the standard rule keeps at one gain.

It changes gain at 0.476 and 0.952. The margins allow for noise and offsets."""


def _play(stand: Stand, counts: Floats) -> tuple[float, Take]:
    """One tone, of so many counts on each channel, with its harmonics inside the band.

    Its frequency is no simple share of the sample rate, so that rounding errors do not repeat.
    """
    hertz = stand.band_hz[1] / (_HARMONICS + math.pi / 10)
    gains = [abs(stand.profile.response(c).at(hertz)) for c in stand.profile.components]
    motion = motion_of(np.array([hertz]), (counts / gains).astype(complex)[:, None])
    return hertz, stand.take(motion, max(_SAMPLES / stand.rate, _CYCLES / hertz))


def measure_distortion_and_crosstalk(stand: Stand) -> Iterator[Measurement]:
    """Each channel is driven alone, at 3 dB below full scale."""
    components, limits = stand.profile.components, stand.limits
    leaks: dict[str, list[tuple[float, float, str]]] = {component: [] for component in components}
    for driven, name in enumerate(components):
        drive = _LOUD * stand.profile.full_scale_counts * np.eye(len(components))[driven]
        hertz, take = _play(stand, drive)
        tones = hertz * np.arange(1, _HARMONICS + 1)
        found = [fit_sines(counts, take.seconds, tones) for counts in take.counts]
        sizes, sigmas = abs(found[driven].phasors), found[driven].sigmas
        if sizes[0] < COVERAGE * sigmas[0] or sizes[0] < drive[driven] / 10:
            continue
        total, doubt = (100 * math.hypot(*each[1:]) / sizes[0] for each in (sizes, sigmas))
        note = f"harmonics 2 to {_HARMONICS} of {hertz:.3g} Hz" + "; it clipped" * take.clipped
        yield judged("distortion", name, total, COVERAGE * doubt, limits["distortion"], note)
        for other, heard in zip(components, found, strict=True):
            if other != name:
                share, blur = abs(heard.phasors[0]) / sizes[0], heard.sigmas[0] / sizes[0]
                leaks[other].append((share, COVERAGE * blur, name))
    limit = limits["crosstalk"]
    for component in filter(leaks.get, components):
        share, blur, source = max(leaks[component])
        as_share = limit._replace(most=10 ** (limit.most / 20))
        note = f"from {source}" if share > blur else "none seen; this is the bench's floor"
        yield replace(
            judged("crosstalk", component, share, blur, as_share, note),
            value=20 * math.log10(max(share, blur)),
            uncertainty=None,
            limit=limit.most,
        )


def measure_gain_steps(stand: Stand) -> Iterator[Measurement]:
    """The tone is doubled for each step, and fitted only where it is at that step's gain."""
    profile, limit = stand.profile, stand.limits["gain_steps"]
    steps, components = profile.converter.gain_steps, profile.components
    if steps == 1:
        return
    gains, sigmas = np.empty((2, len(components), steps))
    scale = np.ones(len(components))
    for shift in range(-1, steps):  # The first pass finds each sensor's own sensitivity.
        peak = _STEP_BAND[1] * HIGHEST * 2.0**shift
        hertz, take = _play(stand, peak / scale)
        for channel, counts in enumerate(take.counts):
            whole = fit_sines(counts, take.seconds, np.array([hertz])).phasors[0]
            if shift < 0:
                scale[channel] = min(max(abs(whole) / peak, 0.5), 2)
                continue
            level = abs(np.cos(2 * np.pi * hertz * take.seconds + np.angle(whole)))
            inside = level > _STEP_BAND[0] / _STEP_BAND[1]
            (size,), (sigma,) = fit_sines(counts[inside], take.seconds[inside], np.array([hertz]))
            gains[channel, shift], sigmas[channel, shift] = abs(size) / peak, sigma / peak
    factors = 2.0 ** np.arange(steps)[::-1]
    for component, gain, sigma in zip(components, gains, sigmas, strict=True):
        if (middle := np.median(gain)) < 0.1:
            continue
        errors = 100 * (gain / middle - 1)
        stand.curves.append(Curve("gain_steps", component, factors, errors))
        low, high, worst = errors.argmin(), errors.argmax(), abs(errors).argmax()
        doubt = 100 * COVERAGE * math.hypot(sigma[low], sigma[high]) / middle
        note = f"top to bottom; gain {factors[worst]:.0f} is {errors[worst]:+.2f}% off the median"
        yield judged("gain_steps", component, np.ptp(errors), doubt, limit, note)
