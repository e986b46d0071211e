"""Crew training: a field day on the simulated recorders, links and merge of a rehearsal."""

from acquisition.trainer.attempts import Classroom, replay
from acquisition.trainer.drill import load_drill, load_drills

__all__ = ["Classroom", "load_drill", "load_drills", "replay"]
