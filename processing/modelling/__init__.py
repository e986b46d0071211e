"""Other views of a model: a shot through it by the wave equation, or its layers for RAYINVR."""

from processing.modelling.layers import to_rayinvr
from processing.modelling.layout import Layout
from processing.modelling.profile import Profile, read_profile
from processing.modelling.shot import Synthetic, SyntheticShot

__all__ = ["Layout", "Profile", "Synthetic", "SyntheticShot", "read_profile", "to_rayinvr"]
