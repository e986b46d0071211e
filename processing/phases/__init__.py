"""Later phases on wide-angle records: their search, their names and their picks."""

from processing.phases.crust import Crust, find_later_phases
from processing.phases.rivals import Candidate

__all__ = ["Candidate", "Crust", "find_later_phases"]
