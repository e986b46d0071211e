"""Hard-rock reflection: flows along crooked lines, their single steps, and ore-body models."""

from processing.reflection.coherency import coherency_filter, migrate_segments
from processing.reflection.dip_moveout import dmo
from processing.reflection.flow import Flow, load_flow
from processing.reflection.migration import migrate_kirchhoff, migrate_stolt
from processing.reflection.moveout import nmo, semblance
from processing.reflection.result import Result
from processing.reflection.runner import run_flow
from processing.reflection.section import Section
from processing.reflection.sudbury import sudbury_model
from processing.reflection.vibroseis import correlate_sweep, diversity_stack, linear_sweep

__all__ = [
    "Flow",
    "Result",
    "Section",
    "coherency_filter",
    "correlate_sweep",
    "diversity_stack",
    "dmo",
    "linear_sweep",
    "load_flow",
    "migrate_kirchhoff",
    "migrate_segments",
    "migrate_stolt",
    "nmo",
    "run_flow",
    "semblance",
    "sudbury_model",
]
