"""Velocities and interfaces together, from waves that turn, reflect and pass beneath."""
