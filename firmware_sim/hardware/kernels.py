"""The signal chain's compiled loops: analog filters, the gain-ranged converter, and resampling.

The filters are not approximated by digital ones. Their impulse response is a sum of damped
oscillations, ``h(t) = Re sum(r exp(p t))``, so each mode's state can be carried exactly from one
input sample to the next and read off at any instant between them. For an input that is band
limited on its grid, that is the analog filter's own output at the drifted sample times.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_sim.compiling import njit
from firmware_sim.words import HIGHEST, LOWEST, Counts

FRACTION_BITS = 4
"""The analog signal is held in sixteenths of a count."""
SCALE_BITS = 32
"""Gains and offsets are held in units of ``2**-32``."""
PHASES = 1024
"""A sample is read at the middle of one of so many parts of the grid's spacing."""

_RAIL = 2.0**30


@njit(cache=True, nogil=True)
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
    instants, level = np.empty(len(noise), np.uint64), np.empty(len(noise), np.float64)
    for k in range(len(noise)):
        instants[k], level[k] = np.uint64((first + step * k) * PHASES), noise[k]
    for mode in range(len(poles)):
        _add_mode(level, ground, poles[mode], residues[mode], instants)
    analog = np.empty(len(level), np.int32)
    for k in range(len(level)):
        analog[k] = np.rint(min(max(level[k] * 2**FRACTION_BITS, -_RAIL), _RAIL))
    return analog


@njit(cache=True, nogil=True, fastmath={"contract"})
def _add_mode(
    level: NDArray[np.float64],
    ground: NDArray[np.float32],
    pole: complex,
    residue: complex,
    instants: NDArray[np.uint64],
) -> None:
    """Add one mode's output at ``instants``, which count in ``1 / PHASES`` of the grid."""
    taps = np.empty(PHASES, np.complex128)
    tap, turn = residue * np.exp(pole * 0.5 / PHASES), np.exp(pole / PHASES)
    for phase in range(PHASES):
        taps[phase], tap = tap, tap * turn
    z1, z2, z3, z4 = np.exp(pole), np.exp(2 * pole), np.exp(3 * pole), np.exp(4 * pole)
    state, taken = 0j, 0
    for k in range(len(instants)):
        whole, phase = divmod(instants[k], np.uint64(PHASES))
        if np.int64(whole) - taken == 3:  # The usual stride, in one step instead of four
            a, b, c, d = ground[taken : taken + 4]
            real = z3.real * a + z2.real * b + z1.real * c + d
            state = z4 * state + complex(real, z3.imag * a + z2.imag * b + z1.imag * c)
            taken += 4
        while taken <= np.int64(whole):
            state = z1 * state + ground[taken]
            taken += 1
        level[k] += (taps[phase] * state).real


@njit(cache=True, nogil=True)
def convert(
    analog: Counts, gains: NDArray[np.int64], offsets: NDArray[np.int64], steps: NDArray[np.uint8]
) -> NDArray[np.int16]:
    """The converter's readings of one channel, with each sample at its own step of gain."""
    readings = np.empty(len(analog), np.int16)
    for k in range(len(analog)):
        level = (analog[k] * gains[steps[k]] + offsets[steps[k]]) >> SCALE_BITS
        readings[k] = min(max(level, LOWEST), HIGHEST)
    return readings


@njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})
def add_resampled(
    level: NDArray[np.float64],
    signal: NDArray[np.float64],
    table: NDArray[np.float64],
    first: float,
    step: float,
) -> None:
    """Add ``signal`` at positions ``first + step * k`` to ``level[k]``.

    Each row of ``table`` weights the samples around one fraction of the signal's spacing.
    """
    phases, taps = table.shape
    for k in range(len(level)):
        position = first + step * k
        whole = int(position)
        weights, near = table[int((position - whole) * phases)], signal[whole - taps // 2 + 1 :]
        total = 0.0
        for tap in range(taps):
            total += weights[tap] * near[tap]
        level[k] += total
