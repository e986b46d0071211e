"""The survey: plan, crews, ground motion, harvest, merge, scoring and reports."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = ["Plan", "load_plan", "merge", "process", "rehearse", "report", "scenarios", "simulate"]

if TYPE_CHECKING:
    from acquisition.merging import merge
    from acquisition.plan import Plan, load_plan, scenarios
    from acquisition.processing_flow import process
    from acquisition.rehearsal import rehearse
    from acquisition.reporting import report
    from acquisition.simulation import simulate
else:
    __getattr__ = exports(
        __name__,
        {
            "merging": "merge",
            "plan": "Plan load_plan scenarios",
            "processing_flow": "process",
            "rehearsal": "rehearse",
            "reporting": "report",
            "simulation": "simulate",
        },
    )
