"""The survey: plan, crews, ground motion, harvest, merge, scoring and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acquisition.merging import merge
    from acquisition.plan import Plan, load_plan, scenarios
    from acquisition.processing_flow import process
    from acquisition.rehearsal import rehearse
    from acquisition.reporting import report
    from acquisition.simulation import simulate

__all__ = ["Plan", "load_plan", "merge", "process", "rehearse", "report", "scenarios", "simulate"]

_MODULES = {
    "Plan": "plan",
    "load_plan": "plan",
    "merge": "merging",
    "process": "processing_flow",
    "rehearse": "rehearsal",
    "report": "reporting",
    "scenarios": "plan",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    """Import a name when it is first used, so that the program starts at once."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
