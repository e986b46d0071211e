"""What the crust is made of, and what follows from that."""

from processing.lithosphere.craters import Crater
from processing.lithosphere.creep import FlowLaw
from processing.lithosphere.heat import Geotherm, in_the_past, past_heat_factor
from processing.lithosphere.reflectivity import Resolution, reflection_coefficient
from processing.lithosphere.rocks import RockUnit, find_rock, lithostatic_pressure, load_rocks
from processing.lithosphere.strata import Stratum, strata_under
from processing.lithosphere.strata_files import load_strata
from processing.lithosphere.strength import Envelope, WeakZone, strength_envelope

__all__ = [
    "Crater",
    "Envelope",
    "FlowLaw",
    "Geotherm",
    "Resolution",
    "RockUnit",
    "Stratum",
    "WeakZone",
    "find_rock",
    "in_the_past",
    "lithostatic_pressure",
    "load_rocks",
    "load_strata",
    "past_heat_factor",
    "reflection_coefficient",
    "strata_under",
    "strength_envelope",
]
