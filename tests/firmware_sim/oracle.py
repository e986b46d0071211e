"""The signal chain in plain SciPy and NumPy, by another method than the compiled one.

SciPy designs the filters, an FFT applies them, a cubic spline finds the samples, and the converter
works in floating point. Only the unit's random draws are shared with the code under test.
"""

import numpy as np
from scipy import fft, interpolate, signal

from firmware_sim.hardware.chance import Stream, generator


def analog_chain(front_end, channel):
    """Zeros, poles and gain from the profile's numbers and this unit's sensor."""
    profile, stage = front_end.profile, front_end.profile.amplifier
    frequency, damping = front_end.sensor(channel)
    omega = 2 * np.pi * frequency
    parts = [
        signal.tf2zpk([1, 0, 0], [1, 2 * damping * omega, omega**2]),
        signal.butter(stage.highpass_order, 2 * np.pi * stage.highpass_hz, "high", True, "zpk"),
        signal.butter(stage.lowpass_order, 2 * np.pi * stage.lowpass_hz, "low", True, "zpk"),
        signal.bessel(stage.bessel_order, 2 * np.pi * stage.bessel_hz, "low", True, "zpk", "mag"),
    ]
    zeros, poles, gains = zip(*parts, strict=True)
    sensitivity = front_end.response(channel, profile.sample_rate).sensitivity
    return np.concatenate(zeros), np.concatenate(poles), sensitivity * np.prod(gains)


def filter_exactly(ground, grid, chain, times):
    size = fft.next_fast_len(len(ground) + 6 * grid, real=True)
    _, response = signal.freqs_zpk(*chain, 2 * np.pi * fft.rfftfreq(size, 1 / grid))
    filtered = fft.irfft(fft.rfft(ground.astype(float), size) * response, size)[: len(ground)]
    return interpolate.CubicSpline(np.arange(len(ground)) / grid, filtered)(times)


def filter_roughly(ground, grid, chain, times):
    """The quickest plain way. The bilinear transform and straight lines cost it some per cent."""
    sections = signal.zpk2sos(*signal.bilinear_zpk(*chain, grid))
    return np.interp(times, np.arange(len(ground)) / grid, signal.sosfilt(sections, ground))


def digitise(front_end, chain, capture, ground, start_ns, unit, apply=filter_exactly):
    """Counts, and the size of the converter's step, for the first channel of ``unit``."""
    times = (capture.true_start_ns - start_ns) / 1e9 + np.arange(capture.count) / capture.true_rate
    chance = generator(*unit, Stream.NOISE, capture.recorder_start_ns)
    noise = chance.standard_normal(capture.count, np.float32)
    level = apply(ground, 4 * capture.rate, chain, times)
    level += front_end.profile.amplifier.noise_counts * noise
    gains, offsets = front_end.gains[0] / 2**28, front_end.offsets[0] / 2**32 - 0.5

    def convert(step):
        return np.clip(np.rint(level * gains[step] + offsets[step]), -2048, 2047)

    top = len(gains) - 1
    step = np.clip(np.floor(np.log2(1950 / (np.abs(convert(0)) + 0.5))), 0, top).astype(int)
    return convert(step) * 2.0 ** (top - step), 2.0 ** (top - step)
