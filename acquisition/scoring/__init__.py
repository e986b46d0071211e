"""How a processed run compares with the truth."""

from acquisition.scoring.scores import Scores, score

__all__ = ["Scores", "score"]
