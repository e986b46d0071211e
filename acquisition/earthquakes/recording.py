"""Each P wave through a simulated recorder, and home over its serial link.

The quiet weeks between earthquakes are left out: a unit is programmed shortly before each one, and
emptied after it. So no battery runs down, and no false trigger fills a memory.
"""

from collections.abc import Generator, Mapping
from pathlib import Path
from typing import Any, cast

import simpy

from acquisition.earthquakes import schema
from acquisition.earthquakes.field import upload_path, write_field
from acquisition.earthquakes.ground import BEFORE, Passage, misorientation
from acquisition.earthquakes.plan import DISTANCES, EarthquakePlan, broadband
from acquisition.plan.loading import new_run
from acquisition.run import FIELD, TRUTH
from acquisition.times import SECOND
from firmware_sim import Kind, Profile, Program, Recorder
from hil import LinkError, SimulatedLink, Upload, Window
from processing.errors import InputError
from processing.formats.tables import write_table
from processing.formats.text import AnyPath
from processing.parallel import Progress, map_threads, silent
from processing.receiver_functions import Ray
from processing.seeds import split_seed

TWIN = "broadband"
"""The folder in ``truth/`` that holds what broadband stations would have brought home."""

_TIMED = (-35, 85)
_WATCHED = (-70, 100)
_EVENT = (-25, 65)
"""Seconds about P of a timed window and of a triggered one, and about a trigger of its record."""


def simulate(
    plan: EarthquakePlan,
    out: AnyPath,
    *,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Write ``plan.toml``, ``field/`` and ``truth/``, and count what came home.

    If any unit is triggered, the same ground motion is also recorded by broadband twins, in
    ``truth/``, so that the report can show what the short-period sensors cost.
    """
    if not any(plan.rays.values()):
        problem = "none is {:g} to {:g} degrees from a station that stands at the time".format(
            *DISTANCES
        )
        raise plan.source.error(f"{problem}; check the positions and dates", "earthquakes")
    with new_run(plan, out, force) as draft:
        sizes = _record_all(plan, plan.profiles, draft / FIELD, "Recording", progress)
        _write_truth(plan, draft / TRUTH)
        if any(profile.features.trigger for profile in plan.profiles.values()):
            twins = dict.fromkeys(plan.profiles, broadband())
            _record_all(plan, twins, draft / TRUTH / TWIN, "Recording on broadband twins", progress)
    return {
        "seed": plan.seed,
        "stations": len(plan.stations),
        "earthquakes": len({ray.earthquake for rays in plan.rays.values() for ray in rays}),
        "uploads": len(sizes),
        "upload_bytes": sum(sizes),
    }


def record(plan: EarthquakePlan, profile: Profile, ray: Ray) -> Upload:
    """One earthquake at one station: in a timed window, or by trigger if the unit has one."""
    passage, env = Passage(plan, ray), simpy.Environment()
    serial = 1 + split_seed(0, "serial", ray.station.name) % 10**9
    unit = Recorder(env, profile, serial, plan.seed, passage.start, passage)
    link = SimulatedLink(env, unit)
    begin, end = _WATCHED if profile.features.trigger else _TIMED
    kind = Kind.TRIGGERED if profile.features.trigger else Kind.TIMED
    window = Window(passage.start + (BEFORE + begin) * SECOND, end - begin, kind)

    def visit() -> Generator[simpy.Event, Any, Upload]:
        yield from link.run(link.host.download_program(_program(profile, plan.keys.trigger)))
        yield from link.run(link.host.set_clock())
        yield from link.run(link.host.program_windows([window]))
        yield env.timeout(BEFORE + end + 1 - env.now)
        return (yield from link.run(link.host.upload()))

    try:
        return cast(Upload, env.run(env.process(visit())))
    except LinkError as error:
        raise InputError(
            f"the {profile.name} at {ray.station.name} cannot record: {error}"
        ) from None


def _program(profile: Profile, trigger: schema.Trigger) -> Program:
    rate = int(profile.sample_rate)
    if not profile.features.trigger:
        return Program(rate)
    seconds = trigger.short_s, trigger.long_s, -_EVENT[0], _EVENT[1] - _EVENT[0]
    short, long, lead, length = (min(round(rate * span), 2**16 - 1) for span in seconds)
    return Program(rate, short, long, round(10 * trigger.ratio), lead, length)


def _record_all(
    plan: EarthquakePlan,
    profiles: Mapping[str, Profile],
    folder: Path,
    task: str,
    progress: Progress,
) -> list[int]:
    def store(ray: Ray) -> int:
        path = upload_path(folder, ray.station, ray.earthquake)
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.write_bytes(record(plan, profiles[ray.station.name], ray).to_bytes())

    write_field(folder, plan, profiles)
    return map_threads(store, [ray for rays in plan.rays.values() for ray in rays], task, progress)


def _write_truth(plan: EarthquakePlan, folder: Path) -> None:
    places = [station.place for station in plan.stations]
    folder.mkdir()
    columns: dict[str, Any] = {
        "name": [place.name for place in places],
        "moho_km": (plan.crust.moho(plan.crust.grid.positions(places)) / 1000).round(3),
        "misorientation_deg": [round(misorientation(plan, place.name), 2) for place in places],
    }
    write_table(folder / "stations.csv", columns)
