"""The verdict on ``moho`` and ``horizon``: is its depth right, along enough of the lines?"""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from acquisition.depths import Depths
from acquisition.run import HORIZONS, LAYERS, MOHO
from acquisition.scoring.interfaces import Interface, Level
from acquisition.scoring.moho import in_cells
from acquisition.scoring.verdict.evidence import NO_LINE, Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.replay import PMP
from acquisition.scoring.verdict.tracing import Aim, Attempt, trace
from acquisition.survey import Line
from acquisition.wording import distance
from acquisition.workflows.horizons import find_horizon
from processing.arrays import average, rms
from processing.errors import InputError, InputWarning
from processing.formats.tables import read_table
from processing.formats.text import listed
from processing.picks import FIRST
from processing.tomography import Tomogram

MOHO_TOLERANCE = 2000.0
"""Metres. Wide-angle studies commonly quote their Moho to 1 or 2 km."""
HORIZON_TOLERANCE = 0.15
"""Of its mean depth under the ground. Refraction depths are commonly trusted to 10 or 15%."""

_MOHO_SHARE, _HORIZON_SHARE = 1 / 3, 1 / 2
"""Of the lines. PmP is strong from about 80 km on, and so never samples 40 km at either end."""
_HONEST = 0.7
"""Errors are understated if no more of the points lie within twice them; that is one sigma's."""
_PAST_CRITICAL = 1.2
_FAINT = {"moho": 1.05, "horizon": 1.3}
"""Ratios of velocity. First arrivals need a plain kink, and a reflection only a step."""


@dataclass(frozen=True)
class Sought:
    """An interface that a plan names, and what is good enough: an RMS error along a share."""

    target: str
    name: str
    level: Level
    tolerance: float
    share: float

    @property
    def subject(self) -> str:
        return "the Moho" if self.target == "moho" else f"the top of the {self.name}"

    def measure(self, found: Depths, lines: list[Line]) -> dict[str, float]:
        points = in_cells(found) if self.target == "moho" else found
        extent = sum(
            line.length * average(np.isfinite(self.level(np.linspace(*line.ends, 200))))
            for line in lines
        )
        scores = Interface(found, self.level).scores(points, lines)
        return {"given_m": 0.0} | scores | {"needed_m": self.share * extent}

    def met(self, scores: dict[str, float]) -> bool:
        return scores["depth_error_m"] <= self.tolerance and scores["given_m"] >= scores["needed_m"]


@dataclass(frozen=True)
class _Interface(Aim):
    sought: Sought
    reach: Reach
    found: Depths

    @property
    def is_the_section(self) -> bool:
        return False

    def attempt(self, tomogram: Tomogram) -> Attempt:
        scores = self._measure(tomogram)
        if not scores["given_m"]:
            return Attempt(False, "it is not found")
        words = f"it is {distance(scores['depth_error_m'])} RMS from the truth"
        return Attempt(self.sought.met(scores), f"{words} along {distance(scores['given_m'])}")

    def foregone(self) -> Limit | None:
        replay, reach = self.replay, self.reach
        if not reach.columns:
            return reach.absent()
        if limit := self._altered():
            return limit
        if self.sought.target != "moho":
            if not np.isfinite(reach.critical):
                return reach.too_slow()
            return self._too_short() if replay.longest < reach.crossover else None
        if replay.longest < _PAST_CRITICAL * reach.critical < np.inf:
            return self._too_short()
        if not (replay.planned.phase == PMP).any():
            return self._without_reflections()
        return None

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        replay, reach, scores = self.replay, self.reach, self._measure(tomogram)
        scant, spacing = scores["given_m"] < scores["needed_m"], replay.run.plan.scale.spacing
        if scant and replay.longest < reach.crossover / (1 - self.sought.share):
            return self._too_short()
        if reach.contrast < _FAINT[self.sought.target]:
            return Limit(
                Cause.WEAK_CONTRAST,
                f"Velocity rises by only {reach.contrast - 1:z.0%} at {reach.subject}, which "
                "travel times hardly tell from a gradient.",
                "Map it by reflections, or tie a contour of the section to it in a borehole.",
            )
        # A reflection crosses a blind zone, and so measures it.
        hidden = reach.hidden_layer(0.0 if self.sought.target == "moho" else spacing)
        if limit := self._mistaken(self._depths(tomogram)) or hidden:
            return limit
        if spacing > reach.crossover / 2:
            return Limit(
                Cause.SPACING,
                f"The stations are {distance(spacing)} apart, and its wave comes first from "
                f"{distance(reach.crossover)} on, so the cover's velocity goes unmeasured.",
                f"Set the stations {distance(reach.crossover / 5)} apart, at least near the shots.",
            )
        return None

    def _altered(self) -> Limit | None:
        """Whether the section's own Moho meets the target that the table misses."""
        line = self.reach.line
        path = self.replay.run.section_folder(line.name) / "interface.csv"
        if self.sought.target != "moho" or not len(self.found) or not path.exists():
            return None
        table = read_table(path, ["x_m", "y_m", "depth_m"], known=["interface"], quiet=True)
        own = table.text("interface", self.sought.name) == self.sought.name
        x, y, depth = (table.numbers(column)[own] for column in ("x_m", "y_m", "depth_m"))
        if not own.any():
            return None
        along = line.along(np.column_stack([x, y]))
        order = np.argsort(along)
        modelled = np.interp(line.along(self.found.places), along[order], depth[order])
        scores = self.sought.measure(replace(self.found, depth=modelled), [line])
        if not self.sought.met(scores):
            return None
        return Limit(
            Cause.INVERSION,
            f"The section's own Moho is {distance(scores['depth_error_m'])} RMS from the truth. "
            "The depths in layers/ are not those.",
            "Make them again with `shotpoint process --force`.",
        )

    def _measure(self, tomogram: Tomogram) -> dict[str, float]:
        return self.sought.measure(self._depths(tomogram), [self.reach.line])

    def _depths(self, tomogram: Tomogram) -> Depths:
        notes, line, name = self.replay.run.notes, self.replay.line, self.sought.name
        first = tomogram.picks.select(tomogram.picks.phase == FIRST)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            try:
                return Depths.held(line, find_horizon(notes, name, line, first, tomogram)[1])
            except InputError:
                return Depths.none()

    def _too_short(self) -> Limit:
        limit = self.reach.too_short(self.replay.longest, self.sought.share)
        if self.sought.target != "moho" or not np.isfinite(critical := self.reach.critical):
            return limit
        strong = f"Its reflection is strong only beyond {distance(round(critical, -3))}."
        return replace(limit, evidence=f"{limit.evidence} {strong}")

    def _without_reflections(self) -> Limit:
        """The truth has no times of PmP, so there is nothing to invert again."""
        if self.replay.longest < self.reach.crossover / (1 - self.sought.share):
            return self._too_short()
        return self._mistaken(self.found) or Limit(
            Cause.UNKNOWN,
            "Rays cannot cross this Earth, so there are no true times of PmP with which to tell "
            "the picks' share of the miss from the inversion's.",
            "Rehearse the plan on plain layers too, which will tell.",
        )

    def _mistaken(self, found: Depths) -> Limit | None:
        """Whether the depths are those of another boundary."""
        earth = self.reach.earth
        levels = {name: partial(earth.horizon, name) for name in earth.names}
        misses = {name: rms(Interface(found, at).errors(found)) for name, at in levels.items()}
        own = rms(Interface(found, self.sought.level).errors(found))
        for name, miss in sorted(misses.items(), key=lambda pair: np.nan_to_num(pair[1], nan=1e9)):
            if miss < own / 3:
                return Limit(
                    Cause.INVERSION,
                    f"The boundary that was found is the top of the {name}, to within "
                    f"{distance(miss)} RMS: processing is told a name, and not where it lies.",
                    "Name the phases in picks.csv with `shotpoint edit`, and invert them with "
                    "`shotpoint tomo --beneath`.",
                )
        return None


def judge_moho(evidence: Evidence) -> Finding:
    plan = evidence.run.plan
    tolerance = plan.target.tolerance_m or MOHO_TOLERANCE
    sought = Sought("moho", "Moho", plan.earth.moho, tolerance, _MOHO_SHARE)
    return _judge(evidence, sought, Depths.read(evidence.run.folder / LAYERS / MOHO))


def judge_horizon(evidence: Evidence, name: str) -> Finding:
    plan = evidence.run.plan
    level = partial(plan.earth.horizon, name)
    depth = average([evidence.reach(line, level, name).depth for line in plan.lines.values()])
    tolerance = plan.target.tolerance_m or HORIZON_TOLERANCE * float(np.nan_to_num(depth))
    sought = Sought("horizon", name, level, tolerance, _HORIZON_SHARE)
    return _judge(evidence, sought, Depths.read(evidence.run.folder / LAYERS / HORIZONS, name))


def _judge(evidence: Evidence, sought: Sought, found: Depths) -> Finding:
    """All the lines and fans are taken together."""
    scores = sought.measure(found, evidence.lines)
    by_line = {line: sought.measure(found.on(line), [line]) for line in evidence.lines}
    missed = [line for line, own in by_line.items() if not sought.met(own)]
    met = sought.met(scores)
    result = _result(sought, scores, evidence.run.plan.target.tolerance_m is None)
    if len(found) and len(by_line) > 1 and missed:
        result += f" Taken alone, {listed(f'line {line.name}' for line in missed)} would miss it."
    limit = None
    if not met and missed:
        line = max(missed, key=lambda line: line.length)
        reach = evidence.reach(line, sought.level, sought.subject)
        aim = _Interface(evidence.replay(line), sought, reach, found.on(line))
        limit = trace(aim)
    elif not met:
        limit = _fans(sought, found) if by_line else NO_LINE
    figures = {"name": sought.name, **scores, "tolerance_m": sought.tolerance}
    return Finding(sought.target, met, result, figures, limit)


def _result(sought: Sought, scores: dict[str, float], default: bool) -> str:
    subject, error = sought.subject[0].upper() + sought.subject[1:], scores["depth_error_m"]
    if not np.isfinite(error):
        return f"{subject} was not found."
    result = f"{subject} is {against(error, sought.tolerance, default)}"
    if error > sought.tolerance and abs(bias := scores["bias_m"]) > error / 2:
        result += f" It averages {distance(abs(bias))} too {'deep' if bias > 0 else 'shallow'}."
    given, needed = distance(scores["given_m"]), distance(scores["needed_m"])
    enough = scores["given_m"] >= scores["needed_m"]
    result += f" It is given along {'' if enough else 'only '}{given}, where {needed} is needed."
    if (share := scores["within_2_sigma_share"]) < _HONEST:
        result += f" Its stated errors are too small: {share:.0%} of it lies within twice them."
    return result


def against(error: float, tolerance: float, default: bool) -> str:
    """The end of a sentence that sets an RMS error beside the one that is good enough."""
    bar = f"the {'default ' * default}tolerance of {distance(tolerance)}"
    margin = "within" if error <= tolerance else f"{distance(error - tolerance)} over"
    return f"{distance(error)} RMS from the truth, {margin} {bar}."


def _fans(sought: Sought, found: Depths) -> Limit:
    error = sought.measure(found.select(found.kind == "fan"), [])["depth_error_m"]
    return Limit(
        Cause.INVERSION,
        f"Every line meets the target. The planes that are fitted under the fans are "
        f"{distance(error)} RMS from the truth.",
        "Trust the lines alone, or add a reversed line where the fans reflect.",
    )
