"""Checks of an array that waits for earthquakes: whether any come, and whether it hears them."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from acquisition.design.findings import Finding
from acquisition.earthquakes.field import Field, upload_path
from acquisition.earthquakes.plan import DISTANCES, EarthquakePlan
from acquisition.earthquakes.recording import record
from acquisition.earthquakes.restoring import restore
from processing import receiver_functions as rf
from processing.formats.text import listed
from processing.parallel import Progress, map_threads

_FEW = 10
_TRIALS, _MOST_STATIONS = 3, 100
_SELECTION = rf.Settings(method="water-level", min_magnitude=0, min_fit=0, reorient=True)


def earthquakes(plan: EarthquakePlan) -> Iterator[Finding]:
    useful = "{:g} to {:g} degrees away".format(*DISTANCES)
    if idle := [name for name, rays in plan.rays.items() if not rays]:
        problem = f"No earthquake comes {useful} while these stations stand: {listed(idle)}."
        remedy = "Leave them out for longer, and check their positions and the earthquakes' dates."
        yield Finding("too_few_earthquakes", True, problem, remedy)
    if brief := [name for name, rays in plan.rays.items() if 0 < len(rays) < _FEW]:
        problem = f"Under {_FEW} earthquakes come {useful} from {listed(brief)}."
        remedy = "Leave them out for longer, or their crust's thickness may stay unresolved."
        yield Finding("too_few_earthquakes", False, problem, remedy)


def hearing(plan: EarthquakePlan, progress: Progress) -> Iterator[Finding]:
    """A station that makes nothing of its largest earthquakes will make nothing of the rest."""
    standing = [rays for rays in plan.rays.values() if rays]
    trials = {
        rays[0].station.name: sorted(rays, key=lambda ray: -ray.earthquake.magnitude)[:_TRIALS]
        for rays in standing[:: len(standing) // (_MOST_STATIONS + 1) + 1]
    }
    archive = _recorded(plan, [ray for rays in trials.values() for ray in rays], progress)
    lost = defaultdict(list)
    for rejection in rf.compute(archive, _SELECTION).rejections:
        lost[rejection.station].append(rejection.reason)
    deaf = {name: reasons for name, reasons in lost.items() if len(reasons) == len(trials[name])}
    if asleep := [name for name, reasons in deaf.items() if all("trigger" in r for r in reasons)]:
        problem = f"Even the largest earthquakes will not trigger {listed(asleep)} on P."
        remedy = "Lower the trigger's ratio, wait for larger earthquakes, or use broadband units."
        yield Finding("no_trigger", True, problem, remedy)
    if noisy := [name for name in deaf if name not in asleep]:
        problem = f"Even the largest earthquakes' P waves are lost in noise at {listed(noisy)}."
        yield Finding("too_weak", True, problem, "Wait for larger ones, or find quieter sites.")


def _recorded(plan: EarthquakePlan, rays: list[rf.Ray], progress: Progress) -> rf.Archive:
    """Some P waves, as a rehearsal would bring them home."""
    with tempfile.TemporaryDirectory(prefix="shotpoint-") as scratch:

        def store(ray: rf.Ray) -> None:
            path = upload_path(Path(scratch), ray.station, ray.earthquake)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(record(plan, plan.profiles[ray.station.name], ray).to_bytes())

        map_threads(store, rays, "Trying the largest earthquakes", progress)
        stations = tuple(dict.fromkeys(ray.station for ray in rays))
        sources = tuple(dict.fromkeys(ray.earthquake for ray in rays))
        vp = 1000 * plan.keys.crust_vp_km_s
        return restore(Field(Path(scratch), vp, stations, sources, plan.profiles))
