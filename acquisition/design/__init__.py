"""Survey design: what a plan will resolve, and how to improve it."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = [
    "Budget",
    "Check",
    "Finding",
    "Optimum",
    "Outline",
    "change_plan",
    "check_plan",
    "compare_plans",
    "ensemble",
    "error_budget",
    "new_plan",
    "optimise",
    "sweep",
    "write_check",
    "write_plan",
]

if TYPE_CHECKING:
    from acquisition.design.budget import Budget
    from acquisition.design.check_page import write_check
    from acquisition.design.checking import Check, check_plan
    from acquisition.design.comparison import compare_plans, sweep
    from acquisition.design.editing import change_plan, write_plan
    from acquisition.design.ensembles import ensemble, error_budget
    from acquisition.design.findings import Finding
    from acquisition.design.optimising import Optimum, optimise
    from acquisition.design.starting import Outline, new_plan
else:
    __getattr__ = exports(
        __name__,
        {
            "budget": "Budget",
            "check_page": "write_check",
            "checking": "Check check_plan",
            "comparison": "compare_plans sweep",
            "editing": "change_plan write_plan",
            "ensembles": "ensemble error_budget",
            "findings": "Finding",
            "optimising": "Optimum optimise",
            "starting": "Outline new_plan",
        },
    )
