"""Later phases on wide-angle records: their search, their names and their picks."""

from processing.phases.candidates import Candidate
from processing.phases.crust import Crust, find_later_phases

__all__ = ["Candidate", "Crust", "find_later_phases"]
