"""The two compiled loops of the signal chain: the analog filters, and the gain-ranged converter.

The filters are not approximated by digital ones. Their impulse response is a sum of damped
oscillations, ``h(t) = Re sum(r exp(p t))``, so each mode's state can be carried exactly from one
input sample to the next and read off at any instant between them. For an input that is band
limited on its grid, that is the analog filter's own output at the drifted sample times.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from firmware_sim.words import HIGHEST, LOWEST, Counts, Words

FRACTION_BITS = 4
"""The analog signal is held in sixteenths of a count."""
SCALE_BITS = 32
"""Gains and offsets are held in units of ``2**-32``."""

_PHASES = 1024
_RAIL = 2.0**30


@njit(cache=True, nogil=True, fastmath=True)
def filter_and_sample(
    ground: NDArray[np.float32],
    poles: NDArray[np.complex128],
    residues: NDArray[np.complex128],
    first: float,
    step: float,
    noise: NDArray[np.float32],
) -> Counts:
    """The filtered ``ground`` at positions ``first + step * k`` on its grid, plus ``noise[k]``.

    ``poles`` and ``residues`` take the grid's spacing as their unit of time.
    """
    modes = len(poles)
    decay = np.exp(poles)
    tap = np.empty((_PHASES, modes), np.complex128)
    tap[0] = residues * np.exp(poles * 0.5 / _PHASES)
    turn = np.exp(poles / _PHASES)
    for phase in range(1, _PHASES):
        for m in range(modes):
            tap[phase, m] = tap[phase - 1, m] * turn[m]
    decay2, decay3, decay4 = decay**2, decay**3, decay**4

    state = np.zeros(modes, np.complex128)
    analog = np.empty(len(noise), np.int32)
    taken = 0
    for k in range(len(noise)):
        position = first + step * k
        needed = int(position) + 1
        while needed - taken >= 4:  # Four at once: the usual stride, and a shorter dependency chain
            a, b, c, d = ground[taken], ground[taken + 1], ground[taken + 2], ground[taken + 3]
            for m in range(modes):
                real = decay3[m].real * a + decay2[m].real * b + decay[m].real * c + d
                imag = decay3[m].imag * a + decay2[m].imag * b + decay[m].imag * c
                state[m] = decay4[m] * state[m] + complex(real, imag)
            taken += 4
        while taken < needed:
            for m in range(modes):
                state[m] = decay[m] * state[m] + ground[taken]
            taken += 1
        phase = int((position - int(position)) * _PHASES)
        level = np.float64(noise[k])
        for m in range(modes):
            level += (tap[phase, m] * state[m]).real
        analog[k] = np.rint(min(max(level * 2**FRACTION_BITS, -_RAIL), _RAIL))
    return analog


@njit(cache=True, nogil=True)
def convert(
    analog: Counts, gains: NDArray[np.int64], offsets: NDArray[np.int64], rule: NDArray[np.uint8]
) -> Words:
    """Sample words, from two conversions each: at unit gain, then at the gain the rule chooses."""
    words = np.empty(len(analog), np.uint16)
    gain = 0
    for k in range(len(analog)):
        coarse = min(max((analog[k] * gains[0] + offsets[0]) >> SCALE_BITS, LOWEST), HIGHEST)
        gain = rule[gain, coarse - LOWEST]
        fine = min(max((analog[k] * gains[gain] + offsets[gain]) >> SCALE_BITS, LOWEST), HIGHEST)
        words[k] = (len(gains) - 1 - gain) << 12 | fine & 0xFFF
    return words
