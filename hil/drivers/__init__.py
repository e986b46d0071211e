"""Recorders with a protocol of their own.

A user's ``Driver`` only translates: each method says one thing to the recorder, over a ``Line``.
An ``Operator`` does everything else, alike for all recorders: it times the clock, vets the
windows, checks what the driver gives back, and erases nothing that has not been copied. The
checks, the field commands and a rehearsal's crew all work through an operator.
"""

from hil.drivers.driver import Condition, Driver, Recording
from hil.drivers.line import Line
from hil.drivers.loading import load_driver
from hil.drivers.operator import Operator
from hil.drivers.standard import StandardDriver, operate
from hil.errors import DriverError, Unsupported

__all__ = [
    "Condition",
    "Driver",
    "DriverError",
    "Line",
    "Operator",
    "Recording",
    "StandardDriver",
    "Unsupported",
    "load_driver",
    "operate",
]
