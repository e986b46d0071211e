"""The survey: plan, crews, ground motion, harvest, merge, scoring and reports."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = ["Plan", "load_plan", "merge", "process", "rehearse", "report", "scenarios", "simulate"]

if TYPE_CHECKING:
    from acquisition.merging.gathers import merge
    from acquisition.plan.loading import Plan
    from acquisition.plan.source import scenarios
    from acquisition.rehearsal import load_plan, process, rehearse, report, simulate
else:
    __getattr__ = exports(
        __name__,
        {
            "merging.gathers": "merge",
            "plan.loading": "Plan",
            "plan.source": "scenarios",
            "rehearsal": "load_plan process rehearse report simulate",
        },
    )
