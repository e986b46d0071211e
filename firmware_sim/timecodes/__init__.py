"""Time sources as the bytes and pulses that they really send: written, and read back.

Each of ``goes``, ``irig`` and ``nmea`` has ``write(stamp)`` and a ``Reader`` with ``feed(bytes)``.
"""

from firmware_sim.timecodes import goes, irig, nmea
from firmware_sim.timecodes.calendar import Stamp
from firmware_sim.timecodes.source import seconds

__all__ = ["Stamp", "goes", "irig", "nmea", "seconds"]
