"""A geophone's natural frequency and damping, from its answer to a pulse of current."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from firmware_sim.board import PULSE_M_S2, PULSE_S
from firmware_sim.profile import Profile
from firmware_sim.records import Kind, Record
from firmware_sim.response import geophone

_MOST_MISFIT = 0.1


@dataclass(frozen=True)
class Calibration:
    """One channel's sensor as measured."""

    component: str
    frequency_hz: float
    damping: float
    sensitivity_ratio: float
    """The sensitivity over the profile's."""
    misfit_share: float
    """The RMS of what the fit leaves, as a fraction of the record's."""

    @property
    def trusted(self) -> bool:
        """False for an unplugged sensor, or ground so noisy that it hides the pulse."""
        return self.misfit_share < _MOST_MISFIT


def fit_pulse(record: Record, profile: Profile) -> list[Calibration]:
    """Fit each channel of a calibration record, taking the electronics to be as in the profile."""
    if record.kind is not Kind.CALIBRATION or record.counts.shape[1] <= record.rate * PULSE_S[1]:
        raise ValueError("this is not a calibration record that outlasts its pulse")
    return [
        _fit(counts.astype(float), int(record.rate), profile, component)
        for component, counts in zip(profile.components, record.counts, strict=True)
    ]


def _fit(counts: NDArray[np.float64], rate: int, profile: Profile, component: str) -> Calibration:
    counts = counts - counts[: max(rate * PULSE_S[0] // 2, 1)].mean()  # The amplifier's offset
    size = 2 * len(counts)
    frequencies = np.fft.rfftfreq(size, 1 / rate)[1:]
    s = 2j * np.pi * frequencies
    velocity = PULSE_M_S2 * (np.exp(-s * PULSE_S[0]) - np.exp(-s * PULSE_S[1])) / s**2
    drive = rate * velocity * profile.electronics(component, rate).at(frequencies)

    def misfit(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        frequency, damping, sensitivity = np.exp(logs)
        spectrum = sensitivity * drive * geophone(frequency, damping).at(frequencies)
        return np.fft.irfft(np.r_[0, spectrum], size)[: len(counts)] - counts

    nominal = profile.channel(component)
    start = np.log([nominal.frequency_hz, nominal.damping, 1])
    best = least_squares(misfit, start, bounds=(start - 3, start + 3), max_nfev=60)
    frequency, damping, sensitivity = np.exp(best.x).tolist()
    left = float(np.linalg.norm(best.fun) / max(float(np.linalg.norm(counts)), 1))
    return Calibration(component, frequency, damping, sensitivity, left)
