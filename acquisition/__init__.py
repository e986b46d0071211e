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
    "load_plan",
    "merge",
    "process",
    "rehearse",
    "report",
    "scenarios",
    "simulate",
]

if TYPE_CHECKING:
    from acquisition.merging.gathers import merge
    from acquisition.merging.problems import TraceProblem
    from acquisition.plan.loading import Plan
    from acquisition.plan.source import scenarios
    from acquisition.rehearsal import load_plan, process, rehearse, report, simulate
    from acquisition.survey import Deployment, Line, Placement, Shot, Station
else:
    __getattr__ = exports(
        __name__,
        {
            "merging.gathers": "merge",
            "merging.problems": "TraceProblem",
            "plan.loading": "Plan",
            "plan.source": "scenarios",
            "rehearsal": "load_plan process rehearse report simulate",
            "survey": "Deployment Line Placement Shot Station",
        },
    )
