"""Sensitivity, the sensor's resonance and the samples' timing: from tones, or from a pulse."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from firmware_sim.calibration import fit_pulse
from firmware_sim.records import Kind
from firmware_sim.response import geophone
from hil.acceptance.results import COVERAGE, Curve, Floats, Measurement, Outcome, judged, unjudged
from hil.acceptance.sines import Phasors, Sines, fit_sines, motion_of
from hil.acceptance.stand import Stand, Take

FITTED = "sensitivity", "frequency", "damping"

_TONES = 12
_PEAK_SHARE = 0.5
"""Of full scale, were all the tones to peak together."""
_LEAST_SAMPLES, _MOST_SAMPLES, _LEAST_CYCLES = 2000, 100_000, 6
_PULSE_RECORD_S = 5
_NO_PULSE = 0.5
"""Of the nominal pulse. A fit that finds less has found no geophone, however noisy the ground."""
_PULSE_BIAS = 0.001
"""What a pulse's fit may be out by with no noise, as seen on the bundled models. To this is added
the whole share of the record that the fit leaves, since ground noise is far from white."""


def measure_response(stand: Stand) -> Iterator[Measurement]:
    """Play tones from below the sensors' resonance to the top of the band, all at once."""
    profile = stand.profile
    low = min(channel.frequency_hz for channel in profile.channels) / 3
    low = min(max(low, stand.band_hz[0] / 4), stand.band_hz[1] / 10)
    samples = min(max(_LEAST_CYCLES / low * stand.rate, _LEAST_SAMPLES), _MOST_SAMPLES)
    duration = stand.seconds_for(samples / stand.rate)
    hertz = np.geomspace(max(low, 2 / duration), min(stand.band_hz[1], 0.4 * stand.rate), _TONES)
    nominal = np.array([profile.response(c).at(hertz) for c in profile.components])
    size = _PEAK_SHARE * profile.full_scale_counts / _TONES
    take = stand.take(motion_of(hertz, size / nominal), duration)
    for component, counts in zip(profile.components, take.counts, strict=True):
        found = fit_sines(counts, take.seconds, hertz)
        ratios = Sines(found.phasors / size, found.sigmas / size)
        stand.curves.append(Curve("response", component, hertz, 100 * (abs(ratios.phasors) - 1)))
        if np.median(abs(ratios.phasors)) < COVERAGE * np.median(ratios.sigmas):
            reason = "the tones are not in the record; is the sensor connected, and the rate right?"
            if take.clipped:
                reason = "the tones are not in the record, which clipped; check its offset and gain"
            yield unjudged("sensitivity", component, "failed", stand.limits["sensitivity"], reason)
        elif profile.channel(component).frequency_hz > hertz[-1]:
            reason = "the sensor resonates above the highest tone; put a faster rate first"
            for quantity in *FITTED, "response", "sample_timing":
                yield unjudged(quantity, component, "unmeasured", stand.limits[quantity], reason)
        else:
            yield from _fitted(stand, component, hertz, ratios, take)


def _fitted(
    stand: Stand, component: str, hertz: Floats, ratios: Sines, take: Take
) -> Iterator[Measurement]:
    """Explain the ratios to the nominal response by a gain, another geophone and a delay."""
    channel, limits = stand.profile.channel(component), stand.limits
    nominal = geophone(channel.frequency_hz, channel.damping).at(hertz)
    polarity = 1.0 if ratios.phasors[: _TONES // 2].real.sum() > 0 else -1.0

    def model(x: Floats) -> Phasors:
        gain, frequency, damping = np.exp(x[:3])
        sensor = geophone(frequency * channel.frequency_hz, damping * channel.damping).at(hertz)
        return polarity * gain * sensor / nominal * np.exp(-2j * np.pi * hertz * x[3] / stand.rate)

    def misfit(x: Floats) -> Floats:
        return ((model(x) - ratios.phasors) / ratios.sigmas).view(float)

    phases = np.unwrap(np.angle(polarity * ratios.phasors))
    start = [np.log(np.median(abs(ratios.phasors))), 0, 0, -phases[-1] / (2 * np.pi * hertz[-1])]
    best = least_squares(misfit, np.multiply(start, [1, 1, 1, stand.rate]), method="lm")
    excess = max(2 * best.cost / (len(best.fun) - len(best.x)), 1)
    doubts = COVERAGE * np.sqrt(excess * np.diag(np.linalg.pinv(best.jac.T @ best.jac)))
    shares = np.exp(best.x[:3]) * [polarity, 1, 1]
    clipped = "; the record clipped" * take.clipped
    yield from _sensor(stand, component, shares, doubts[:3] * abs(shares), clipped)
    left = 100 * abs(ratios.phasors / model(best.x) - 1)
    worst = int(left.argmax())
    blur = 100 * COVERAGE * ratios.sigmas[worst] / abs(model(best.x)[worst])
    note = f"at {hertz[worst]:.3g} Hz, of {_TONES} tones from {hertz[0]:.2g} to {hertz[-1]:.3g} Hz"
    yield judged("response", component, left[worst], blur, limits["response"], note + clipped)
    late, doubt = 1000 * best.x[3] / stand.rate, 1000 * (doubts[3] / stand.rate + take.blur_s)
    note = f"the motion appears {abs(best.x[3]):.2f} samples {'late' if late > 0 else 'early'}"
    yield judged("sample_timing", component, late, doubt, limits["sample_timing"], note)


def measure_pulse(stand: Stand) -> Iterator[Measurement]:
    """With no table, the unit's own calibration pulse stands for the ground."""
    record = stand.record(_PULSE_RECORD_S, Kind.CALIBRATION)
    for fit in fit_pulse(record, stand.profile):
        if not fit.trusted:
            reason = "no clear calibration pulse; check the geophone, or wait for quiet"
            outcome: Outcome = "failed" if fit.sensitivity_ratio < _NO_PULSE else "unmeasured"
            for quantity in FITTED:
                yield unjudged(quantity, fit.component, outcome, stand.limits[quantity], reason)
            continue
        nominal = stand.profile.channel(fit.component)
        resonance = fit.frequency_hz / nominal.frequency_hz, fit.damping / nominal.damping
        doubts = np.full(3, math.hypot(_PULSE_BIAS, fit.misfit_share))
        shares = np.array([fit.sensitivity_ratio, *resonance])
        yield from _sensor(stand, fit.component, shares, doubts, ", by the calibration pulse")


def _sensor(
    stand: Stand, component: str, shares: Floats, doubts: Floats, how: str = ""
) -> Iterator[Measurement]:
    """From the sensitivity, the natural frequency and the damping, each over the profile's."""
    channel = stand.profile.channel(component)
    counts = shares[0] * stand.profile.response(component).sensitivity
    notes = (
        f"{counts:.5g} counts per m/s{how}" + "; the polarity is reversed" * bool(counts < 0),
        f"{shares[1] * channel.frequency_hz:.4g} Hz{how}",
        f"{shares[2] * channel.damping:.3f} of critical{how}",
    )
    for quantity, share, doubt, note in zip(FITTED, shares, doubts, notes, strict=True):
        limit = stand.limits[quantity]
        yield judged(quantity, component, 100 * (share - 1), 100 * doubt, limit, note)
