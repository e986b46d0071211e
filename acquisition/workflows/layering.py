"""The layers of ``process``: later phases, a crust under each line, and the Moho under fans."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import FANS, MOHO, SUMMARY
from acquisition.survey import file_name
from processing.errors import InputError
from processing.formats.inputs import peeking
from processing.formats.json_files import write_json
from processing.formats.rayinvr import read_v_in
from processing.formats.tables import write_table
from processing.parallel import Progress
from processing.picks import Picks
from processing.plotting.ray_results import write_fit, write_inversion, write_planes
from processing.refraction import PlaneFit, quadrants
from processing.refraction.crust import MOHO as MOHO_BOUNDARY
from processing.refraction.crust import SHORTEST_OFFSET, Crust, model_crust
from processing.refraction.crust_fans import model_fan
from processing.refraction.onsets import Onsets

Spreads = Mapping[tuple[str, str], Onsets]
"""By shot and line."""


def invert_layers(
    notes: FieldNotes,
    spreads: Spreads,
    first_breaks: Picks,
    folder: Path,
    progress: Progress,
    revise: Callable[[Picks], Picks] = lambda picks: picks,
) -> tuple[Picks, dict[str, Any]]:
    """Write ``folder``, and return the later picks and a summary.

    Each line that shows PmP or Pn gets a RAYINVR folder. The summary says why any has none.
    """
    folder.mkdir()
    crusts: dict[str, Crust] = {}
    skipped: dict[str, str] = {}
    for done, (name, line) in enumerate(notes.lines.items()):
        progress("Modelling the crust", done, len(notes.lines))
        own = [
            spreads[key]
            for shot in notes.shots
            if (key := (shot.name, name)) in spreads and shot.line == name
        ]
        try:
            if not own:
                raise InputError(
                    f"it has no shot of its own {SHORTEST_OFFSET / 1e3:g} km from a station"
                )
            in_line = notes.in_line(first_breaks, name)
            crusts[name] = model_crust(
                Onsets.concatenate(own), in_line, line.start, line.direction, revise
            )
        except InputError as error:
            skipped[name] = str(error)
    guides = [crust for crust in crusts.values() if len(crust.moho)]
    fans = _model_fans(notes, spreads, guides, skipped) if guides else {}
    progress("Modelling the crust", len(notes.lines), len(notes.lines))
    summary = {
        "lines": {name: _in_brief(crust) for name, crust in crusts.items()},
        "fans": {name: fit.summary() for name, fit in fans.items()},
        "skipped": skipped,
    }
    _write(folder, crusts, fans)
    write_json(folder / SUMMARY, summary)
    picks = [crust.picks for crust in crusts.values()] + [fit.picks for fit in fans.values()]
    return Picks.concatenate(picks), summary


def crustal_velocities(notes: FieldNotes, folder: Path) -> dict[str, float]:
    """The crust's mean P velocity, in m/s, under each station of the lines that ``folder`` models.

    It is the thickness over the vertical travel time, which is what a Ps delay measures.
    """
    found = {}
    for name, line in notes.lines.items():
        if (path := folder / file_name(name) / "v.in").exists():
            with peeking():
                model = read_v_in(path).model
            for station in (s for s in notes.stations.values() if s.line == name):
                x = float(line.along(station.position))
                depths = model.boundaries_at(x)
                edges = np.linspace(depths[0], depths[MOHO_BOUNDARY], 1001)
                slowness = 1 / model.velocity_at(x, (edges[1:] + edges[:-1]) / 2)
                found[station.name] = float(1 / slowness.mean())
    return found


def reaches_deep(notes: FieldNotes) -> bool:
    """Whether any shot is far enough from a station for later phases to be sought."""
    stations = np.array([station.position[:2] for station in notes.stations.values()])
    reach = (np.linalg.norm(stations - shot.position[:2], axis=1).max() for shot in notes.shots)
    return bool(max(reach) >= SHORTEST_OFFSET)


def _model_fans(
    notes: FieldNotes, spreads: Spreads, crusts: list[Crust], skipped: dict[str, str]
) -> dict[str, PlaneFit]:
    """A plane under each quadrant between two crossing lines, or else under each fan."""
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
    fits = {}
    for name, onsets in groups.items():
        try:
            fits[name] = model_fan(onsets, crusts)
        except InputError as error:
            skipped[f"fan {name}"] = str(error)
    return fits


def _in_brief(crust: Crust) -> dict[str, Any]:
    names, counts = np.unique(crust.picks.phase, return_counts=True)
    later = dict(zip(names.tolist(), counts.tolist(), strict=True))
    return crust.inversion.fit.statistics() | {"later_picks": later}


def _write(folder: Path, crusts: Mapping[str, Crust], fans: dict[str, PlaneFit]) -> None:
    rows: list[tuple[Any, ...]] = []
    for name, crust in crusts.items():
        (own := folder / file_name(name)).mkdir(exist_ok=True)
        write_inversion(own, crust.inversion, plots=False)
        write_fit(own, crust.inversion.fit, plots=False)
        points = np.column_stack([crust.to_map(crust.moho[:, 0]), crust.moho[:, 1]])
        rows += [("line", name, *point) for point in points.round(1)]
    if fans:
        (folder / FANS).mkdir(exist_ok=True)
        write_planes(folder / FANS, fans, plots=False)
    for name, fit in fans.items():
        rows += [("fan", name, *point) for point in fit.points[np.isfinite(fit.time)].round(1)]
    if rows:
        names = ("kind", "name", "x_m", "y_m", "depth_m")
        write_table(folder / MOHO, dict(zip(names, zip(*rows, strict=True), strict=True)))
