"""The field operation in SimPy: real recorders, in the hands of the crews and field computers."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor

from acquisition.field.notes import ClockCheck
from acquisition.motion.ground import Ground, Itinerary
from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Steps
from acquisition.simulation.faults import Fault, draw_faults, strike
from acquisition.simulation.logistics import Logistics
from acquisition.survey import Placement
from firmware_sim import Firmware, Recorder
from firmware_sim.recorder import FirmwareFactory
from hil import Upload


class FieldOperation(Logistics):
    """Runs a plan's deployments, and hands each upload to ``store``.

    Afterwards ``operations``, ``clock_checks`` and ``placements`` are the crew's records, while
    ``units`` and ``faults`` hold the truth.
    """

    def __init__(
        self,
        plan: Plan,
        ground: Ground,
        store: Callable[[Placement, Upload | None], None],
        executor: Executor | None = None,
        firmware: Mapping[int, FirmwareFactory] | None = None,
    ) -> None:
        super().__init__(plan)
        self._store = store
        fleet = {p.serial: p.instrument for d in plan.deployments for p in d.placements}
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
                firmware=(firmware or {}).get(serial, Firmware),
            )
            for serial, instrument in fleet.items()
        }
        self._faults = {p: draw_faults(plan, p) for d in plan.deployments for p in d.placements}

    @property
    def clock_checks(self) -> tuple[ClockCheck, ...]:
        return tuple(sorted(self._log.clock_checks, key=lambda c: (c.deployment, c.serial)))

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(fault for faults in self._faults.values() for fault in faults)

    def _program(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        yield from bench.program(self.units[placement.serial])
        yield self._computers.put(bench)

    def _harvest(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        compare = not self._suffers(placement, "no_closing_comparison")
        self._store(placement, (yield from bench.harvest(self.units[placement.serial], compare)))
        yield self._computers.put(bench)

    def _plant(self, placement: Placement) -> None:
        super()._plant(placement)
        plugged_in = not self._suffers(placement, "unplugged_geophone")
        self._itineraries[placement.serial].move(self._log.now, placement.station, plugged_in)
        times = [s.time for s in self._plan.shots if s.deployment == placement.deployment]
        first, last = (self._log.seconds(end(times, default=self._log.now)) for end in (min, max))
        for fault in self._faults[placement]:
            self._env.process(strike(self._env, fault, self.units[placement.serial], first, last))

    def _lift(self, placement: Placement) -> None:
        super()._lift(placement)
        self._itineraries[placement.serial].move(self._log.now, None, False)

    def _suffers(self, placement: Placement, kind: str) -> bool:
        return any(fault.kind == kind for fault in self._faults[placement])
