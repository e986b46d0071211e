"""The source wavelet, of any phase, from the traces themselves (Ulrych 1971; Boland 1989).

A trace is the wavelet convolved with a train of arrivals. The logarithm of its spectrum is their
sum, and in the transform of that, the complex cepstrum, the wavelet lies near zero quefrency and
each later arrival at its delay.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from processing.arrays import Floats
from processing.errors import InputError
from processing.gather import Gather
from processing.traces.samples import finite_samples

# The first three are in lengths of the wavelet.
_LEAD = 0.05
"""Kept before the onset, in case it was picked late."""
_SEGMENT = 4
_PADDED = 32
"""Unwrapping needs a spectrum so finely sampled that its phase never steps by half a turn."""
_SHORTEST = 8
_SIGNIFICANT = 0.3
"""The share of the strongest signal that the first one must reach."""


def extract_wavelets(
    gather: Gather,
    length: float,
    *,
    onsets: ArrayLike | None = None,
    lifter: float = 0.3,
    damping: float = 3.0,
) -> Gather:
    """Each trace's wavelet, with a peak of 1 and its onset at time 0. Do not bandpass first.

    Parameters
    ----------
    length : seconds that the wavelet lasts.
    onsets : seconds from the shot to a clear arrival on each trace, such as its first break, or
        NaN to pass the trace over. By default the first significant signal is found.
    lifter : the quefrencies kept, in lengths. Arrivals closer than this join the wavelet.
    damping : each trace is weighted by ``exp(-damping * t / length)``, which makes the train of
        arrivals minimum-phase and so keeps it out of the wavelet's phase.
    """
    count = gather.data.shape[1]
    if not _SHORTEST * gather.dt <= length <= count * gather.dt:
        raise InputError(
            f"the wavelet is {length:g} s long; give between {_SHORTEST * gather.dt:g} s "
            f"and the record's {count * gather.dt:g} s"
        )
    if not (0 < lifter <= _SEGMENT and 0 <= damping <= 10):
        raise InputError(f"give a lifter above 0 and up to {_SEGMENT}, and a damping from 0 to 10")
    if onsets is not None and np.shape(onsets) not in ((), (len(gather),)):
        raise InputError(f"there are {np.size(onsets)} onsets; give one, or one for each trace")
    data = finite_samples(gather)
    data -= np.median(data, axis=1, keepdims=True)
    size = round(length / gather.dt)
    lead = max(round(_LEAD * size), 1)
    if onsets is None:
        firsts = np.array([_first_signal(trace) for trace in data])
    else:
        firsts = np.round((np.broadcast_to(np.array(onsets), len(data)) - gather.start) / gather.dt)
    wavelets = np.zeros((len(data), lead + size))
    for row in np.flatnonzero(gather.live & (firsts >= 0) & (firsts < count)):
        segment = np.pad(data[row], (lead, _SEGMENT * size))[int(firsts[row]) :][: _SEGMENT * size]
        weights = np.exp(-damping * np.arange(len(segment)) / size)
        if segment.any():
            smooth = _liftered(
                segment * weights * _fade(len(segment)), max(round(lifter * size), 1)
            )
            wavelet = (smooth / weights)[: lead + size] * _fade(lead + size)
            wavelets[row] = wavelet / np.abs(wavelet).max()
    extracted = gather.with_data(wavelets, f"homomorphic wavelet, {length:g} s")
    return replace(extracted, start=-lead * gather.dt, live=np.ptp(wavelets, axis=1) > 0, units="1")


def stack_wavelets(wavelets: Gather) -> Gather:
    """One wavelet from the live ones: their mean, once matched in lag and polarity.

    Its onset is the median of theirs, so that no single late pick shifts it.
    """
    data = finite_samples(wavelets)[wavelets.live]
    data = data[data.any(axis=1)]
    if not len(data):
        name = wavelets.file or f"shot {wavelets.shot}"
        raise InputError(f"{name}: no trace gave a wavelet; check the onsets and the live traces")
    data /= np.linalg.norm(data, axis=1, keepdims=True)
    size = data.shape[1]
    stack = data[np.argmax(np.abs(data @ data.T).sum(axis=1))]  # the most typical
    for _ in range(3):
        matches = signal.fftconvolve(data, stack[None, ::-1], axes=1)
        best = np.abs(matches).argmax(axis=1)
        signs = np.sign(matches[np.arange(len(data)), best])
        signs *= np.sign(signs.sum()) or 1
        starts = size + best - round(np.median(best))
        padded = np.pad(data, ((0, 0), (size, size)))
        stack = signs @ np.take_along_axis(padded, starts[:, None] + np.arange(size), axis=1)
    one = wavelets.select([np.argmax(wavelets.live)])
    return one.with_data(stack[None] / np.abs(stack).max(), f"stack of {len(data)}")


def _liftered(segment: Floats, quefrencies: int) -> Floats:
    """The part of a signal whose complex cepstrum lies within some samples of zero."""
    size = 2 * fft.next_fast_len(len(segment) * _PADDED // _SEGMENT // 2, real=True)
    spectrum = fft.rfft(segment, size)
    amplitude = np.abs(spectrum)
    phase = np.unwrap(np.angle(spectrum))
    # The sign and a whole-sample delay have no cepstrum: they are set aside, and put back after.
    linear = np.linspace(phase[0], phase[-1], len(phase))
    cepstrum = fft.irfft(np.log(amplitude + 1e-9 * amplitude.max()) + 1j * (phase - linear))
    cepstrum[quefrencies + 1 : -quefrencies] = 0
    return fft.irfft(np.exp(fft.rfft(cepstrum) + 1j * linear))[: len(segment)]


def _fade(length: int) -> Floats:
    """Ones that fall to zero over the last third."""
    return signal.windows.tukey(2 * length, 1 / 3)[length:]


def _first_signal(trace: Floats) -> int:
    """The onset in the first window, a dominant period long, that is louder than the trace."""
    power = np.abs(fft.rfft(trace)[1:]) ** 2
    if not power.any():
        return -1
    cycles = 1 + np.searchsorted(np.cumsum(power), power.sum() / 2)
    period = max(round(len(trace) / cycles), 2)
    energy = np.append(0, np.cumsum(trace**2))
    windows = (energy[period:] - energy[:-period]) / period
    loud = windows >= max(np.mean(trace**2), _SIGNIFICANT**2 * windows.max())
    start = int(np.argmax(loud))
    swings = np.abs(trace[start : start + 2 * period])
    return max(start + int(np.argmax(swings >= _SIGNIFICANT * swings.max())) - period // 8, 0)
