"""The satellite clocks that a crew sets its recorders and times its shots by."""

import math
from typing import Literal

from firmware_sim.hardware.chance import Stream, generator

_SIDEREAL_DAY_NS = 86_164 * 10**9

LIMITS_NS = {"goes": (600_000, 300_000), "gps": (700, 300)}
"""The greatest fixed error and daily swing. Their sums are the published 1 ms for GOES with a
fixed site correction (Lombardi and Hanson 2005) and 1 us for a GPS pulse; the split is assumed."""


class ReferenceClock:
    """A receiver with a fixed error of its own, and a daily one that all of its kind share."""

    def __init__(self, kind: Literal["goes", "gps"], seed: int, number: int = 0) -> None:
        if kind not in LIMITS_NS:
            raise ValueError(f"{kind!r} is no kind of reference clock; choose goes or gps")
        self.kind = kind
        bias, self._swing = LIMITS_NS[kind]
        self._bias = generator(seed, number, Stream.REFERENCE).uniform(-bias, bias)
        self._phase = generator(seed, 0, Stream.REFERENCE, 1).uniform(0, math.tau)

    def error(self, true_ns: int) -> int:
        """This clock minus true time."""
        orbit = math.tau * (true_ns % _SIDEREAL_DAY_NS) / _SIDEREAL_DAY_NS
        return round(self._bias + self._swing * math.sin(orbit + self._phase))

    def read(self, true_ns: int) -> int:
        return true_ns + self.error(true_ns)
