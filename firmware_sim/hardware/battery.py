"""A battery that gives less of its charge in the cold."""

from firmware_sim import profile_tables
from firmware_sim.hardware.clock import STEP_NS, Thermometer

_HOUR_NS = 3600e9
_RATED_AT_C = 20.0
_LEAST_USABLE = 0.1
_GOLDEN = (5**0.5 - 1) / 2


class Battery:
    """Its account is brought up to date when it is asked, so an idle unit costs no events.

    With ``most_readings`` it costs no more for a month than for a day: only so many temperatures
    are read each time, scattered so as not to keep step with the sun.
    """

    def __init__(
        self, spec: profile_tables.Battery, thermometer: Thermometer, most_readings: int = 0
    ) -> None:
        self._spec, self._thermometer, self._most_readings = spec, thermometer, most_readings
        self._time = thermometer.origin
        self.charge_ah = spec.capacity_ah
        self.load_ma = 0.0

    @property
    def fraction(self) -> float:
        return self.charge_ah / self._spec.capacity_ah

    @property
    def volts(self) -> float:
        """A long plateau, then a fall to the cut-off."""
        spec = self._spec
        return spec.cutoff_v + (spec.full_v - spec.cutoff_v) * self.fraction**0.25

    def drain_until(self, now: int) -> int | None:
        """Carry the present load up to ``now``. Gives the time at which the charge ran out."""
        thermometer = self._thermometer
        last, stride = thermometer.step_of(now), 1
        if self._most_readings:
            stride += (last - thermometer.step_of(self._time)) // self._most_readings
        while self.load_ma and self._time < now:
            step = thermometer.step_of(self._time)
            probe = min(step + int(step // stride * _GOLDEN % 1 * stride), last)
            cold = max(_RATED_AT_C - thermometer.during(probe), 0)
            usable = max(1 - cold * self._spec.cold_percent_per_c / 100, _LEAST_USABLE)
            per_ns = self.load_ma / 1000 / usable / _HOUR_NS
            span = min(now, thermometer.origin + (step + stride) * STEP_NS) - self._time
            if per_ns * span >= self.charge_ah:
                self._time += min(int(self.charge_ah / per_ns), span)
                self.charge_ah = 0.0
                return self._time
            self.charge_ah -= per_ns * span
            self._time += span
        self._time = now
        return None
