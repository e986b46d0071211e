"""The constraints of Zelt and Barton (1998), without a matrix.

On a regular mesh whose edges reflect, cosines are the eigenvectors of every second difference. So
in terms of a model's cosine transform, the sum of squares of all its constraint rows (horizontal
Laplacian, vertical second difference, smallness) is a weighted sum of squared coefficients.
"""

import numpy as np
from scipy import fft

from processing.arrays import Floats


def to_cosines(values: Floats) -> Floats:
    return fft.dctn(values, norm="ortho")


def from_cosines(coefficients: Floats) -> Floats:
    return fft.idctn(coefficients, norm="ortho")


def roughness(shape: tuple[int, ...], vertical: float, smallness: float, order: float) -> Floats:
    """The weight of each squared coefficient. The last axis is the vertical one.

    ``vertical`` multiplies the vertical rows. ``smallness``, from 0 to 1, is the share of the
    penalty that falls on the values themselves. ``order`` is 1 for slopes or 2 for curvatures.
    """
    *level, down = np.ix_(*(4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in shape))
    return (1 - smallness) * (sum(level) ** order + vertical**2 * down**order) + smallness
