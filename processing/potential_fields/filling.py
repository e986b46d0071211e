"""A smooth surface through a map's blanks, so that a transform finds no step to ring at.

The surface has least curvature, under tension (Smith and Wessel 1990), and wraps round as the
transform does. Each level of a pyramid solves only for the blanks near data, and takes the rest
from the level above it, so the cost follows the length of the data's edge and not the area.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import cg

from processing.arrays import Flags, Floats

_BAND = 8
"""Nodes from the data within which a level solves for itself."""
_TENSION = 0.03
"""Slopes carry on for about 1 / sqrt of this many nodes before they level off."""
_MOST_ITERATIONS = 400


def fill_blanks(values: Floats) -> Floats:
    """``values`` with every NaN replaced. At least one must be known."""
    blank = np.isnan(values)
    if not blank.any():
        return values
    far = ~ndimage.maximum_filter(~blank, 2 * _BAND + 1, mode="wrap")
    if far.any():
        guess = _doubled(fill_blanks(_halved(values)), values.shape)
    else:
        guess = np.full(values.shape, np.nanmean(values))
    return _relaxed(np.where(blank, guess, values), blank & ~far)


def _halved(values: Floats) -> Floats:
    """The mean of what is known in each block of four."""
    even = np.pad(values, [(0, size % 2) for size in values.shape], constant_values=np.nan)
    corners = [even[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    count = np.sum([np.isfinite(corner) for corner in corners], axis=0)
    total = np.sum([np.where(np.isnan(corner), 0, corner) for corner in corners], axis=0)
    return total / np.where(count, count, np.nan)


def _doubled(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Twice as many nodes each way, by cutting corners (Chaikin 1974)."""
    for size in shape:
        before, after = (0.75 * values + 0.25 * np.roll(values, side, 0) for side in (1, -1))
        values = np.stack([before, after], axis=1).reshape(-1, values.shape[1])[:size].T
    return values


def _relaxed(values: Floats, free: Flags) -> Floats:
    """Move the free nodes so as to minimise squared curvature plus tension times squared slope."""
    touched = np.flatnonzero(ndimage.maximum_filter(free, 3, mode="wrap"))
    unknown = np.flatnonzero(free)
    laplacian = _laplacian(touched, values.shape)
    own = laplacian[:, unknown]
    rows = np.searchsorted(touched, unknown)
    flat = values.flatten()
    curvature = laplacian @ flat
    stiffness = (own.T @ own + _TENSION * own[rows]).tocsr()
    force = own.T @ curvature + _TENSION * curvature[rows]
    flat[unknown] -= cg(stiffness, force, rtol=1e-5, maxiter=_MOST_ITERATIONS)[0]
    return flat.reshape(values.shape)


def _laplacian(nodes: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    """The rows, for some nodes, of minus the five-point Laplacian on a torus."""
    row, column = np.unravel_index(nodes, shape)
    steps = ((0, 0), (1, 0), (-1, 0), (0, 1), (0, -1))
    stencil = [np.ravel_multi_index((row + i, column + j), shape, mode="wrap") for i, j in steps]
    weights = np.tile([4.0, -1, -1, -1, -1], len(nodes))
    starts = len(steps) * np.arange(len(nodes) + 1)
    return sparse.csr_array(
        (weights, np.column_stack(stencil).ravel(), starts), (len(nodes), shape[0] * shape[1])
    )
