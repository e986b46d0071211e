"""From raw uploads to shot gathers on one time axis, as if one instrument had made them all."""

from acquisition.merging.gathers import merge
from acquisition.merging.problems import TraceProblem

__all__ = ["TraceProblem", "merge"]
