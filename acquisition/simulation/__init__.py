"""A survey acted out: the ground moves, the recorders listen and the crews bring the data home."""

from acquisition.simulation.season import simulate

__all__ = ["simulate"]
