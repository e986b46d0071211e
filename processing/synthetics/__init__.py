"""Seismograms made from arrivals: source pulses, surface waves, coda and noise."""

from processing.synthetics.explosion import Explosion
from processing.synthetics.noise import background_noise, peterson_level
from processing.synthetics.wavelets import Berlage, Gabor, Ricker

__all__ = ["Berlage", "Explosion", "Gabor", "Ricker", "background_noise", "peterson_level"]
