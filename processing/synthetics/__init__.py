"""Seismograms made from arrivals: source pulses, surface waves, coda and noise."""

from processing.synthetics.explosion import Explosion
from processing.synthetics.noise import background_noise, peterson_level

__all__ = ["Explosion", "background_noise", "peterson_level"]
