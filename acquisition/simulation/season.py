"""A whole field season, from a plan to the folders ``field/`` and ``truth/``."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from acquisition.field.notes import FieldNotes, Operation, upload_path
from acquisition.field.writing import write_field
from acquisition.motion.ground import Ground
from acquisition.motion.rays import RayWavefield, trace_paths
from acquisition.motion.shooting import fire
from acquisition.motion.sites import Site
from acquisition.motion.weather import Weather
from acquisition.plan.firmware import start_firmware
from acquisition.plan.loading import Plan, new_run
from acquisition.run import FIELD, TRUTH
from acquisition.simulation.operation import FieldOperation
from acquisition.survey import Placement, Shot, Station
from acquisition.times import SECOND
from acquisition.truth import Truth, write_truth
from hil import Upload
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent, thread_count
from processing.picks import Picks
from processing.seeds import generator

Place = TypeVar("Place", Station, Shot)

_RECORDING = "Recording and uploading"


def simulate(
    plan: Plan, out: AnyPath, *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Act out a plan, write ``plan.toml``, ``field/`` and ``truth/``, and count what came home.

    With ``force`` these replace an earlier run, and whatever was made from that run goes too.
    """
    with new_run(plan, out, force) as draft:
        ground = make_ground(plan, progress)
        operation = _operate(ground, draft / FIELD, progress)
        write_field(draft / FIELD, field_notes(ground, operation))
        write_truth(draft / TRUTH, _truth(ground, operation))
        sizes = [path.stat().st_size for path in (draft / FIELD).glob("uploads/*/*")]
    return {
        "seed": plan.seed,
        "stations": len(plan.stations),
        "shots": len(plan.shots),
        "placements": len(operation.placements),
        "uploads": len(sizes),
        "upload_bytes": sum(sizes),
    }


def make_ground(plan: Plan, progress: Progress = silent) -> Ground:
    sites = {s.name: Site.draw(plan.sites, plan.seed, s.name) for s in plan.stations}
    firings = [fire(plan, shot) for shot in plan.shots]
    waves = RayWavefield(trace_paths(plan, sites, progress), plan.seed)
    return Ground(plan, sites, firings, waves, Weather(plan.weather, plan.seed))


def _operate(ground: Ground, folder: Path, progress: Progress) -> FieldOperation:
    """SimPy runs ahead on this thread, while windows are digitised on the others."""

    def store(placement: Placement, upload: Upload | None) -> None:
        if upload is not None:
            path = upload_path(folder, placement)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(upload.to_bytes())

    plan, windows = ground.plan, count(1)
    total = 1 + sum(len(plan.deployments[s.deployment - 1].placements) for s in plan.shots)
    progress(_RECORDING, 0, total)
    counted = replace(
        ground, on_request=lambda: progress(_RECORDING, min(next(windows), total - 1), total)
    )
    pool = ThreadPoolExecutor(thread_count()) if thread_count() > 1 else None
    try:
        with start_firmware(plan.firmware) as firmware:
            operation = FieldOperation(plan, counted, store, pool, firmware)
            operation.run()
    finally:
        if pool is not None:
            pool.shutdown(cancel_futures=True)
    progress(_RECORDING, total, total)
    return operation


def field_notes(ground: Ground, operation: FieldOperation) -> FieldNotes:
    plan = ground.plan
    shooting = [
        Operation(s.deployment, s.time, s.time, "shooter", "fire", s.name) for s in plan.shots
    ]
    return FieldNotes(
        name=plan.name,
        crs=plan.crs,
        lines=plan.lines,
        stations={station.name: _surveyed(plan, station) for station in plan.stations},
        shots=tuple(_surveyed(plan, shot) for shot in plan.shots),
        shot_corrections={firing.shot.name: firing.correction for firing in ground.firings},
        profiles=plan.profiles,
        placements=operation.placements,
        clock_checks=operation.clock_checks,
        operations=tuple(sorted([*operation.operations, *shooting], key=lambda o: o.start)),
        volume=tuple((1000 * low, 1000 * high) for low, high in plan.target.volume_km) or None,
        record=plan.record,
    )


def _surveyed(plan: Plan, place: Place) -> Place:
    """A position as the surveyor gives it. The plan's error is the RMS distance on the map."""
    random = generator(plan.seed, "surveying", type(place).__name__, place.name)
    east, north, up = random.normal(0, plan.crews.position_error_m / math.sqrt(2), 3).tolist()
    return replace(place, x=place.x + east, y=place.y + north, elevation=place.elevation + up)


def _truth(ground: Ground, operation: FieldOperation) -> Truth:
    clock_errors = {}
    for firing in ground.firings:
        for placement in ground.plan.deployments[firing.shot.deployment - 1].placements:
            error = operation.units[placement.serial].clock_error(firing.time) / SECOND
            # A clock that lost its power counts from nothing, and is years out.
            clock_errors[firing.shot.name, placement.station] = (
                error if abs(error) < 86_400 else math.nan
            )
    faults: dict[tuple[int, str], list[str]] = {}
    for fault in operation.faults:
        where = fault.placement.deployment, fault.placement.station
        faults.setdefault(where, []).append(fault.kind)
    for placement in operation.placements:
        start, end = placement.planted or 0, placement.lifted or 0
        events = operation.units[placement.serial].events
        if any(event.kind == "battery_flat" and start <= event.time_ns <= end for event in events):
            faults.setdefault((placement.deployment, placement.station), ["flat_battery"])
    shot_times = {firing.shot.name: firing.time for firing in ground.firings}
    return Truth(true_arrivals(ground), shot_times, clock_errors, faults)


def true_arrivals(ground: Ground) -> Picks:
    """For each pair of a shot and a station, the first arrival and then each phase's earliest."""
    stations = {station.name: station for station in ground.plan.stations}
    rows = [
        (shot.name, station.name, shot.position, station.position, time, phase)
        for firing in ground.firings
        for shot in [firing.shot]
        for placement in ground.plan.deployments[shot.deployment - 1].placements
        for station in [stations[placement.station]]
        for phase, time in ground.waves.arrivals(firing, station.name).items()
    ]
    if not rows:
        return Picks.concatenate([])
    shots, names, sources, receivers, times, phases = map(np.array, zip(*rows, strict=True))
    return Picks(shots, names, sources, receivers, times, phase=phases)
