"""Analytic source wavelets, as functions of the time since an arrival."""

from dataclasses import dataclass
from math import inf, pi

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError


@dataclass(frozen=True)
class Wavelet:
    """A pulse of a dominant ``frequency``, in Hz, whose envelope peaks at 1."""

    frequency: float

    def __post_init__(self) -> None:
        if not 0 < self.frequency < inf:
            raise InputError(f"the wavelet's frequency is {self.frequency:g} Hz; give one above 0")

    def __call__(self, time: Floats) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class Ricker(Wavelet):
    """The second derivative of a Gaussian, with its central peak on the arrival (Ricker, 1953)."""

    def __call__(self, time: Floats) -> Floats:
        q = (pi * self.frequency * time) ** 2
        return (1 - 2 * q) * np.exp(-q)


@dataclass(frozen=True)
class Gabor(Wavelet):
    """A cosine in a Gaussian envelope, centred on the arrival (Cerveny and others, 1977).

    A greater ``width`` gives more cycles; ``phase`` is in radians.
    """

    width: float = 4.0
    phase: float = 0.0

    def __call__(self, time: Floats) -> Floats:
        angle = 2 * pi * self.frequency * time
        return np.exp(-((angle / self.width) ** 2)) * np.cos(angle + self.phase)


@dataclass(frozen=True)
class Berlage(Wavelet):
    """``t^power exp(-decay f t) cos(2 pi f t + phase)``, which begins at the arrival."""

    power: float = 2.0
    decay: float = 3.0
    phase: float = -pi / 2

    def __call__(self, time: Floats) -> Floats:
        cycles = np.maximum(self.frequency * time, 0)
        rise = cycles * self.decay / self.power
        return (rise * np.exp(1 - rise)) ** self.power * np.cos(2 * pi * cycles + self.phase)


WAVELETS: dict[str, type[Wavelet]] = {"gabor": Gabor, "ricker": Ricker, "berlage": Berlage}
