"""What is the same for every trainee: the ground, the other crew, and a flawless crew's data.

Both crews are a rehearsal's ``FieldOperation``. They touch none of the trainee's units, so each
is run once for a night's shots and kept.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

from acquisition.field.notes import FieldNotes, upload_path
from acquisition.field.writing import write_field
from acquisition.merging.gathers import merge_shots
from acquisition.merging.problems import TraceProblem
from acquisition.motion.ground import Ground
from acquisition.motion.shooting import fire
from acquisition.plan import schema
from acquisition.plan.loading import Plan
from acquisition.simulation.operation import FieldOperation
from acquisition.simulation.season import field_notes, make_ground
from acquisition.survey import Placement, Shot
from acquisition.trainer.drill import Drill
from firmware_sim.records import find_headers
from hil import Upload
from processing.gather import Gather


@dataclass(frozen=True)
class Haul:
    """What a crew brings home: its notes, and each unit's uploads by its serial number."""

    notes: FieldNotes
    uploads: Mapping[int, Sequence[Upload]]

    def __add__(self, other: "Haul") -> "Haul":
        ours, theirs = self.notes, other.notes
        order = list(ours.stations)
        placements = sorted(
            ours.placements + theirs.placements, key=lambda p: order.index(p.station)
        )
        operations = dict.fromkeys(ours.operations + theirs.operations)
        notes = replace(
            ours,
            placements=tuple(placements),
            clock_checks=ours.clock_checks + theirs.clock_checks,
            operations=tuple(sorted(operations, key=lambda operation: operation.start)),
        )
        return Haul(notes, {**self.uploads, **other.uploads})

    def write(self, folder: Path) -> None:
        write_field(folder, self.notes)
        self._write_uploads(folder)

    def merged(self) -> tuple[list[Gather], list[TraceProblem]]:
        """The gathers and their problems."""
        with TemporaryDirectory() as scratch:
            self._write_uploads(Path(scratch))
            shots = list(merge_shots(Path(scratch), self.notes))
        return [gather for gather, _ in shots], [p for _, problems in shots for p in problems]

    def _write_uploads(self, folder: Path) -> None:
        """The merge reads one file for each unit, so several uploads are also written as one."""
        for serial, uploads in self.uploads.items():
            files = {upload_path(folder, Placement(1, "", "", serial)): _as_one(uploads)}
            for number, upload in enumerate(uploads if len(uploads) > 1 else (), start=1):
                files[folder / "originals" / f"{serial}-{number}.upload"] = upload
            for path, upload in files.items():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(upload.to_bytes())


def _as_one(uploads: Sequence[Upload]) -> Upload:
    """The last upload, with every record that any of them holds."""
    records = {
        header: upload.image[address : address + header.size].ljust(header.size, b"\xff")
        for upload in uploads
        for address, header in find_headers(upload.image)
    }
    log = dict.fromkeys(line for upload in reversed(uploads) for line in upload.gps_log)
    return replace(uploads[-1], image=b"".join(records.values()), gps_log=tuple(log))


@dataclass(frozen=True)
class Setting:
    """Drills share a setting if they have the same ``survey`` and the same ``stations``."""

    drill: Drill = field(compare=False)
    survey: tuple[object, ...]
    stations: frozenset[str]

    @classmethod
    def of(cls, drill: Drill) -> "Setting":
        source = drill.plan.source
        inputs = tuple(path.read_bytes() for path in source.files.values())
        return cls(drill, (source.text, inputs, drill.plan.weather), frozenset(drill.keys.stations))

    def ground(self, shots: Sequence[Shot]) -> Ground:
        """The ground, if the shots go at these times. Its firings are the caller's to change."""
        plan = replace(self.drill.plan, shots=tuple(shots))
        ground = _ground(replace(self, stations=frozenset()))
        return replace(ground, plan=plan, firings=[fire(plan, shot) for shot in shots])

    def other_crew(self, shots: Sequence[Shot]) -> Haul:
        return _rehearse(self, tuple(shots), own=False)

    def flawless(self, shots: Sequence[Shot]) -> list[Gather]:
        """The gathers that would have come home had nobody made a mistake."""
        return _flawless(self, tuple(shots))


@lru_cache(maxsize=16)
def _ground(setting: Setting) -> Ground:
    """A trainee is not kept waiting for waves, unless the plan asks for them."""
    return make_ground(setting.drill.plan, cheap_waves=False)


@lru_cache(maxsize=16)
def _flawless(setting: Setting, shots: tuple[Shot, ...]) -> list[Gather]:
    return (_rehearse(setting, shots, own=True) + setting.other_crew(shots)).merged()[0]


@lru_cache(maxsize=64)
def _rehearse(setting: Setting, shots: tuple[Shot, ...], own: bool) -> Haul:
    uploads: dict[int, list[Upload]] = {}

    def store(placement: Placement, upload: Upload | None) -> None:
        if upload is not None:
            uploads[placement.serial] = [upload]

    plan, ground = _share(setting.drill, own), setting.ground(shots)
    operation = FieldOperation(plan, ground, store)
    if plan.deployments[0].placements:
        operation.run()
    return Haul(field_notes(ground, operation), uploads)


def _share(drill: Drill, own: bool) -> Plan:
    """One crew's part of the plan. A shot that is never fired stands for the backup window."""
    plan, (deployment,) = drill.plan, drill.plan.deployments
    placements = (p for p in deployment.placements if (p.station in drill.keys.stations) == own)
    return replace(
        plan,
        shots=(*plan.shots, replace(plan.shots[0], time=drill.backup)),
        deployments=(replace(deployment, placements=tuple(placements)),),
        faults=schema.NO_FAULTS,
    )
