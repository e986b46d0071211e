"""A whole field season, from a plan to the folders ``field/`` and ``truth/``."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

from acquisition.field.notes import FieldNotes, FieldPicks, Operation, upload_path
from acquisition.field.writing import write_field
from acquisition.motion.ground import Ground
from acquisition.motion.method import choose_waves
from acquisition.motion.paths import trace_paths
from acquisition.motion.plane_waves import PlaneWavefield
from acquisition.motion.rays import RayWavefield
from acquisition.motion.shooting import Firing, fire
from acquisition.motion.sites import Site
from acquisition.motion.wavefield import Wavefield
from acquisition.motion.waves import SolvedWavefield
from acquisition.motion.weather import Weather
from acquisition.plan.copying import new_run
from acquisition.plan.firmware import start_firmware
from acquisition.plan.fleet import BROADBAND, find_profile
from acquisition.plan.loading import Plan, as_plan
from acquisition.plan.source import PlanLike
from acquisition.plan.teleseisms import DISTANCES
from acquisition.run import FIELD, SOLVED, TRUTH, TWIN
from acquisition.simulation.hindsight import what_happened
from acquisition.simulation.operation import FieldOperation
from acquisition.simulation.picks import synthetic_picks
from acquisition.simulation.windows import waits_for_trigger
from acquisition.survey import Placement, Shot, Station
from acquisition.truth import write_truth
from hil import Upload
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent, thread_count
from processing.receiver_functions import Earthquake
from processing.seeds import generator

Place = TypeVar("Place", Station, Shot)

_RECORDING, _TWINS = "Recording and uploading", "Recording on broadband twins"


def simulate(
    plan: PlanLike, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Act out a plan, and write ``plan.toml``, ``field/`` and ``truth/``.

    If it is stopped while it solves waves, the same call goes on from those that it had finished.

    Parameters
    ----------
    plan : Plan, path or str
        A plan, its file, or the name of a bundled scenario.
    out : path
        The run's folder.
    force : bool
        Replace an earlier run. Whatever was made from that run goes too.
    progress : callable
        Called with a task's name, the steps done and the steps in all.

    Returns
    -------
    dict
        The seed, and counts of what came home.
    """
    plan = as_plan(plan)
    counts: dict[str, Any] = {"seed": plan.seed, "stations": len(plan.stations)}
    if plan.shots:
        counts["shots"] = len(plan.shots)
    if plan.teleseisms:
        counts["earthquakes"] = len(_heard(plan))
    with new_run(plan, out, force) as draft:
        if model := plan.pick_model:
            picks = synthetic_picks(plan, model, progress)
            start = model.start.to_grid(*model.recipe.axes(model.recipe.spacing_m))
            notes = FieldNotes.of_picks(plan.name, FieldPicks(picks, start, model.recipe))
            write_field(draft / FIELD, notes)
            return counts | {"shots": len(notes.shots), "picks": len(picks)}
        ground = make_ground(plan, progress, Path(out, SOLVED))
        operations = record_season(ground, draft / FIELD, progress)
        write_truth(draft / TRUTH, what_happened(ground, operations))
        if twin := _broadband_twin(plan):
            record_season(make_ground(twin), draft / TRUTH / TWIN, progress, _TWINS)
        sizes = [path.stat().st_size for path in (draft / FIELD).glob("uploads/*/*")]
    shutil.rmtree(Path(out, SOLVED), ignore_errors=True)
    placements = sum(len(deployment.placements) for deployment in plan.deployments)
    return counts | {"placements": placements, "uploads": len(sizes), "upload_bytes": sum(sizes)}


def _heard(plan: Plan) -> set[Earthquake]:
    heard = {ray.earthquake for rays in plan.p_waves.values() for ray in rays}
    if not heard:
        problem = "none is {:g} to {:g} degrees from a station that stands at the time"
        remedy = "check the positions and dates"
        raise plan.source.error(f"{problem.format(*DISTANCES)}; {remedy}", "earthquakes")
    return heard


def _broadband_twin(plan: Plan) -> Plan | None:
    """An array of triggered units, with broadband ones in their place, to show what they cost."""
    if plan.shots or not any(waits_for_trigger(plan, p) for p in plan.profiles.values()):
        return None
    deployments = tuple(
        replace(d, placements=tuple(replace(p, instrument=BROADBAND) for p in d.placements))
        for d in plan.deployments
    )
    profiles = {BROADBAND: find_profile(BROADBAND, plan.source)}
    return replace(plan, profiles=profiles, deployments=deployments, firmware={}, rates={})


def make_ground(
    plan: Plan, progress: Progress = silent, kept: Path | None = None, cheap_waves: bool = True
) -> Ground:
    """The survey's ground. Any waves that are solved for it wait in the folder ``kept``."""
    sites = {s.name: Site.draw(plan.sites, plan.seed, s.name) for s in plan.stations}
    firings = [fire(plan, shot) for shot in plan.shots]
    waves: Wavefield[Firing]
    if chosen := choose_waves(plan, cheap_waves):
        waves = SolvedWavefield.solve(chosen, sites, kept, progress)
    else:
        waves = RayWavefield(plan, trace_paths(plan, sites, progress))
    distant = PlaneWavefield(plan, plan.teleseisms) if plan.teleseisms else None
    return Ground(plan, sites, firings, waves, Weather(plan.weather, plan.seed), distant)


def record_season(
    ground: Ground, folder: Path, progress: Progress = silent, task: str = _RECORDING
) -> list[FieldOperation]:
    """Write a field folder. SimPy runs on this thread, while windows are digitised on others."""

    def store(placement: Placement, upload: Upload | None) -> None:
        if upload is not None:
            path = upload_path(folder, placement)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(upload.to_bytes())

    plan, windows = ground.plan, count(1)
    total = 1 + sum(len(plan.deployments[s.deployment - 1].placements) for s in plan.shots)
    total += sum(map(len, plan.p_waves.values()))
    progress(task, 0, total)
    counted = replace(
        ground, on_request=lambda: progress(task, min(next(windows), total - 1), total)
    )
    # An array's deployments may be years apart, and its units then start afresh each time.
    campaigns = (
        [plan] if plan.shots else [replace(plan, deployments=(d,)) for d in plan.deployments]
    )
    pool = ThreadPoolExecutor(thread_count()) if thread_count() > 1 else None
    operations = []
    try:
        with start_firmware(plan) as firmware:
            for campaign in campaigns:
                operations.append(FieldOperation(campaign, counted, store, pool, firmware))
                operations[-1].run()
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
    write_field(folder, field_notes(ground, *operations))
    progress(task, total, total)
    return operations


def field_notes(ground: Ground, *operations: FieldOperation) -> FieldNotes:
    plan = ground.plan
    log = [entry for operation in operations for entry in operation.operations]
    log += [Operation(s.deployment, s.time, s.time, "shooter", "fire", s.name) for s in plan.shots]
    return FieldNotes(
        name=plan.name,
        crs=plan.crs,
        lines=plan.lines,
        stations={station.name: _surveyed(plan, station) for station in plan.stations},
        shots=tuple(_surveyed(plan, shot) for shot in plan.shots),
        shot_corrections={firing.shot.name: firing.correction for firing in ground.firings},
        profiles=plan.profiles,
        placements=tuple(p for operation in operations for p in operation.placements),
        clock_checks=tuple(c for operation in operations for c in operation.clock_checks),
        operations=tuple(sorted(log, key=lambda o: o.start)),
        volume=tuple((1000 * low, 1000 * high) for low, high in plan.target.volume_km) or None,
        record=plan.record,
        horizon=plan.target.horizon,
        earthquakes=plan.teleseisms.earthquakes if plan.teleseisms else (),
        crust_vp=plan.teleseisms.crust_vp if plan.teleseisms else None,
    )


def _surveyed(plan: Plan, place: Place) -> Place:
    """A position as the surveyor gives it. The plan's error is the RMS distance on the map."""
    random = generator(plan.seed, "surveying", type(place).__name__, place.name)
    east, north, up = random.normal(0, plan.crews.position_error_m / math.sqrt(2), 3).tolist()
    return replace(place, x=place.x + east, y=place.y + north, elevation=place.elevation + up)
