"""The survey: plan, crews, ground motion, harvest, merge, scoring and reports."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = [
    "Deployment",
    "Line",
    "Placement",
    "Plan",
    "Shot",
    "Station",
    "TraceProblem",
    "cut",
    "load_plan",
    "merge",
    "process",
    "rehearse",
    "report",
    "scenarios",
    "simulate",
]

if TYPE_CHECKING:
    from acquisition.cutting.gathers import cut
    from acquisition.merging.gathers import merge
    from acquisition.merging.problems import TraceProblem
    from acquisition.plan.loading import Plan, load_plan
    from acquisition.plan.source import scenarios
    from acquisition.rehearsal import rehearse
    from acquisition.reporting.report import report
    from acquisition.simulation.season import simulate
    from acquisition.survey import Deployment, Line, Placement, Shot, Station
    from acquisition.workflows.flow import process
else:
    __getattr__ = exports(
        __name__,
        {
            "cutting.gathers": "cut",
            "merging.gathers": "merge",
            "merging.problems": "TraceProblem",
            "plan.loading": "Plan load_plan",
            "plan.source": "scenarios",
            "rehearsal": "rehearse",
            "reporting.report": "report",
            "simulation.season": "simulate",
            "survey": "Deployment Line Placement Shot Station",
            "workflows.flow": "process",
        },
    )
