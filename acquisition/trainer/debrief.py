"""The day's data, merged and judged trace by trace against a flawless crew's."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from acquisition.merging.problems import TraceProblem
from acquisition.trainer.blame import Finding, Inquiry
from acquisition.trainer.causes import Cause
from acquisition.trainer.day import FieldDay
from acquisition.trainer.homecoming import bring_home
from acquisition.trainer.setting import Haul
from processing.gather import Gather

WORTH = {"good": 1.0, "degraded": 0.5, "lost": 0.0}


class Verdict(NamedTuple):
    """One of the trainee's traces. ``serial`` is the unit that stood there, if one did."""

    shot: str
    station: str
    component: str
    serial: int | None
    findings: list[Finding]

    @property
    def state(self) -> str:
        return min((f.harm for f in self.findings), key=WORTH.__getitem__, default="good")


@dataclass(frozen=True)
class Debrief:
    """``gathers`` came from the day's ``haul``; ``verdicts`` cover the trainee's stations."""

    day: FieldDay
    haul: Haul
    gathers: list[Gather]
    problems: list[TraceProblem]
    flawless: list[Gather]
    verdicts: list[Verdict]

    @classmethod
    def of(cls, day: FieldDay) -> "Debrief":
        haul = bring_home(day)
        gathers, problems = haul.merged()
        held = [replace(s, time=day.drill.backup) if s.name == day.late else s for s in day.shots]
        flawless = day.setting.flawless(held)
        verdicts = list(_verdicts(day, gathers, problems, flawless))
        return cls(day, haul, gathers, problems, flawless, verdicts)

    @property
    def causes(self) -> dict[str, list[Cause]]:
        """What went wrong at each of the trainee's stations."""
        found: dict[str, list[Cause]] = {station: [] for station in self.day.loading}
        for verdict in self.verdicts:
            found[verdict.station] += (finding.cause for finding in verdict.findings)
        return {station: list(dict.fromkeys(causes)) for station, causes in found.items()}

    @property
    def score(self) -> int:
        """Per cent of the data recovered. For a diagnosis, of the spoiled or accused stations."""
        if (answers := self.day.diagnosis) is None:
            marks = [WORTH[verdict.state] for verdict in self.verdicts]
        else:
            cases = [(answers.get(station), causes) for station, causes in self.causes.items()]
            marks = [float(answer in causes) for answer, causes in cases if answer or causes]
        return int(100 * sum(marks) / len(marks)) if marks else 100

    def count(self, state: str) -> int:
        return sum(verdict.state == state for verdict in self.verdicts)


def _verdicts(
    day: FieldDay, gathers: list[Gather], problems: list[TraceProblem], flawless: list[Gather]
) -> Iterator[Verdict]:
    listed = defaultdict(set)
    for problem in problems:
        listed[problem.shot, problem.station, problem.component].add(problem.problem)
    merged = {gather.shot: gather for gather in gathers}
    firings = {firing.shot.name: firing for firing in day.firings}
    for ideal in flawless:
        shot, gather = ideal.shot, merged.get(ideal.shot)
        for station, component, live in zip(
            ideal.stations.tolist(), ideal.components.tolist(), ideal.live, strict=True
        ):
            if station in day.loading and live:
                trace = None
                if gather is not None and station in day.notes:
                    own = (gather.stations == station) & (gather.components == component)
                    trace = gather.select(own)
                inquiry = Inquiry(day, firings[shot], station)
                findings = inquiry.findings(trace, listed[shot, station, component])
                serial = inquiry.kit.serial if inquiry.kit else None
                yield Verdict(shot, station, component, serial, findings)
