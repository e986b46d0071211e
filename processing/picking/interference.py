"""What the cable picks up beside the ground's motion: spikes, hum, the trigger, a common noise.

They are subtracted, not filtered, since a notch would ring after every arrival. Traces that show
none are left as they are. Times are in seconds after the shot.
"""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Integers
from processing.compiling import njit

_PULSE_DELAY, _PULSE_LENGTH = 0.003, 0.012  # within which a trigger's pulse begins, and ends
_WITNESSES, _FEWEST_QUIET = 5, 24  # traces and samples that a common noise is judged from
_SPIKE = 2.0  # times that range: about six standard deviations of white noise
_MAINS = (50.0, 60.0)
_HARMONICS = (1, 3)
_DRIFTS = np.linspace(-0.2, 0.2, 9)  # Hz
_HUM_REACH = 0.5  # either side of the shot; farther off, the hum's phase has wandered


@njit(cache=True, nogil=True)
def remove_spikes(data: Floats) -> None:
    """Bridge, in place, each lone sample that is far outside the range of the eight around it."""
    for trace in data:
        for i in range(4, len(trace) - 4):
            between = (trace[i - 1] + trace[i + 1]) / 2
            limit = abs(trace[i] - between) / _SPIKE
            if abs(trace[i + 2] - trace[i - 1]) < limit:
                low = high = between
                for j in range(1, 5):
                    low = min(low, trace[i - j], trace[i + j])
                    high = max(high, trace[i - j], trace[i + j])
                if high - low < limit:
                    trace[i] = between


def subtract_hum(data: Floats, times: Floats) -> None:
    """Take steady tones out of ``data``, in place. The quietest cycles have most say in the fit."""
    dt, near = times[1] - times[0], np.flatnonzero(np.abs(times) < _HUM_REACH)
    for mains in _MAINS:
        size = round(1 / mains / dt)
        if size < 8 or len(near) < 4 * size:
            continue
        cycles = near[: len(near) // size * size].reshape(-1, size)
        for harmonic in _HARMONICS:
            amplitudes, rest = _each_cycle(data[:, cycles], times[cycles], harmonic * mains)
            turns = np.exp(-2j * np.pi * harmonic * np.outer(_DRIFTS, times[cycles].mean(axis=1)))
            tones, gains = _steady(amplitudes * turns[:, None], rest)
            best = gains.sum(axis=1).argmax()
            humming = gains[best] > 4
            wave = np.exp(2j * np.pi * harmonic * (mains + _DRIFTS[best]) * times)
            data[humming] -= np.outer(tones[best, humming], wave).real


def quell_trigger_pulse(data: Floats, times: Floats) -> None:
    """Clip down to the noise, in place, a brief burst that most traces share at the shot."""
    near = np.flatnonzero(np.abs(times[:-1]) < 2 * _PULSE_LENGTH)
    if len(near) < 16 or len(data) < 4:
        return
    steps = np.abs(data[:, near + 1] - data[:, near])
    usual = np.quantile(steps, 0.4, axis=1, keepdims=True) + 1e-6 * steps.max() + 1e-30
    stir = np.quantile(steps / usual, 0.6, axis=0)
    begun = np.flatnonzero((stir > 6) & (np.abs(times[near]) < _PULSE_DELAY))
    calm = np.flatnonzero(np.convolve(stir < 2.5, np.ones(4), "valid") == 4)
    if not len(begun) or not (calm > begun[0]).any():
        return
    first, last = max(near[begun[0]] - 1, 0), near[calm[calm > begun[0]][0]]
    if times[last] < _PULSE_LENGTH:  # an arrival would not have died away
        # A blank would make the return of the noise look like an onset.
        after = data[:, last : near[-1] + 1][:, : max(last - first, 16)]
        level, leeway = after.mean(axis=1, keepdims=True), after.std(axis=1, keepdims=True)
        data[:, first:last] = data[:, first:last].clip(level - leeway, level + leeway)


def subtract_common_noise(data: Floats, times: Floats, outward: Integers) -> None:
    """Take out, in place, a noise that most channels have at once.

    It is read from the farthest traces, which the shot reaches last, and which keep theirs.
    """
    quiet = slice(0, max(int(np.searchsorted(times, 0)), _FEWEST_QUIET))
    if len(data) < 2 * _WITNESSES:
        return
    others, common = outward[:-_WITNESSES], np.median(data[outward[-_WITNESSES:]], axis=0)
    # Any two slow drifts are alike, so it is the changes that are compared.
    theirs, its = np.diff(data[others, quiet]), np.diff(common[quiet])
    gains = theirs @ its / (its @ its + 1e-300)
    shares = gains**2 * (its @ its) / (np.square(theirs).sum(axis=1) + 1e-300)
    if np.median(shares) > 0.6:
        data[others] -= np.outer(gains * (shares > 0.3), common)


def _each_cycle(
    blocks: Floats, times: Floats, frequency: float
) -> tuple[NDArray[np.complex128], Floats]:
    """A tone's complex amplitude in each block of each trace, and twice the power left over."""
    blocks = blocks - blocks.mean(axis=2, keepdims=True)
    phases = 2 * np.pi * frequency * times
    basis = np.stack([np.cos(phases), -np.sin(phases)], axis=2)
    parts = np.einsum("cps,tcs->tcp", np.linalg.pinv(basis), blocks)
    rest = blocks - np.einsum("csp,tcp->tcs", basis, parts)
    return parts[..., 0] + 1j * parts[..., 1], 2 * np.mean(rest**2, axis=2) + 1e-30


def _steady(
    amplitudes: NDArray[np.complex128], rest: Floats
) -> tuple[NDArray[np.complex128], Floats]:
    """The one amplitude that best fits all the cycles, and the log of the power that it removes."""
    before = after = rest + np.abs(amplitudes) ** 2
    for _ in range(4):
        tones = (amplitudes / after).sum(axis=-1) / (1 / after).sum(axis=-1)
        after = rest + np.abs(amplitudes - tones[..., None]) ** 2
    gains = np.log(before / after)
    # Any one cycle can be fitted, so the best is not counted.
    return tones, gains.sum(axis=-1) - gains.max(axis=-1)
