"""Hard-rock reflection: flows along crooked lines, their single steps, and ore-body models."""

from processing.reflection.flow import Flow, load_flow
from processing.reflection.migration import migrate_kirchhoff, migrate_stolt
from processing.reflection.moveout import nmo, semblance
from processing.reflection.result import Result
from processing.reflection.runner import run_flow
from processing.reflection.section import Section
from processing.reflection.sudbury import OreModel, sudbury_model

__all__ = [
    "Flow",
    "OreModel",
    "Result",
    "Section",
    "load_flow",
    "migrate_kirchhoff",
    "migrate_stolt",
    "nmo",
    "run_flow",
    "semblance",
    "sudbury_model",
]
