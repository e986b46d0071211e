"""How well a unit's clock takes a setting, and how fast it then drifts."""

import math
from collections.abc import Iterator

from firmware_sim.messages import SECOND
from hil.acceptance.results import Measurement, judged, unjudged
from hil.acceptance.stand import Stand

_SHORTEST_S = 600
_SHARPNESS = 20
"""The wait is long enough, where it may be, for the limit to be so many times the uncertainty."""
_TICK_NS = 1000
"""No comparison over a serial line is taken to be finer than this."""
_STOPPED = 0.01
"""A clock that is out by this much is broken, and its rate is not used to time samples."""


def measure_clock(stand: Stand, longest_s: float) -> Iterator[Measurement]:
    """The unit is idle meanwhile, so any GPS receiver of its own is off."""
    limits, bound = stand.limits, stand.source.uncertainty_ns
    stand.operator.set_clock()
    if bound is None:
        reason = "nothing is known to keep this computer's clock right; give a receiver as --clock"
        for quantity in "drift", "clock_setting":
            yield unjudged(quantity, "", "unmeasured", limits[quantity], reason)
        return
    first = stand.compare()
    blur_s = 2 * (first.uncertainty_ns + bound) / SECOND
    enough_s = _SHARPNESS * 1e6 * blur_s / (limits["drift"].most or math.inf)
    stand.bench.wait(min(max(enough_s, _SHORTEST_S), longest_s))
    last = stand.compare()
    elapsed = max(last.reference_ns - first.reference_ns, 1)
    drift = (last.error_ns - first.error_ns) / elapsed
    doubt = (first.uncertainty_ns + last.uncertainty_ns + 2 * bound + _TICK_NS) / elapsed
    free_running = stand.profile.gps is None  # Or else a fix trims the clock before each window.
    stand.drift = drift if free_running and doubt < abs(drift) < _STOPPED else 0.0
    note = f"{86_400_000 * drift:+,.1f} ms a day, over {elapsed / SECOND:,.0f} s"
    if 3e6 * doubt > limits["drift"].most > 0:
        note = f"this bench needs --drift-s {4 * enough_s / _SHARPNESS:.0f}"
    yield judged("drift", "", 1e6 * drift, 1e6 * doubt, limits["drift"], note)
    blur_ms = (first.uncertainty_ns + bound + _TICK_NS) / 1e6
    yield judged("clock_setting", "", first.error_ns / 1e6, blur_ms, limits["clock_setting"])
