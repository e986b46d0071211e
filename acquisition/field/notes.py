"""The crew's records. Times are nanoseconds UTC."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from acquisition.plan.picking import Recipe
from acquisition.record import VERSION_1_RECORD, RecordSpec
from acquisition.survey import SOLE_LINE, Line, Placement, Shot, Station
from acquisition.times import SECOND
from firmware_sim import Profile
from processing.arrays import Floats, Labels
from processing.earth import GridModel
from processing.gather import Gather
from processing.picks import Picks
from processing.receiver_functions import Earthquake

FIELD_VERSION = 2
RECIPE = "inversion"
"""The key of ``survey.json`` that marks a folder of picks."""
POSITION = ("name", "line", "x_m", "y_m", "elevation_m")
"""The first columns of the tables of stations and of shots."""
SWEEP = ("sweep_from_hz", "sweep_to_hz", "sweep_s", "force_kn")
SOURCE = ("source", "blows", "blow_interval_s", "energy_j", *SWEEP)
"""The columns that shots need unless they are explosive."""

CheckKind = Literal["opening", "closing"]


@dataclass(frozen=True)
class ClockCheck:
    """A recorder's clock, read beside the satellite clock called ``clock``."""

    deployment: int
    serial: int
    kind: CheckKind
    clock: str
    recorder_time: int
    reference_time: int
    uncertainty: float = 0.0
    """Seconds by which it may be out: infinite if that is unknown, NaN if the clock is."""

    @property
    def error(self) -> float:
        """Seconds by which the recorder is ahead."""
        return (self.recorder_time - self.reference_time) / SECOND


@dataclass(frozen=True)
class Operation:
    """A line of the operations log: who did what, to which unit or shot, and what went wrong."""

    deployment: int
    start: int
    end: int
    actor: str
    action: str
    subject: str = ""
    note: str = ""


@dataclass(frozen=True)
class FieldPicks:
    """What a survey that is rehearsed from its picks brings home in place of uploads."""

    picks: Picks
    start: GridModel
    recipe: Recipe


@dataclass(frozen=True)
class FieldNotes:
    """Everything in ``field/`` but the uploads.

    A shot's ``time`` is the one that the shot box was set to. ``shot_corrections`` holds the
    seconds that must be added to it, by the satellite clock's account. ``volume`` is the box that
    the survey is meant to image, if it has one: the ends of x, y and z in metres. ``crust_vp`` is
    what was known beforehand of the crust's mean P velocity, in m/s, in a survey that waited for
    ``earthquakes``. ``horizon`` is the name of the refractor that is sought. ``elsewhere`` names
    any upload that is not in its usual place.
    """

    name: str
    crs: str | None
    lines: Mapping[str, Line]
    stations: Mapping[str, Station]
    shots: tuple[Shot, ...]
    shot_corrections: Mapping[str, float]
    profiles: Mapping[str, Profile]
    placements: tuple[Placement, ...]
    clock_checks: tuple[ClockCheck, ...]
    operations: tuple[Operation, ...]
    volume: tuple[tuple[float, float], ...] | None = None
    record: RecordSpec = VERSION_1_RECORD
    earthquakes: tuple[Earthquake, ...] = ()
    crust_vp: float | None = None
    horizon: str | None = None
    picked: FieldPicks | None = None
    elsewhere: Mapping[Placement, Path] = field(default_factory=dict)

    @classmethod
    def of_picks(cls, name: str, picked: FieldPicks) -> "FieldNotes":
        """Picks say where their stations and shots are, so such a survey needs no other tables."""

        def places(names: Labels, positions: Floats) -> list[Station]:
            rows = np.unique(names, return_index=True)[1]
            return [
                Station(name, SOLE_LINE, x, y, -z)
                for name, (x, y, z) in zip(
                    names[rows].tolist(), positions[rows].tolist(), strict=True
                )
            ]

        picks = picked.picks
        stations = {station.name: station for station in places(picks.station, picks.receiver)}
        shots = tuple(map(Shot.at, places(picks.shot, picks.source)))
        return cls(name, None, {}, stations, shots, {}, {}, (), (), (), picked=picked)

    def shot_time(self, shot: Shot) -> int:
        """When a shot was fired, corrected."""
        return shot.time + round(SECOND * self.shot_corrections[shot.name])

    def well_timed(self, gather: Gather) -> dict[str, Gather]:
        """A shot's live vertical traces whose timing can be trusted, line by line."""
        lines = np.array([self.stations[station].line for station in gather.stations])
        usable = (gather.components == "Z") & gather.live & np.isfinite(gather.clock_corrections)
        spreads = {line: gather.select(usable & (lines == line)) for line in self.lines}
        return {line: spread for line, spread in spreads.items() if len(spread)}

    def in_line(self, picks: Picks, line: str) -> Picks:
        """The picks whose shot and station both belong to a line."""
        shots = [shot.name for shot in self.shots if shot.line == line]
        stations = [name for name, station in self.stations.items() if station.line == line]
        return picks.select(np.isin(picks.shot, shots) & np.isin(picks.station, stations))


def upload_path(folder: Path, placement: Placement) -> Path:
    """Where in ``field/`` a unit's raw upload is kept."""
    return folder / "uploads" / str(placement.deployment) / f"{placement.serial}.upload"
