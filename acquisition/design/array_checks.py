"""Checks of an array that waits for earthquakes: whether any come, and whether it hears them."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from acquisition.design.findings import Finding
from acquisition.field.reading import read_field
from acquisition.merging.restoring import restore
from acquisition.plan import schema
from acquisition.plan.resolved import Plan
from acquisition.plan.teleseisms import DISTANCES, origin_time
from acquisition.simulation.season import make_ground, record_season
from processing import receiver_functions as rf
from processing.formats.text import listed
from processing.parallel import Progress

_FEW = 10
_TRIALS, _MOST_STATIONS = 3, 30
_SELECTION = rf.Settings(method="water-level", min_magnitude=0, min_fit=0, reorient=True)


def earthquakes(plan: Plan) -> Iterator[Finding]:
    useful = "{:g} to {:g} degrees away".format(*DISTANCES)
    by_station = _by_station(plan)
    if idle := [name for name, rays in by_station.items() if not rays]:
        problem = f"No earthquake comes {useful} while these stations stand: {listed(idle)}."
        remedy = "Leave them out for longer, and check their positions and the earthquakes' dates."
        yield Finding("too_few_earthquakes", True, problem, remedy)
    if brief := [name for name, rays in by_station.items() if 0 < len(rays) < _FEW]:
        problem = f"Under {_FEW} earthquakes come {useful} from {listed(brief)}."
        remedy = "Leave them out for longer, or their crust's thickness may stay unresolved."
        yield Finding("too_few_earthquakes", False, problem, remedy)


def hearing(plan: Plan, progress: Progress) -> Iterator[Finding]:
    """A station that makes nothing of its largest earthquakes will make nothing of the rest."""
    archive = _recorded(_trial(plan), progress)
    tried = Counter(recording.ray.station.name for recording in archive.recordings)
    tried.update(rejection.station for rejection in archive.rejections)
    lost = defaultdict(list)
    for rejection in rf.compute(archive, _SELECTION).rejections:
        lost[rejection.station].append(rejection.reason)
    deaf = {name: reasons for name, reasons in lost.items() if len(reasons) == tried[name]}
    if asleep := [name for name, reasons in deaf.items() if all("trigger" in r for r in reasons)]:
        problem = f"Even the largest earthquakes will not trigger {listed(asleep)} on P."
        remedy = "Lower the trigger's ratio, wait for larger earthquakes, or use broadband units."
        yield Finding("no_trigger", True, problem, remedy)
    if noisy := [name for name in deaf if name not in asleep]:
        problem = f"Even the largest earthquakes' P waves are lost in noise at {listed(noisy)}."
        yield Finding("too_weak", True, problem, "Wait for larger ones, or find quieter sites.")


def _by_station(plan: Plan) -> dict[str, list[rf.Ray]]:
    """The P waves of each station, but for those that have only had single components."""
    rays: dict[str, list[rf.Ray]] = {
        s.name: [] for s in plan.stations if s.name not in plan.vertical_stations
    }
    for ray in (ray for own in plan.p_waves.values() for ray in own):
        rays.setdefault(ray.station.name, []).append(ray)
    return rays


def _trial(plan: Plan) -> Plan:
    """The plan with no shots or faults, some of its stations, and their largest earthquakes."""
    assert plan.teleseisms is not None
    standing = [rays for rays in _by_station(plan).values() if rays]
    tried = [
        ray
        for rays in standing[:: len(standing) // (_MOST_STATIONS + 1) + 1]
        for ray in sorted(rays, key=lambda ray: -ray.earthquake.magnitude)[:_TRIALS]
    ]
    names, quakes = {ray.station.name for ray in tried}, {ray.earthquake for ray in tried}
    deployments = (
        replace(d, placements=tuple(p for p in d.placements if p.station in names))
        for d in plan.deployments
        if any(ray.earthquake in quakes for ray in plan.p_waves[d.number])
    )
    return replace(
        plan,
        shots=(),
        deployments=tuple(deployment for deployment in deployments if deployment.placements),
        faults=schema.NO_FAULTS,
        firmware={},
        teleseisms=replace(plan.teleseisms, earthquakes=tuple(sorted(quakes, key=origin_time))),
    )


def _recorded(plan: Plan, progress: Progress) -> rf.Archive:
    """A plan's P waves, as a rehearsal would bring them home."""
    if not plan.deployments:
        return rf.Archive()
    with tempfile.TemporaryDirectory(prefix="shotpoint-") as scratch:
        record_season(make_ground(plan), Path(scratch), progress, "Trying the largest earthquakes")
        return restore(Path(scratch), read_field(scratch))
