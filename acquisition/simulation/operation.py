"""The field operation in SimPy: real recorders, in the hands of the crews and field computers."""

import math
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor

from acquisition.field.notes import ClockCheck
from acquisition.motion.ground import Ground, Itinerary
from acquisition.motion.shooting import Firing
from acquisition.plan.firmware import Logic
from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Steps
from acquisition.simulation.cables import record_cable
from acquisition.simulation.faults import Fault, draw_faults, strike
from acquisition.simulation.logistics import Logistics
from acquisition.survey import Placement
from acquisition.times import SECOND
from firmware_sim import Recorder
from hil import Upload


class FieldOperation(Logistics):
    """Runs a plan's deployments, and hands each upload to ``store``.

    Afterwards ``operations``, ``clock_checks`` and ``placements`` are the crew's records, while
    ``units``, ``faults`` and ``clock_error`` hold the truth.
    A cabled channel is not among the ``units``.
    """

    def __init__(
        self,
        plan: Plan,
        ground: Ground,
        store: Callable[[Placement, Upload | None], None],
        executor: Executor | None = None,
        firmware: Mapping[int, Logic] | None = None,
    ) -> None:
        super().__init__(plan)
        self._store, self._firings, self._executor = store, ground.firings, executor
        self._lateness: dict[tuple[str, str], float] = {}
        fleet = {p.serial: p.instrument for d in plan.deployments for p in d.placements}
        self._logic = {serial: (firmware or {}).get(serial, Logic()) for serial in fleet}
        self._itineraries = {serial: Itinerary(ground) for serial in fleet}
        self.units = {
            serial: Recorder(
                self._env,
                plan.profiles[instrument],
                serial,
                plan.seed,
                self._log.epoch,
                self._itineraries[serial],
                executor=executor,
                firmware=self._logic[serial].firmware,
            )
            for serial, instrument in fleet.items()
            if not plan.profiles[instrument].cabled
        }
        self._faults = {p: draw_faults(plan, p) for d in plan.deployments for p in d.placements}

    @property
    def clock_checks(self) -> tuple[ClockCheck, ...]:
        return tuple(sorted(self._log.clock_checks, key=lambda c: (c.deployment, c.serial)))

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(fault for faults in self._faults.values() for fault in faults)

    def clock_error(self, placement: Placement, firing: Firing) -> float:
        """The seconds by which a unit's time stamps were ahead at a shot; NaN if it had no time."""
        if self._cabled(placement):
            return -self._lateness[placement.instrument, firing.shot.name]
        error = self.units[placement.serial].clock_error(firing.time) / SECOND
        # A clock that lost its power counts from nothing, and is years out.
        return error if abs(error) < 86_400 else math.nan

    def ran_flat(self, placement: Placement) -> bool:
        """Whether a unit's battery gave out between its planting and its lifting."""
        events = [] if self._cabled(placement) else self.units[placement.serial].events
        start, end = placement.planted or 0, placement.lifted or 0
        return any(e.kind == "battery_flat" and start <= e.time_ns <= end for e in events)

    def _record_cable(self, channels: Sequence[Placement]) -> None:
        firings = [f for f in self._firings if f.shot.deployment == channels[0].deployment]
        around = {placement: self._itineraries[placement.serial] for placement in channels}
        uploads, lateness = record_cable(self._plan, around, firings, self._executor)
        self._lateness |= {(channels[0].instrument, shot): late for shot, late in lateness.items()}
        for placement, upload in uploads.items():
            self._store(placement, upload)

    def _program(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        yield from bench.program(self.units[placement.serial], self._logic[placement.serial].driver)
        yield self._computers.put(bench)

    def _harvest(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        compare = not self._suffers(placement, "no_closing_comparison")
        unit, driver = self.units[placement.serial], self._logic[placement.serial].driver
        self._store(placement, (yield from bench.harvest(unit, compare, driver)))
        yield self._computers.put(bench)

    def _plant(self, placement: Placement) -> None:
        super()._plant(placement)
        plugged_in = not self._suffers(placement, "unplugged_geophone")
        self._itineraries[placement.serial].move(self._log.now, placement.station, plugged_in)
        times = [s.time for s in self._plan.shots if s.deployment == placement.deployment]
        times = times or [ray.onset or 0 for ray in self._plan.p_waves[placement.deployment]]
        first, last = (self._log.seconds(end(times, default=self._log.now)) for end in (min, max))
        for fault in () if self._cabled(placement) else self._faults[placement]:
            self._env.process(strike(self._env, fault, self.units[placement.serial], first, last))

    def _lift(self, placement: Placement) -> None:
        super()._lift(placement)
        self._itineraries[placement.serial].move(self._log.now, None, False)

    def _suffers(self, placement: Placement, kind: str) -> bool:
        return any(fault.kind == kind for fault in self._faults[placement])
