"""Short waveforms, and their sum on a trace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.synthetics.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Pulses:
    """Waveforms as analytic signals, so that a complex amplitude can turn their phase.

    Attributes
    ----------
    samples : (pulses, samples) each waveform plus ``1j`` times its Hilbert transform.
    rate : samples per second.
    lead : seconds from the first sample to the instant that is laid on an arrival's time.
    """

    samples: NDArray[np.complex64]
    rate: float
    lead: float

    @classmethod
    def from_spectra(cls, spectra: ArrayLike, rate: float) -> "Pulses":
        """The waveforms whose Fourier transforms, from 0 Hz to Nyquist, are the rows given."""
        positive = np.atleast_2d(spectra)
        samples = 2 * rate * np.fft.ifft(positive, 2 * (positive.shape[1] - 1))
        return cls(samples.astype(np.complex64), rate, 0.0)


def add_pulses(
    trace: Floats,
    timeline: Timeline,
    pulses: Pulses,
    which: Integers | Sequence[int],
    times: ArrayLike,
    amplitudes: ArrayLike,
    not_before: float = -np.inf,
) -> None:
    """Add the real part of ``amplitudes[i] * pulses[which[i]]`` at each of the ``times``.

    A pulse whose phase is turned starts early, which ray theory allows and nature does not;
    its forerunner is faded in from ``not_before``, the time of the first arrival.
    """
    rows = np.clip(np.asarray(which, np.int64), 0, len(pulses.samples) - 1)
    starts = (np.asarray(times, float) - pulses.lead - timeline.start) * timeline.rate
    scales = np.asarray(amplitudes, np.complex64)
    if not rows.shape == starts.shape == scales.shape:
        raise ValueError("give one pulse, one time and one amplitude for each arrival")
    first = max((not_before - timeline.start) * timeline.rate, -1e18)
    step, lead = pulses.rate / timeline.rate, pulses.lead * timeline.rate
    _add(trace, pulses.samples, rows, starts, scales, step, lead, first)


@njit(cache=True, nogil=True, fastmath=True)
def _add(
    trace: Floats,
    bank: NDArray[np.complex64],
    rows: Integers,
    starts: Floats,
    scales: NDArray[np.complex64],
    step: float,
    lead: float,
    first: float,
) -> None:
    span = (bank.shape[1] - 2) / step
    for arrival in range(len(rows)):
        pulse, start, scale = bank[rows[arrival]], starts[arrival], scales[arrival]
        for i in range(int(np.ceil(max(start, first, 0.0))), int(min(start + span, len(trace)))):
            at = (i - start) * step
            k = int(at)
            near, far = (scale * pulse[k]).real, (scale * pulse[k + 1]).real
            fade = ((i - first) / (start + lead - first)) ** 2 if i < start + lead else 1.0
            trace[i] += fade * (near + (at - k) * (far - near))
