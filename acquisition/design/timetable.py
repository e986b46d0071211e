"""When each unit is programmed, planted, lifted and emptied, if nothing breaks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from acquisition.field.notes import FieldNotes, Operation
from acquisition.plan.loading import Plan
from acquisition.simulation.bench import Steps
from acquisition.simulation.logistics import Logistics
from acquisition.simulation.windows import wanted_windows
from acquisition.survey import Placement, Shot
from acquisition.times import SECOND
from firmware_sim.frames import wire_ns
from firmware_sim.records import record_size
from hil import Window

WORKING_DAY = 10 * 3600 * SECOND

_COMMAND_BYTES = 400
"""About what crosses the cable to program a unit, or to compare its clock and erase it."""
_FRAMING = 1.03


@dataclass(frozen=True)
class Stay:
    """A unit's round trip from the bench to a station. Times are nanoseconds UTC."""

    placement: Placement
    programmed: int
    planted: int
    lifted: int
    emptied: int
    windows: tuple[Window, ...]
    listening: float
    """Seconds for which it must stay in place after a shot."""

    def has_window(self, shot: Shot) -> bool:
        return any(0 <= shot.time - w.start_ns < w.duration_s * SECOND for w in self.windows)

    def in_place(self, shot: Shot) -> bool:
        return self.planted <= shot.time <= self.lifted - (shot.duration + self.listening) * SECOND

    @property
    def heard_all(self) -> int:
        """When its last window ends."""
        ends = (w.start_ns + round(w.duration_s * SECOND) for w in self.windows)
        return max(ends, default=self.programmed)

    @property
    def recording_seconds(self) -> float:
        return sum(window.duration_s for window in self.windows)


@dataclass(frozen=True)
class Timetable:
    """The stays of each deployment, by its number, and the log that the crews would keep."""

    plan: Plan
    stays: Mapping[int, tuple[Stay, ...]]
    operations: tuple[Operation, ...]

    @classmethod
    def of(cls, plan: Plan) -> "Timetable":
        dry_run = _DryRun(plan)
        dry_run.run()
        stays: dict[int, list[Stay]] = {deployment.number: [] for deployment in plan.deployments}
        planned = (p for deployment in plan.deployments for p in deployment.placements)
        for placement, done in zip(planned, dry_run.placements, strict=True):
            programmed, windows = dry_run.programs[placement]
            times = programmed, done.planted or 0, done.lifted or 0, dry_run.emptied[placement]
            stays[placement.deployment].append(Stay(placement, *times, windows, plan.record.end))
        return cls(plan, {n: tuple(own) for n, own in stays.items()}, dry_run.operations)

    @property
    def crew_days(self) -> float:
        """Ten-hour days that crews spend driving, planting and lifting."""
        outdoors = (o for o in self.operations if o.action in ("drive", "plant", "lift"))
        return sum(step.end - step.start for step in outdoors) / WORKING_DAY

    def absences(self) -> list[tuple[Shot, Stay]]:
        """Each shot that is fired while a unit is not at its station."""
        pairs = ((shot, stay) for shot in self.plan.shots for stay in self.stays[shot.deployment])
        return [(shot, stay) for shot, stay in pairs if not stay.in_place(shot)]

    def notes(self) -> FieldNotes:
        """The records that the crew would bring home, for the report's figures to draw."""
        plan = self.plan
        return FieldNotes(
            name=plan.name,
            crs=plan.crs,
            lines=plan.lines,
            stations={station.name: station for station in plan.stations},
            shots=plan.shots,
            shot_corrections={shot.name: 0.0 for shot in plan.shots},
            profiles=plan.profiles,
            placements=tuple(stay.placement for own in self.stays.values() for stay in own),
            clock_checks=(),
            operations=self.operations,
            record=plan.record,
        )


class _DryRun(Logistics):
    """The rehearsal's own crews and computers, with a stopwatch in place of each recorder."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.programs: dict[Placement, tuple[int, tuple[Window, ...]]] = {}
        self.emptied: dict[Placement, int] = {}

    def _program(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        with self._log.doing(bench.name, "program", str(placement.serial)) as notes:
            profile = self._plan.profiles[placement.instrument]
            talk = _wire(_COMMAND_BYTES, bench.baud(profile))
            yield self._env.timeout(60 * self._plan.crews.connect_min + talk)
            windows = bench.windows(profile, notes)
            self.programs[placement] = self._log.now, tuple(windows)
        yield self._computers.put(bench)

    def _harvest(self, placement: Placement) -> Steps:
        bench = yield self._computers.get()
        profile = self._plan.profiles[placement.instrument]
        rate, channels = self._plan.rates[placement.instrument], len(profile.channels)
        size = sum(
            record_size(int(window.duration_s * rate), channels, profile.sample_format)
            for window in self.programs[placement][1]
        )
        with self._log.doing(bench.name, "upload", str(placement.serial)):
            yield self._env.timeout(60 * self._plan.crews.connect_min)
            self.emptied[placement] = self._log.now
            yield self._env.timeout(_wire(_FRAMING * size + _COMMAND_BYTES, bench.baud(profile)))
        yield self._computers.put(bench)

    def _record_cable(self, channels: Sequence[Placement]) -> None:
        number, profile = channels[0].deployment, self._plan.profiles[channels[0].instrument]
        windows = tuple(wanted_windows(self._plan, number, profile))
        self.programs |= dict.fromkeys(
            channels, (self._plan.deployments[number - 1].start, windows)
        )
        self.emptied |= dict.fromkeys(channels, self._log.now)


def _wire(size: float, baud: int) -> float:
    return wire_ns(round(size), baud) / SECOND
