"""A plan file, checked and resolved into the survey that it describes."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from acquisition.plan import array, cable, earth_schema, schema
from acquisition.plan.any_earth import build_earth
from acquisition.plan.defaults import (
    Defaults,
    choose_rates,
    choose_record,
    hole_depth,
    listening_time,
    measure,
)
from acquisition.plan.firmware import assign_firmware
from acquisition.plan.fleet import immunity, muster
from acquisition.plan.idle import warn_of_idle_keys
from acquisition.plan.layout import Layout, lay_out
from acquisition.plan.noise import with_sample
from acquisition.plan.resolved import Plan
from acquisition.plan.schedule import schedule_deployments, schedule_shots
from acquisition.plan.source import PlanLike, Source
from acquisition.plan.sources import with_source
from acquisition.plan.teleseisms import Teleseisms, gather_earthquakes
from acquisition.survey import Deployment, Line, Shot, Station
from firmware_sim import Profile
from firmware_sim.settings import SettingsError, nearest, parse_settings
from processing.earth import Earth
from processing.errors import InputError, caution

_RELIEF_NODES = 60


def load_plan(plan: PlanLike, *, seed: int | None = None) -> Plan:
    """Read and check a plan of any kind and version.

    Parameters
    ----------
    plan : path or str
        A TOML file, or the name of a bundled scenario.
    seed : int, optional
        Replaces the plan's own.

    Returns
    -------
    Plan
    """
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"the seed is {seed}; give a whole number from 0 to 2^63 - 1")
    source = Source.open(plan)
    readers = {"shots": _resolve, "cabled": cable.translate, "earthquakes": array.translate}
    if source.kind not in readers:
        raise source.error(
            f"there is no such kind of plan; {nearest(source.kind, readers)}", "kind"
        )
    try:
        return readers[source.kind](source, seed)
    except SettingsError as error:
        raise InputError(str(error)) from None


def as_plan(plan: PlanLike) -> Plan:
    """The plan itself if it has been loaded."""
    return plan if isinstance(plan, Plan) else load_plan(plan)


def with_shots(plan: Plan) -> Plan:
    """Refuse a plan that has no shots for recorders to hear."""
    if not (plan.shots and plan.deployments):
        problem = "this needs a plan of shots and recorders"
        raise plan.source.error(
            f"{problem}; give this one to plain `simulate` or `rehearse`", "kind"
        )
    return plan


def _resolve(source: Source, seed: int | None) -> Plan:
    keys = parse_settings(source.text, schema.PlanFile, source.name)
    fleet = muster(keys.fleet, source, keys.firmware)
    layout = lay_out(keys, source)
    main = keys.earth.along or next(iter(layout.lines))
    if main not in layout.lines:
        problem = f"there is no line {main!r}; {nearest(main, layout.lines)}"
        raise source.error(problem, "earth", "along")
    relief = _relief(layout, layout.lines[main])
    earth = build_earth(keys.earth, layout, relief, source, keys.version)
    deployments = schedule_deployments(keys.deployments, layout, fleet, source)
    _check_scripted(keys.faults.scripted, deployments, fleet.profiles, source)
    for key in ("body", "horizon"):
        if (name := getattr(keys.target, key)) is not None and name not in earth.names:
            problem = f"no layer is called {name!r}; {nearest(name, earth.names)}"
            raise source.error(problem, "target", key)
    stations, shots = _stations(layout, earth), _shots(layout, keys, earth)
    scale = measure(stations, shots, deployments)
    defaults, rates = Defaults(keys.version, scale), choose_rates(keys, fleet.profiles, scale)
    record = choose_record(keys, rates, listening_time(earth, stations, scale), source)
    warn_of_idle_keys(keys, fleet.profiles, bool(shots), source)
    return Plan(
        name=keys.name or Path(source.name).stem,
        description=keys.description,
        assumed=keys.assumed,
        seed=keys.seed if seed is None else seed,
        crs=layout.crs,
        earth=earth,
        lines=layout.lines,
        stations=stations,
        shots=tuple(
            with_source(*pair, scale, record) for pair in zip(shots, layout.shots, strict=True)
        ),
        profiles=fleet.profiles,
        deployments=deployments,
        crews=defaults.crews(keys.crews),
        weather=keys.weather,
        sites=with_sample(defaults.sites(keys.sites), source),
        faults=keys.faults,
        target=_target(keys.target),
        source=source,
        firmware=assign_firmware(keys.firmware, deployments, fleet.profiles, source),
        version=keys.version,
        record=record,
        rates=rates,
        ground=keys.ground,
        teleseisms=_teleseisms(keys, layout, earth, fleet.profiles, source)
        if keys.listens
        else None,
    )


def _target(keys: schema.Target) -> schema.Target:
    """The top of the mantle is sought by its reflection, as the Moho."""
    return keys.model_copy(update={"moho": True, "horizon": None}) if keys.seeks_moho else keys


def _teleseisms(
    keys: schema.PlanFile,
    layout: Layout,
    earth: Earth,
    profiles: Mapping[str, Profile],
    source: Source,
) -> Teleseisms:
    key = "earthquakes" if keys.earthquakes else "earthquakes_file"
    if layout.crs is None:
        problem = 'earthquakes need to know where the survey is; set crs, as in "EPSG:32617"'
        raise source.error(f"{problem}, or give latitudes and longitudes", key)
    if all(len(profile.components) < 3 for profile in profiles.values()):
        problem = "receiver functions need three components; add node, broadband or prs4 units"
        raise source.error(f"{problem} to the fleet", key)
    points = [station.point for station in layout.stations]
    if np.allclose(earth.moho(points), earth.base(points)):
        problem = "the Earth has no mantle, so any Moho that these give will be false"
        caution(str(source.error(f"{problem}; carry the Earth on below the crust", key)))
    earthquakes = gather_earthquakes(keys, len(layout.stations), source)
    return Teleseisms(tuple(earthquakes), 1000 * keys.crust_vp_km_s, keys.trigger)


def _relief(layout: Layout, line: Line) -> earth_schema.Nodes:
    """The surveyed elevations along a line, averaged in bins."""
    known = [s for s in layout.stations if s.line == line.name and s.keys.elevation_m is not None]
    if not known:
        return ()
    along = line.along(np.array([station.point for station in known]))
    elevation = np.array([station.keys.elevation_m for station in known])
    bins = np.round(along / line.length * _RELIEF_NODES)
    return tuple(
        (along[bins == at].mean() / 1000, elevation[bins == at].mean()) for at in np.unique(bins)
    )


def _stations(layout: Layout, earth: Earth) -> tuple[Station, ...]:
    ground = (-earth.surface([station.point for station in layout.stations])).tolist()
    return tuple(
        Station(s.keys.name, s.line, *s.point, level if given is None else given)
        for s, level in zip(layout.stations, ground, strict=True)
        for given in [s.keys.elevation_m]
    )


def _shots(layout: Layout, plan: schema.PlanFile, earth: Earth) -> tuple[Shot, ...]:
    if not layout.shots:
        return ()
    ground = (-earth.surface([shot.point for shot in layout.shots])).tolist()
    for shot, level in zip(layout.shots, ground, strict=True):
        room = earth.base([shot.point])[0] + level
        if hole_depth(shot.keys, plan.version) >= room:
            problem = f"the Earth ends {room:,.0f} m under {shot.keys.name}"
            raise shot.blame(f"{problem}; deepen its last layer, or raise the charge", "depth_m")
    schedule = schedule_shots(layout.shots, plan.deployments)
    return tuple(
        Shot(keys.name, s.line, *s.point, level, depth, keys.charge_kg or 0.0, keys.site, *when)
        for s, level, when in zip(layout.shots, ground, schedule, strict=True)
        for keys, depth in [(s.keys, hole_depth(s.keys, plan.version))]
    )


def _check_scripted(
    faults: Sequence[schema.ScriptedFault],
    deployments: Sequence[Deployment],
    profiles: Mapping[str, Profile],
    source: Source,
) -> None:
    for index, fault in enumerate(faults):
        place = ("faults", "scripted", index)
        if fault.deployment > len(deployments):
            raise source.error(f"give a number from 1 to {len(deployments)}", *place, "deployment")
        kinds = {p.station: p.instrument for p in deployments[fault.deployment - 1].placements}
        if fault.station not in kinds:
            problem = f"deployment {fault.deployment} has no station {fault.station!r}"
            raise source.error(f"{problem}; {nearest(fault.station, kinds)}", *place, "station")
        if reason := immunity(profiles[kinds[fault.station]], fault.kind):
            problem = f"the {kinds[fault.station]} at {fault.station} {reason}"
            raise source.error(f"{problem}; choose another station or fault", *place, "kind")
