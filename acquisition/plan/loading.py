"""A plan file, checked and resolved into the survey that it describes."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from acquisition.plan import schema
from acquisition.plan.defaults import (
    Defaults,
    choose_rates,
    choose_record,
    hole_depth,
    listening_time,
    measure,
)
from acquisition.plan.earth import build_earth
from acquisition.plan.firmware import assign_firmware
from acquisition.plan.fleet import muster
from acquisition.plan.layout import Layout, lay_out
from acquisition.plan.schedule import schedule_deployments, schedule_shots
from acquisition.plan.source import AnyPlan, PlanLike, Source
from acquisition.plan.sources import with_source
from acquisition.record import VERSION_1_RECORD, RecordSpec
from acquisition.run import FIELD, INPUTS, PLAN_FILE, PROCESSED, SCORED, SIMULATED
from acquisition.survey import Deployment, Line, Scale, Shot, Station
from firmware_sim import Profile
from firmware_sim.settings import SettingsError, nearest, parse_settings
from processing.earth import LayeredVolume
from processing.errors import InputError
from processing.formats.inputs import peeking, watching_inputs
from processing.formats.output import result_folder
from processing.formats.text import AnyPath, read_text

_RELIEF_NODES = 60
_SEED = re.compile(r"""^([ \t]*["']?seed["']?[ \t]*=[ \t]*)[\w+]+""", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class Plan:
    """A survey as it is meant to go. Lengths are metres, and times nanoseconds UTC.

    ``crews``, ``weather``, ``sites``, ``faults`` and ``target`` are those tables of the file, whose
    keys name their units. ``record`` is what the merge makes, and ``rates`` holds the samples a
    second at which each kind of unit records. ``assumed`` lists what the plan's author made up. To
    vary a plan use ``design.change_plan``, which keeps its text in step: a run is scored against
    that text.
    """

    name: str
    description: str
    assumed: tuple[str, ...]
    seed: int
    crs: str | None
    earth: LayeredVolume
    lines: Mapping[str, Line]
    stations: tuple[Station, ...]
    shots: tuple[Shot, ...]
    profiles: Mapping[str, Profile]
    deployments: tuple[Deployment, ...]
    crews: schema.Crews
    weather: schema.Weather
    sites: schema.Sites
    faults: schema.Faults
    target: schema.Target
    source: Source = field(repr=False)
    firmware: Mapping[int, schema.Firmware] = field(default_factory=dict)
    version: int = 1
    record: RecordSpec = VERSION_1_RECORD
    rates: Mapping[str, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        usual = {name: int(profile.sample_rate) for name, profile in self.profiles.items()}
        object.__setattr__(self, "rates", usual | dict(self.rates))

    @cached_property
    def scale(self) -> Scale:
        """The longest offset and the usual distance between stations."""
        return measure(self.stations, self.shots, self.deployments)


def load_plan(plan: PlanLike, seed: int | None = None) -> Plan:
    """Read a plan of shots, and refuse any other kind. ``seed`` replaces the plan's own."""
    check_seed(seed)
    source = Source.open(plan)
    if source.kind != "shots":
        problem = "this needs a plan of shots and recorders"
        raise source.error(f"{problem}; give this one to plain `simulate` or `rehearse`", "kind")
    try:
        keys = parse_settings(source.text, schema.PlanFile, source.name)
        fleet = muster(keys.fleet, source)
    except SettingsError as error:
        raise InputError(str(error)) from None
    layout = lay_out(keys, source)
    main = keys.earth.along or next(iter(layout.lines))
    if main not in layout.lines:
        problem = f"there is no line {main!r}; {nearest(main, layout.lines)}"
        raise source.error(problem, "earth", "along")
    relief = _relief(layout, layout.lines[main])
    earth = build_earth(keys.earth, layout.lines, relief, source, keys.version)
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
        sites=defaults.sites(keys.sites),
        faults=keys.faults,
        target=keys.target,
        source=source,
        firmware=assign_firmware(keys.firmware, deployments, source),
        version=keys.version,
        record=record,
        rates=rates,
    )


def check_seed(seed: int | None) -> None:
    if seed is not None and not 0 <= seed < 2**63:
        raise InputError(f"the seed is {seed}; give a whole number from 0 to 2^63 - 1")


@contextmanager
def new_run(
    plan: AnyPlan, out: AnyPath, force: bool, entries: Sequence[str] = SIMULATED
) -> Iterator[Path]:
    """A draft of a run, as ``result_folder`` gives it. What came of an earlier run goes with that.

    The run keeps the plan's text, its seed and the files that it names, so that it can be repeated.
    """
    source, own = plan.source, Path(out, PLAN_FILE)
    text = _seeded_text(source.text, plan.seed)
    copies = {PLAN_FILE: own.read_bytes() if _reads_as(own, text) else text.encode()}
    copies |= {f"{INPUTS}/{name}": path.read_bytes() for name, path in source.files.items()}
    with (
        watching_inputs([source.name, *source.files.values()]),
        result_folder(out, (*entries, *PROCESSED, *SCORED), force, copies=copies) as draft,
    ):
        yield draft


def holds_plan(folder: Path, plan: AnyPlan) -> bool:
    """Whether ``new_run`` has left this very plan and seed in a folder, or had begun to."""
    copied = (folder / INPUTS).exists() or (folder / FIELD).exists()
    try:
        return _reads_as(folder / PLAN_FILE, _seeded_text(plan.source.text, plan.seed)) and all(
            (folder / INPUTS / name).read_bytes() == path.read_bytes()
            for name, path in plan.source.files.items()
            if copied
        )
    except OSError:
        return False


def _reads_as(path: Path, text: str) -> bool:
    """Whether a file holds this text, in any encoding and with any line ends."""
    try:
        with peeking():
            return read_text(path) == text
    except InputError:
        return False


def _seeded_text(plan: str, seed: int) -> str:
    """A plan's text with its seed set."""
    text, found = _SEED.subn(rf"\g<1>{seed}", plan, count=1)
    return text if found else f"seed = {seed}\n{text}"


def _relief(layout: Layout, line: Line) -> schema.Nodes:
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


def _stations(layout: Layout, earth: LayeredVolume) -> tuple[Station, ...]:
    ground = (-earth.surface([station.point for station in layout.stations])).tolist()
    return tuple(
        Station(s.keys.name, s.line, *s.point, level if given is None else given)
        for s, level in zip(layout.stations, ground, strict=True)
        for given in [s.keys.elevation_m]
    )


def _shots(layout: Layout, plan: schema.PlanFile, earth: LayeredVolume) -> tuple[Shot, ...]:
    ground = (-earth.surface([shot.point for shot in layout.shots])).tolist()
    for shot, level in zip(layout.shots, ground, strict=True):
        beside = (shot.point[0] + 1, shot.point[1])
        room = earth.section(shot.point, beside).boundaries_at(0.0)[-1] + level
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
        if fault.kind == "tape_jam" and profiles[kinds[fault.station]].storage.medium != "tape":
            problem = f"the {kinds[fault.station]} at {fault.station} has no tape"
            raise source.error(f"{problem}; choose another station or fault", *place, "kind")
