"""The layers of ``process``: later phases, a crust under each line, and the Moho under fans."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import FANS, MOHO, SUMMARY
from acquisition.survey import file_name
from acquisition.workflows.imaging import line_settings
from processing.errors import InputError
from processing.formats.inputs import peeking
from processing.formats.json_files import write_json
from processing.formats.rayinvr import read_v_in
from processing.formats.tables import write_rows
from processing.modelling import to_rayinvr
from processing.parallel import Progress
from processing.phases.crust import Crust, model_crust
from processing.phases.fans import depth_error, model_fan
from processing.phases.onsets import Onsets
from processing.picks import Picks
from processing.plotting.ray_results import write_planes
from processing.refraction import PlaneFit, quadrants, write_problem
from processing.tomography import Tomogram

Spreads = Mapping[tuple[str, str], Onsets]
"""By shot and line."""

SHORTEST_OFFSET = 80e3
"""Metres: the critical distance of a thin continental crust's PmP, and a little more."""
_TASK = "Modelling the crust"
_JUMP = 0.01


@dataclass
class Layers:
    """The lines that show the Moho, the fans that do, and why any other does not."""

    lines: dict[str, Crust] = field(default_factory=dict)
    fans: dict[str, PlaneFit] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)

    @property
    def sections(self) -> dict[str, Tomogram]:
        return {name: crust.tomogram for name, crust in self.lines.items()}

    @property
    def picks(self) -> Picks:
        """Of the later phases."""
        lines = [crust.picks for crust in self.lines.values()]
        return Picks.concatenate(lines + [fit.picks for fit in self.fans.values()])

    def summary(self) -> dict[str, Any]:
        return {
            "lines": {name: crust.summary() for name, crust in self.lines.items()},
            "fans": {name: fit.summary() for name, fit in self.fans.items()},
            "skipped": self.skipped,
        }


def invert_layers(
    notes: FieldNotes,
    spreads: Spreads,
    first_breaks: Picks,
    progress: Progress,
    revise: Callable[[Picks], Picks] = lambda picks: picks,
) -> Layers:
    """Find the later phases on each line's own shots, and then on the fans."""
    layers = Layers()
    for done, name in enumerate(notes.lines):
        progress(_TASK, done, len(notes.lines))
        shots = [shot.name for shot in notes.shots if shot.line == name]
        own = [spreads[shot, name] for shot in shots if (shot, name) in spreads]
        if max((each.traces.offsets.max() for each in own), default=0) < SHORTEST_OFFSET:
            far = f"{SHORTEST_OFFSET / 1e3:g} km"
            layers.skipped[name] = f"it has no shot of its own {far} from a station"
            continue
        in_line, settings = notes.in_line(first_breaks, name), line_settings(notes.lines[name])
        try:
            crust = model_crust(Onsets.concatenate(own), in_line, settings, revise)
        except InputError as error:
            layers.skipped[name] = str(error)
            continue
        if crust.moho:
            layers.lines[name] = crust
        else:
            layers.skipped[name] = crust.doubts[-1]
    for name, onsets in _fans(notes, spreads).items() if layers.lines else ():
        try:
            layers.fans[name] = model_fan(onsets, list(layers.sections.values()))
        except InputError as error:
            layers.skipped[f"fan {name}"] = str(error)
    progress(_TASK, len(notes.lines), len(notes.lines))
    return layers


def write_layers(folder: Path, layers: Layers) -> None:
    """``moho.csv``, the summary, a RAYINVR folder for each line, and the fans' planes."""
    folder.mkdir()
    rows: list[tuple[Any, ...]] = []
    for name, section in layers.sections.items():
        (own := folder / file_name(name)).mkdir(exist_ok=True)
        write_problem(own, to_rayinvr(section))
        moho = section.interfaces[-1]
        points = np.column_stack([moho.x, moho.y, moho.depth, moho.sigma])[moho.held]
        rows += [("line", name, *point) for point in points.round(1)]
    if layers.fans:
        (folder / FANS).mkdir(exist_ok=True)
        write_planes(folder / FANS, layers.fans, plots=False)
    for name, fit in layers.fans.items():
        sigma = round(depth_error(fit, list(layers.sections.values())), 1)
        rows += [("fan", name, *at, sigma) for at in fit.points[np.isfinite(fit.time)].round(1)]
    if rows:
        write_rows(folder / MOHO, rows, ("kind", "name", "x_m", "y_m", "depth_m", "sigma_m"))
    write_json(folder / SUMMARY, layers.summary())


def crustal_velocities(notes: FieldNotes, folder: Path) -> dict[str, float]:
    """The crust's mean P velocity, in m/s, under each station of the lines that ``folder`` models.

    It is the thickness over the vertical travel time, which is what a Ps delay measures.
    """
    found = {}
    for name, line in notes.lines.items():
        if (path := folder / file_name(name) / "v.in").exists():
            with peeking():
                model = read_v_in(path).model
            # The Moho is the deepest boundary at which velocity jumps.
            jumps = np.mean(model.vp_top[1:] / model.vp_bottom[:-1], axis=1)
            moho = 1 + np.flatnonzero(np.abs(jumps - 1) > _JUMP).max(initial=0)
            for station in (s for s in notes.stations.values() if s.line == name):
                x = float(line.along(station.position))
                depths = model.boundaries_at(x)
                edges = np.linspace(depths[0], depths[moho], 1001)
                slowness = 1 / model.velocity_at(x, (edges[1:] + edges[:-1]) / 2)
                found[station.name] = float(1 / slowness.mean())
    return found


def reaches_deep(notes: FieldNotes) -> bool:
    """Whether any shot is far enough from a station for later phases to be sought."""
    stations = np.array([station.position[:2] for station in notes.stations.values()])
    reach = (np.linalg.norm(stations - shot.position[:2], axis=1).max() for shot in notes.shots)
    return bool(max(reach) >= SHORTEST_OFFSET)


def _fans(notes: FieldNotes, spreads: Spreads) -> dict[str, Onsets]:
    """The traces of each quadrant between two crossing lines, or else of each fan."""
    home = {shot.name: shot.line for shot in notes.shots}
    groups = {f"{s} on {line}": onsets for (s, line), onsets in spreads.items() if home[s] != line}
    if groups and len(notes.lines) == 2:
        a, b = notes.lines.values()
        axes = np.array([a.direction, b.direction])
        if abs(np.linalg.det(axes)) > 0.25:
            cross = a.at(np.linalg.solve(axes.T, np.subtract(b.start, a.start))[0])
            every = Onsets.concatenate(list(groups.values()))
            names = quadrants(every.traces, cross, axes)
            groups = {name: every.select(names == name) for name in np.unique(names).tolist()}
    return groups
