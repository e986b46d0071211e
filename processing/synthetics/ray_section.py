"""Noise-free seismograms: one wavelet for each ray."""

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError
from processing.rays import Arrivals
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import Timeline
from processing.synthetics.wavelets import Wavelet

COMPONENTS = ("vertical", "radial", "transverse")

_PER_CYCLE, _SAMPLES, _LEAD = 64, 2048, 512
"""Each pulse is drawn finely, for 8 periods before its arrival and 24 after."""


def ray_seismograms(
    arrivals: Arrivals,
    receivers: int,
    wavelet: Wavelet,
    timeline: Timeline,
    *,
    component: str = "vertical",
    attenuate: bool = True,
) -> Floats:
    """``(receivers, samples)`` of ground motion for a source of amplitude 1 at 1 m.

    Attenuation comes with its dispersion (Futterman, 1962); a ray's time holds at the wavelet's
    dominant frequency.
    """
    if component not in COMPONENTS:
        raise InputError(f"there is no component {component!r}; choose {', '.join(COMPONENTS)}")
    rate = _PER_CYCLE * wavelet.frequency
    spectrum = np.fft.rfft(wavelet((np.arange(_SAMPLES) - _LEAD) / rate)) / rate
    frequencies = np.fft.rfftfreq(_SAMPLES, 1 / rate)
    spread = np.log(np.maximum(frequencies / wavelet.frequency, 1e-9))
    per_t_star = frequencies * (2j * spread - np.pi) * attenuate
    data = np.zeros((receivers, timeline.count))
    for receiver in np.unique(arrivals.receiver):
        own = arrivals.select(arrivals.receiver == receiver)
        pulses = Pulses.from_spectra(spectrum * np.exp(np.outer(own.t_star, per_t_star)), rate)
        starts, sizes = own.time - _LEAD / rate, getattr(own, component)
        add_pulses(data[receiver], timeline, pulses, np.arange(len(own)), starts, sizes)
    return data
