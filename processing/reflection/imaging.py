"""The part of a flow that works on the stack."""

from math import radians

import numpy as np

from processing.arrays import Floats
from processing.reflection.coherency import coherency_filter, migrate_segments
from processing.reflection.flow import Coherency, Migration
from processing.reflection.migration import migrate_kirchhoff, migrate_stolt
from processing.reflection.section import Section


def migrate(stack: Section, keys: Migration, velocity: Floats) -> Section:
    """``velocity``, one to a sample, serves unless the keys give one."""
    if keys.velocity_m_s:
        velocity = np.full(len(velocity), keys.velocity_m_s)
    if keys.method == "stolt":
        return migrate_stolt(stack, float(np.median(velocity)))
    method = migrate_kirchhoff if keys.method == "kirchhoff" else migrate_segments
    return method(stack, velocity, steepest=radians(keys.steepest_deg))


def enhance(section: Section, keys: Coherency, velocity: Floats) -> Section:
    """Unless told, slopes go up to that of a wave which runs along the line."""
    steepest = 2 / velocity.min()
    if keys.steepest_ms_per_trace:
        steepest = keys.steepest_ms_per_trace / 1000 / section.bins.spacing
    window = keys.window_ms / 1000
    return coherency_filter(section, steepest, traces=keys.traces, window=window, power=keys.power)
