"""The fundamental Rayleigh mode of a column of ground, and the ground roll that it carries.

The mode is the lowest eigenvector of a mesh of thin layers (Lysmer, 1970). Its excitation follows
Aki and Richards (2002, sections 7.3 and 7.4), whose ``r1`` and ``r2`` are the motion along the
ground and into it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg
from scipy.interpolate import PchipInterpolator

from processing.arrays import Floats
from processing.earth.elastic import Materials
from processing.synthetics.far_field import FarField
from processing.synthetics.pulses import Pulses
from processing.synthetics.sources import Spectrum

_GROWTH = 1.12
"""Of each layer over the last. Speeds err by 1%, or up to 4% where they change fast."""
_SAMPLES_A_LAYER = 4
_DEEPEST = 14.0
"""Radians of the horizontal wave: the depth past which the mode does not move."""
_WAVENUMBER_STEP = 1.25
_FAINT = 1e-3
"""The share of its greatest spectral amplitude at which the wave is cut off."""
_PER_CYCLE = 6
"""Samples at that cut, and so some tens where the wave is strong."""
_MOST_SAMPLES = 2**17


@dataclass(frozen=True, eq=False)
class Mode:
    """How the mode travels, and how it moves the ground, at each of some ``frequencies``.

    Attributes
    ----------
    slowness, group_slowness : s/m.
    decay : of amplitude, in nepers a metre.
    along, down : motion of the surface, divided by ``sqrt(8 c U I1)``.
    dilatation : the like change of volume at a source's depth.
    """

    frequencies: Floats
    slowness: Floats
    group_slowness: Floats
    decay: Floats
    along: Floats
    down: Floats
    dilatation: Floats


def layer_depths(shortest: float, longest: float) -> Floats:
    """``(layers, samples)`` of metres at which to know the ground, for a range of wavelengths."""
    first, last = shortest / 40, longest * _DEEPEST / (2 * np.pi)
    count = int(np.log(1 + last / first * (_GROWTH - 1)) / np.log(_GROWTH)) + 1
    edges = first * (_GROWTH ** np.arange(count + 1) - 1) / (_GROWTH - 1)
    shares = (np.arange(_SAMPLES_A_LAYER) + 0.5) / _SAMPLES_A_LAYER
    return edges[:-1, np.newaxis] + np.diff(edges)[:, np.newaxis] * shares


def fundamental_mode(depths: Floats, ground: Materials, frequencies: Floats, depth: float) -> Mode:
    """The mode of ``ground`` that is known at ``layer_depths``, for a source ``depth`` m down."""
    thickness, middle = _SAMPLES_A_LAYER * (depths[:, 1] - depths[:, 0]), depths.mean(axis=1)
    rigidity, modulus = (
        1 / np.mean(1 / (ground.density * v**2), 1) for v in (ground.vs, ground.vp)
    )
    layers = np.array([thickness, ground.density.mean(axis=1), rigidity, modulus])
    loss = np.mean(1 / ground.qs, axis=1)
    rows: list[list[float]] = []
    wavenumber = 2 * np.pi * frequencies[-1] / (0.85 * ground.vs.min())
    while not rows or rows[-1][0] > frequencies[0]:
        count = np.searchsorted(middle, _DEEPEST / wavenumber)
        omega, group, motion, dilatation, energy = _solve(wavenumber, *layers[:, :count])
        decay = omega / (2 * group) * np.average(loss[:count], weights=energy)
        scale = (4 * group * omega / wavenumber) ** -0.5  # the mode comes with 2 I1 = 1
        moves = scale * np.array([*motion, np.interp(depth, middle[:count], dilatation, right=0)])
        if not rows or omega / (2 * np.pi) < rows[-1][0]:
            rows.append([omega / (2 * np.pi), wavenumber / omega, 1 / group, decay, *moves])
        wavenumber /= _WAVENUMBER_STEP
    table = np.array(rows[::-1])
    curves = PchipInterpolator(np.log(table[:, 0]), table[:, 1:])(np.log(frequencies))
    return Mode(frequencies, *curves.T)


def _solve(
    k: float, thickness: Floats, density: Floats, rigidity: Floats, modulus: Floats
) -> tuple[float, float, Floats, Floats, Floats]:
    """Angular frequency, group velocity, surface motion, and each layer's dilatation and energy."""
    # Strain at the middle of a layer, from (r1, r2) at its top and then at its base: stretch
    # along the ground, stretch into it, and shear. It is linear in k.
    by_k = np.array([[0.5, 0, 0.5, 0], [0, 0, 0, 0], [0, -0.5, 0, -0.5]])
    by_z = np.array([[0, 0, 0, 0], [0, -1, 0, 1], [-1, 0, 1, 0]])
    strain = k * by_k + by_z / thickness[:, np.newaxis, np.newaxis]
    elastic = np.zeros((len(thickness), 3, 3))
    elastic[:, 0, 0] = elastic[:, 1, 1] = modulus * thickness
    elastic[:, 0, 1] = elastic[:, 1, 0] = (modulus - 2 * rigidity) * thickness
    elastic[:, 2, 2] = rigidity * thickness
    stress = elastic @ strain
    unknowns = 2 * np.arange(len(thickness))[:, np.newaxis] + np.arange(4)
    weight = np.repeat(np.convolve(density * thickness, [0.5, 0.5]), 2) ** -0.5
    stiffness = strain.transpose(0, 2, 1) @ stress
    stiffness *= weight[unknowns][:, np.newaxis] * weight[unknowns][..., np.newaxis]
    banded = np.zeros((4, len(weight)))
    for row, column in zip(*np.tril_indices(4), strict=True):
        banded[row - column, unknowns[:, column]] += stiffness[:, row, column]
    banded = banded[:, :-2]  # the base is held still, or it would carry a wave of its own
    (square,) = linalg.eigvals_banded(banded, True, select="i", select_range=(0, 0))
    banded[0] -= 0.9999 * square
    factor, vector = linalg.cholesky_banded(banded, lower=True), np.ones(len(weight) - 2)
    for _ in range(2):  # inverse iteration
        vector = linalg.cho_solve_banded((factor, True), vector, check_finite=False)
    vector *= np.sign(vector[1::2].sum()) / np.linalg.norm(vector)
    motion = np.append(vector, [0, 0]) * weight
    own = motion[unknowns][..., np.newaxis]
    strains, stresses = (strain @ own)[..., 0], (stress @ own)[..., 0]
    omega = float(np.sqrt(square))
    group = max(float(np.sum(stresses * (by_k @ own)[..., 0])) / omega, 0.05 * omega / k)
    return omega, group, motion[:2], strains[:, :2].sum(axis=1), np.sum(strains * stresses, 1)


def ground_roll(
    far: FarField, mode: Mode, excitation: Floats, distance: float, first: float = 0.0
) -> Pulses:
    """The wave's ground velocity at a ``distance`` in metres: upward, then away from the source.

    ``mode`` holds the slownesses and decay of the whole path, and the motion under the station.
    ``excitation`` is the mode's ``down`` under a force, or its ``dilatation`` at a charge.
    Nothing moves before the ``first`` arrival, in seconds.
    """
    known = mode.frequencies
    # Within a radian of the source the far field's spreading would be too great.
    radians = np.hypot(2 * np.pi * known * mode.slowness * distance, 0.5)
    carried = excitation * np.sqrt(2 / (np.pi * radians)) * np.exp(-mode.decay * distance)
    carried *= np.clip(np.log(known / known[0]), 0, 1) * np.clip(np.log(known[-1] / known), 0, 1)
    size = np.abs(carried * _velocity(far, known)) * np.hypot(mode.along, mode.down)
    heard = size >= _FAINT * size.max()
    early = distance * mode.slowness[heard].min()
    start = max(early / 1.3, first)
    period = 1 / known[size.argmax()]
    end = (
        max(1.1 * distance * mode.group_slowness[heard].max(), start)
        + 5 * period
        + 5 / far.frequency
    )
    rate = _PER_CYCLE * float(known[heard][-1])
    count = fft.next_fast_len(int(min(1.2 * (end - start) * rate, _MOST_SAMPLES)) + 16)
    frequencies = np.arange(count // _PER_CYCLE + 1) * (rate / count)
    slowness, down, along = (
        np.interp(frequencies, known, curve)
        for curve in (mode.slowness, carried * mode.down, carried * mode.along)
    )
    phase = 2 * np.pi * frequencies * (start - slowness * distance) - np.pi / 4
    wave = _velocity(far, frequencies) * far.echoes(frequencies) * np.exp(1j * phase)
    samples = 2 * rate * fft.ifft(np.array([-wave * down, 1j * wave * along], np.complex64), count)
    # One mode alone is not causal: the body waves that it lacks would cancel its forerunner.
    times = start + np.arange(count) / rate
    corners = [start, max(early, start + period / 4), min(end, times[-2]), times[-1]]
    return Pulses(
        samples * np.interp(times, corners, [0, 1, 1, 0]).astype(np.float32), rate, -start
    )


def _velocity(far: FarField, frequencies: Floats) -> Spectrum:
    """The spectrum of the source's rate of change."""
    s = 2j * np.pi * frequencies
    return far.source.transform(s) * (s if far.source.kind == "force" else 1)
