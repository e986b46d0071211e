"""What every target's judge is given."""

from dataclasses import dataclass, field
from functools import cached_property

from acquisition.scoring.finished import Run
from acquisition.scoring.interfaces import Level
from acquisition.scoring.scores import Scores
from acquisition.scoring.verdict.findings import Cause, Limit
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.replay import Replay
from acquisition.survey import Line
from acquisition.workflows.layering import reaches_deep
from processing.parallel import Progress, silent

NO_LINE = Limit(
    Cause.SPACING,
    "No shot is on a line of stations.",
    "Put shots at both ends of a line, and along it.",
)


@dataclass(frozen=True)
class Evidence:
    """A survey of shots and its scores. Targets share the inversions that explain their misses."""

    run: Run
    scores: Scores
    progress: Progress = silent
    _replays: dict[str, Replay] = field(default_factory=dict)

    @cached_property
    def lines(self) -> list[Line]:
        """Those that have shots of their own."""
        notes = self.run.notes
        return [line for name, line in notes.lines.items() if name in {s.line for s in notes.shots}]

    def reach(self, line: Line, level: Level, subject: str) -> Reach:
        return Reach(self.run.plan.earth, line, level, subject)

    def replay(self, line: Line) -> Replay:
        if line.name not in self._replays:
            deep = reaches_deep(self.run.notes)
            moho = self.reach(line, self.run.plan.earth.moho, "the Moho")
            reflecting = moho.critical if deep else float("inf")
            outcomes = self.scores.outcomes
            replay = Replay(self.run, outcomes, line.name, reflecting, self.progress)
            self._replays[line.name] = replay
        return self._replays[line.name]
