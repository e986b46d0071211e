"""The verdict on ``depth_km``: do rays go so deep, along enough of a line?"""

from dataclasses import dataclass

import numpy as np

from acquisition.scoring.finished import Run
from acquisition.scoring.sections import Section
from acquisition.scoring.verdict.evidence import NO_LINE, Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.tracing import Aim, Attempt, trace
from acquisition.scoring.volume import Volume
from acquisition.survey import Line
from acquisition.wording import distance, level
from processing.arrays import Flags
from processing.earth import GridModel
from processing.tomography import Tomogram

SHARE = 1 / 4
"""Of a line. Rays dive deepest under its middle, so no survey has that depth from end to end."""
_OF_A_RAY = 0.1


@dataclass(frozen=True)
class _Depth(Aim):
    reach: Reach
    wanted: float

    def attempt(self, tomogram: Tomogram) -> Attempt:
        section = Section.of(self.reach.earth, tomogram)
        reached = _reached(section, self.reach.line)
        return Attempt(reached >= self.wanted, f"rays reach {level(reached)}")

    def foregone(self) -> Limit | None:
        ground = self.reach.earth.surface(np.array(self.reach.line.ends)).max()
        beyond = self.wanted > ground and self.replay.longest < self.reach.crossover
        return self._too_short() if beyond else None

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        return self._too_short()

    def _too_short(self) -> Limit:
        return self.reach.too_short(self.replay.longest, SHARE)


def judge_depth(evidence: Evidence, wanted: float) -> Finding:
    """``wanted`` is in metres below sea level. The line that goes deepest decides."""
    sections, lines = evidence.scores.sections, evidence.lines
    reached = {
        line: _reached(sections[line.name], line) if line.name in sections else -np.inf
        for line in lines
    }
    if not lines:
        return _finding(-np.inf, wanted, "", NO_LINE)
    best = max(lines, key=lambda line: (reached[line], line.length))
    limit = None
    if reached[best] < wanted:
        reach = Reach.to_depth(evidence.run.plan.earth, best, wanted)
        limit = trace(_Depth(evidence.replay(best), reach, wanted))
    return _finding(reached[best], wanted, f"line {best.name}", limit)


def judge_cable_depth(run: Run, volume: Volume, wanted: float) -> Finding:
    """A cabled line's picks are the true times with noise, so only its layout can fail it."""
    model, track = volume.recovered, np.array([s.position[:2] for s in run.plan.stations])
    reached, floor = _usual_deepest(model.section(track)), float(model.z[-1])
    reach = Reach.to_depth(run.plan.earth, Line.fit(run.plan.stations[0].line, track), wanted)
    limit, longest = None, volume.fit["farthest_offset_m"]
    if reached < wanted:
        limit = reach.too_short(longest, SHARE)
        if reach.crossover <= longest and floor < wanted + np.diff(model.z)[-1]:
            deepen = f"Deepen [grid] volume_km to {1.5 * wanted / 1000:.2g} km."
            limit = Limit(Cause.INVERSION, f"The grid ends at {level(floor)}.", deepen)
    return _finding(reached, wanted, "the line", limit)


def _finding(reached: float, wanted: float, line: str, limit: Limit | None) -> Finding:
    if not np.isfinite(reached):
        result = f"There is no section, so nothing reaches the target at {level(wanted)}."
    else:
        margin = f"{distance(abs(reached - wanted))} {'past' if reached >= wanted else 'short of'}"
        result = f"Along a quarter of {line}, rays reach {level(reached)}: {margin} the target."
    figures = {"wanted_m": wanted, "reached_m": reached}
    return Finding("depth_km", bool(reached >= wanted), result, figures, limit)


def _reached(section: Section, line: Line) -> float:
    along = line.along(section.places)
    return _usual_deepest(section.recovered, (along >= 0) & (along <= line.length))


def _usual_deepest(section: GridModel, columns: Flags | slice = slice(None)) -> float:
    """The z that rays reach under ``SHARE`` of some columns."""
    # Coverage is smeared past the deepest ray, so a node needs a fair share of one.
    least = _OF_A_RAY * np.diff(section.z).min()
    crossed = section.covered & (section.coverage is None or section.coverage >= least)
    deepest = np.where(crossed, section.z, section.z[0]).max(axis=1)[columns]
    return float(np.quantile(deepest, 1 - SHARE, method="higher")) if len(deepest) else -np.inf
