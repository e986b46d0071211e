"""A field computer's jobs. Each takes a link to one unit, and gives facts for a report.

None of them loses data, or the clock history that times the data, unless it is told to.
"""

from hil.field.clocks import reference_clock
from hil.field.each import on_each
from hil.field.harvest import erase, upload
from hil.field.set_up import calibrate, program, start, status, sync
from hil.field.trigger import Trigger

__all__ = [
    "Trigger",
    "calibrate",
    "erase",
    "on_each",
    "program",
    "reference_clock",
    "start",
    "status",
    "sync",
    "upload",
]
