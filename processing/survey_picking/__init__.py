"""First breaks of a whole survey: its gathers guide each other's picks, and each is graded."""

from processing.survey_picking.grades import GradedGather, PickedSurvey
from processing.survey_picking.passes import pick_survey

__all__ = ["GradedGather", "PickedSurvey", "pick_survey"]
