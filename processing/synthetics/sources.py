"""What a source does to the ground: the history of a moment, or of a downward force."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import special

from processing.arrays import Floats
from processing.rays.coefficients import Medium
from processing.traces.sweeps import sweep_at

Spectrum = NDArray[np.inexact[Any]]

GRANITE = Medium(vp=6000.0, vs=3464.0, density=2700.0)
"""The rock in which charges are calibrated."""

# Assumed, and set so that shots carry as far as they do in shield surveys.
_MOMENT_PER_KG = 7e8
_CORNER_OF_200_KG = 20.0
_CAVITY_DAMPING = 0.55
_DETONATION = 4.0
"""How many times quicker than the cavity rings the pressure rises."""
_MOMENT_BY_VP = 0.85
"""Denny and Johnson's (1991) moment goes as density * vp^2 / vs^1.15; here vs follows vp."""

# Assumed, and set so that a sledge's records have the pitch of real ones.
SLEDGE_KG, _SLEDGE_CORNER, _SOIL_VS = 7.0, 55.0, 250.0
_REBOUND = 0.2
"""The share of its speed with which a mass comes back off the plate."""


class Source(ABC):
    """A point source, from the instant that it is set off.

    ``kind`` is ``"explosion"`` for an isotropic moment in N m, or ``"force"`` for a downward force
    in N. What reaches a station depends on the rock around it, which is the wavefield's concern.
    """

    kind: ClassVar[Literal["explosion", "force"]]

    @abstractmethod
    def history(self, dt: float, count: int) -> Floats:
        """The moment (N m) or the force (N) at ``count`` times, ``dt`` seconds apart from 0."""

    @property
    @abstractmethod
    def transient(self) -> "Transient":
        """The source itself if it is brief, or else the pulse that correlation makes of it."""


class Transient(Source):
    """A source that is over in a period or so of its ``corner`` frequency, in Hz."""

    corner: float

    @abstractmethod
    def transform(self, s: Spectrum) -> Spectrum:
        """The Laplace transform of the force, or of the moment's rate of change."""

    @property
    def transient(self) -> "Transient":
        return self


@dataclass(frozen=True)
class Charge(Transient):
    """A cavity that rings as a damped oscillator (Sharpe, 1942), and leaves a ``moment`` in N m."""

    kind = "explosion"
    moment: float
    corner: float

    @classmethod
    def fired(
        cls,
        kilograms: float,
        rock: Medium = GRANITE,
        coupling: float = 1.0,
        pitch: float = 1.0,
        flooded: bool = False,
    ) -> "Charge":
        """A charge in some rock. Its period grows with the cube root of its mass.

        ``coupling`` and ``pitch`` are the moment and the corner, relative to a tamped hole's. Soft
        rock takes less moment but yields more to it, so that about as much reaches the basement.
        If it is ``flooded`` the water in its pores saves half of that loss, in decibels (assumed).
        """
        stiffness = rock.density / GRANITE.density * (rock.vp / GRANITE.vp) ** _MOMENT_BY_VP
        stiffness **= 0.5 if flooded else 1
        corner = pitch * _CORNER_OF_200_KG * (kilograms / 200) ** (-1 / 3)
        return cls(coupling * stiffness * _MOMENT_PER_KG * kilograms, corner)

    def transform(self, s: Spectrum) -> Spectrum:
        x = s / (2 * np.pi * self.corner)
        return self.moment / ((1 + x * (2 * _CAVITY_DAMPING + x)) * (1 + x / _DETONATION))

    def history(self, dt: float, count: int) -> Floats:
        ringing = complex(-_CAVITY_DAMPING, np.sqrt(1 - _CAVITY_DAMPING**2))
        poles = 2 * np.pi * self.corner * np.array([ringing, ringing.conjugate(), -_DETONATION])
        residues = 1 / np.prod(1 - poles[:, np.newaxis] / poles + np.eye(len(poles)), axis=1)
        return self.moment * (1 - np.exp(np.outer(dt * np.arange(count), poles)) @ residues).real


@dataclass(frozen=True)
class Impact(Transient):
    """A force that goes as ``t^2 exp(-2 pi corner t)``, and delivers an ``impulse`` in N s."""

    kind = "force"
    impulse: float
    corner: float

    @classmethod
    def struck(cls, joules: float, kilograms: float, ground: Medium) -> "Impact":
        """A mass that lands on a plate. It stops sooner if it is light, or the ground is hard."""
        corner = _SLEDGE_CORNER * (ground.vs / _SOIL_VS) ** 0.5 * (kilograms / SLEDGE_KG) ** -0.25
        return cls((1 + _REBOUND) * np.sqrt(2 * joules * kilograms), corner)

    @property
    def peak(self) -> float:
        """The greatest force, in N."""
        return 2 * np.exp(-2) * 2 * np.pi * self.corner * self.impulse

    def transform(self, s: Spectrum) -> Spectrum:
        return self.impulse / (1 + s / (2 * np.pi * self.corner)) ** 3

    def history(self, dt: float, count: int) -> Floats:
        # Each sample is the mean over its step, so a coarse one still delivers the whole impulse.
        edges = np.maximum(dt * (np.arange(count + 1) - 0.5), 0)
        return self.impulse * np.diff(special.gammainc(3, 2 * np.pi * self.corner * edges)) / dt


@dataclass(frozen=True)
class Vibrator(Source):
    """A ``force`` in N that sweeps from ``low`` to ``high`` Hz in ``length`` seconds."""

    kind = "force"
    force: float
    low: float
    high: float
    length: float

    def history(self, dt: float, count: int) -> Floats:
        times = dt * np.arange(count)
        # The part of the sweep that is too quick for the step is left out, lest it alias.
        pitch = self.low + (self.high - self.low) * times / self.length
        held = np.clip((0.5 - pitch * dt) / 0.05, 0, 1)
        return self.force * held * sweep_at(times, self.low, self.high, self.length)

    @property
    def transient(self) -> Impact:
        """The blow that has the sweep's spectral density, and so its ratio of signal to noise."""
        density = self.force * np.sqrt(self.length / (4 * (self.high - self.low)))
        return Impact(density, self.high)
