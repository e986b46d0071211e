"""What the crust is made of, and what follows from that."""

from processing.earth.density import gardner, nafe_drake
from processing.lithosphere.laboratory import LinearLaw, Measurements, pulse_velocity
from processing.lithosphere.reflectivity import Resolution, reflection_coefficient
from processing.lithosphere.rocks import (
    RockUnit,
    find_rock,
    lithostatic_pressure,
    load_measurements,
    unit_means,
)

__all__ = [
    "LinearLaw",
    "Measurements",
    "Resolution",
    "RockUnit",
    "find_rock",
    "gardner",
    "lithostatic_pressure",
    "load_measurements",
    "nafe_drake",
    "pulse_velocity",
    "reflection_coefficient",
    "unit_means",
]
