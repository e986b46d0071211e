"""Seismograms from the viscoelastic wave equation, in any vertical section."""

from processing.waves.cost import Cost, grid_spacing
from processing.waves.simulation import Recording, Simulation
from processing.waves.synthetics import seismograms

__all__ = ["Cost", "Recording", "Simulation", "grid_spacing", "seismograms"]
