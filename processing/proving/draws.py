"""The kinds of random draw that the generator is made of."""

import numpy as np
from scipy import fft, ndimage

from processing.arrays import Floats

Random = np.random.Generator


def between(random: Random, low: float, high: float) -> float:
    """A draw whose logarithm is uniform."""
    return float(low * (high / low) ** random.random())


def scatter(random: Random, count: int, widest: float) -> Floats:
    """Log-normal factors, whose standard deviation is itself drawn, up to ``widest``."""
    return np.exp(random.uniform(0, widest) * random.standard_normal(count))


def undulation(random: Random, count: int) -> Floats:
    """A smooth curve along the spread, with a standard deviation of about 1."""
    reach = between(random, 1, 10)
    margin = int(3 * reach)
    curve = ndimage.gaussian_filter1d(random.standard_normal(count + 2 * margin), reach)
    return curve[margin : margin + count] * np.sqrt(2 * np.sqrt(np.pi) * reach)


def band_noise(
    random: Random, shape: tuple[int, int], low: float, high: float, order: float = 2
) -> Floats:
    """Rows of Gaussian noise of unit variance, between corners in cycles a sample."""
    length = fft.next_fast_len(shape[1], real=True)
    f = np.maximum(fft.rfftfreq(length), 0.3 / length)
    gain = ((1 + (low / f) ** (2 * order)) * (1 + (f / high) ** (2 * order))) ** -0.5
    gain *= np.sqrt(length / 2 / np.mean(gain**2))
    white = random.standard_normal((shape[0], 2 * len(f)), np.float32).view(np.complex64)
    return fft.irfft(white * gain.astype(np.float32), length)[:, : shape[1]]
