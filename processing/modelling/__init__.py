"""One shot through any model by the wave equation, to set beside a recorded one."""

from processing.modelling.layout import Layout
from processing.modelling.profile import Profile, read_profile
from processing.modelling.shot import Synthetic, SyntheticShot

__all__ = ["Layout", "Profile", "Synthetic", "SyntheticShot", "read_profile"]
