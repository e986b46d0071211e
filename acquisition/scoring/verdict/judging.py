"""The findings on every target that a plan names, and the verdict that they add up to."""

from collections.abc import Iterator, Sequence
from typing import Any

from acquisition.plan.resolved import Plan
from acquisition.scoring.finished import Run
from acquisition.scoring.verdict.body import judge_body
from acquisition.scoring.verdict.depth import judge_cable_depth, judge_depth
from acquisition.scoring.verdict.evidence import Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.interface import judge_horizon, judge_moho
from acquisition.scoring.verdict.margin import judge_margin
from acquisition.scoring.verdict.start import judge_starts, judge_volume_start
from acquisition.scoring.volume import Volume

NO_TARGET = "The plan names no target. Give it a [target] table, and the rehearsal will judge it."


def judge_shots(evidence: Evidence) -> list[Finding]:
    findings = list(_targets(evidence))
    if findings and all(found.met for found in findings):
        findings += judge_margin(evidence)
    return [*findings, *judge_starts(evidence)]


def _targets(evidence: Evidence) -> Iterator[Finding]:
    target = evidence.run.plan.target
    if target.moho:
        yield judge_moho(evidence)
    if target.horizon:
        yield judge_horizon(evidence, target.horizon)
    if target.body:
        yield judge_body(evidence, target.body)
    if target.depth_km:
        yield judge_depth(evidence, 1000 * target.depth_km)


def judge_cable(run: Run, volume: Volume) -> Iterator[Finding]:
    if depth := run.plan.target.depth_km:
        yield judge_cable_depth(run, volume, 1000 * depth)
    yield from judge_volume_start(volume)


def verdict(plan: Plan, findings: Sequence[Finding]) -> dict[str, Any]:
    """The ``verdict`` of ``summary.json``. Of two ways to one target, either may reach it."""
    findings = sorted([*findings, *_without_shots(plan)], key=lambda found: found.met is None)
    targets = {found.target for found in findings if found.met is not None}
    reached = {found.target for found in findings if found.met}
    reasons = [sentence for found in findings for sentence in found.sentences]
    return {
        "met": reached == targets if targets else None,
        "reasons": list(dict.fromkeys(reasons if targets else [NO_TARGET, *reasons])),
        "findings": [found.summary() for found in findings],
    }


def _without_shots(plan: Plan) -> Iterator[Finding]:
    limit = Limit(Cause.SPACING, "Earthquakes give only the Moho.", "Add a line of shots.")
    for key in ("horizon", "body", "depth_km"):
        if not plan.shots and getattr(plan.target, key):
            yield Finding(key, False, f"Nothing was measured of the target's {key}.", limit=limit)
