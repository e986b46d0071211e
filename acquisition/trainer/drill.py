"""Drills: the keys of their TOML files, and the faults that a seed makes of them."""

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, get_args

from pydantic import BeforeValidator, Field

from acquisition.plan.key_types import Name
from acquisition.plan.loading import Plan, load_plan, with_shots
from acquisition.plan.source import Source
from acquisition.survey import Placement
from acquisition.times import SECOND
from acquisition.trainer.causes import PLANTABLE, Plantable
from firmware_sim import Profile
from firmware_sim.settings import Settings, SettingsError, nearest, parse_settings
from processing.errors import InputError, warn
from processing.formats.text import AnyPath, read_text
from processing.seeds import generator

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
SHELF_LIFE = 3 * HOUR
"""How long the units have been running when work starts."""

Stage = Literal["program", "plant", "inspect", "lift", "upload", "close", "diagnose"]
STAGES: tuple[Stage, ...] = get_args(Stage)

_HERE = Path(__file__).parent
_PLANS = {name: _HERE / f"{name}.toml" for name in ("line", "nodes")}
_LARGEST_DRILL = 2**20
_MOST_STATIONS, _MOST_SHOTS, _MOST_OWN = 100, 10, 12
_BACKUP_AFTER = 15 * MINUTE
_ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
_ONCE = ("late_shot", "memory_full")
_CHOOSY = {
    "turned": "a three-component unit",
    "swapped_serials": "two units of one model",
    "battery_pulled": "a unit without a tape",
    "memory_full": "a unit whose memory holds from three windows to three hours",
}
"""The faults that few units can have, and which therefore choose their stations first."""
_OF_NODES = ("switched_off", "no_gps_fix", "badly_coupled")
_OF_ANY_UNIT = ("tilted", "turned", "swapped_serials", "late_shot")


class FaultKeys(Settings):
    kind: Annotated[Plantable, _ANY_CASE]
    station: Name | None = None


class DrillFile(Settings):
    version: Literal[1] = 1
    title: str = Field(min_length=1, max_length=80)
    summary: str = Field("", max_length=200)
    briefing: str = Field("", max_length=4000)
    guided: bool = False
    plan: str | None = None
    stations: tuple[Name, ...] = Field(min_length=1, max_length=_MOST_OWN)
    begin: Annotated[Stage, _ANY_CASE] = "program"
    sheet: Annotated[Literal["utc", "local"], _ANY_CASE] = "utc"
    declination_deg: float = Field(-10.0, ge=-90, le=90)
    temperature_c: float | None = Field(None, ge=-60, le=60)
    faults: tuple[FaultKeys, ...] = Field((), max_length=_MOST_OWN)


class Fault(NamedTuple):
    """A planted fault. ``size``, from 0 to 1, says how bad it is; a swap has two stations."""

    kind: Plantable
    stations: tuple[str, ...]
    size: float


@dataclass(frozen=True, eq=False)
class Drill:
    """A drill's file, and the survey in which it is set."""

    name: str
    keys: DrillFile
    plan: Plan
    source: Source

    @property
    def placements(self) -> list[Placement]:
        """The trainee's part of the plan. Another crew looks after the rest."""
        return [p for p in self.plan.deployments[0].placements if p.station in self.keys.stations]

    @property
    def possible_faults(self) -> list[Plantable]:
        """The kinds that the trainee's units could have."""
        return [kind for kind in PLANTABLE if _suited(self.plan, kind, self.placements)]

    @property
    def backup(self) -> int:
        """The time of the spare window, in which a late shot can be fired."""
        return max(shot.time for shot in self.plan.shots) + _BACKUP_AFTER

    @property
    def windows(self) -> list[int]:
        """The times on the shot sheet, UTC."""
        return [*sorted(shot.time for shot in self.plan.shots), self.backup]

    @property
    def utc_offset(self) -> int:
        return round(self.plan.weather.utc_offset_h * 60) * MINUTE

    def on_the_day(self, time: int) -> int:
        """The first moment after the start of work that has this time of day."""
        start = self.plan.deployments[0].start
        return start + (time - start) % DAY

    def faults(self, seed: int) -> list[Fault]:
        """Each fault at the station that it names, or else at one that has no other fault."""
        random = generator(seed, "drill")
        order = [self.placements[i] for i in random.permutation(len(self.placements))]
        taken = {keys.station for keys in self.keys.faults}
        faults = []
        for keys in sorted(self.keys.faults, key=lambda keys: keys.kind not in _CHOOSY):
            suited = sorted(_suited(self.plan, keys.kind, order), key=lambda p: p.station in taken)
            first = next(p for p in suited if keys.station in (None, p.station))
            stations: tuple[str, ...] = (first.station,)
            if keys.kind == "swapped_serials":
                twins = (p for p in suited if p != first and p.instrument == first.instrument)
                stations += (next(twins).station,)
            taken.update(stations)
            faults.append(Fault(keys.kind, stations, float(random.random())))
        return faults


def _suited(plan: Plan, kind: Plantable, placements: list[Placement]) -> list[Placement]:
    models = [p.instrument for p in placements]

    def suits(profile: Profile) -> bool:
        if kind not in _OF_ANY_UNIT and profile.continuous != (kind in _OF_NODES):
            return False
        match kind:
            case "turned":
                return "N" in profile.components
            case "swapped_serials":
                return models.count(profile.name) > 1
            case "battery_pulled":
                return profile.storage.medium == "dram"
            case "memory_full":
                windows = profile.windows_that_fit(profile.window_s)
                return windows > 2 and windows * profile.window_s * SECOND < SHELF_LIFE
        return True

    return [p for p in placements if suits(plan.profiles[p.instrument])]


def load_drill(drill: AnyPath, *, plan: Path | None = None) -> Drill:
    """Read a TOML file, or the bundled drill of that name. ``plan`` replaces the one it names."""
    path = Path(drill)
    if not path.is_file():
        bundled = {_number_and_name(file)[1]: file for file in (_HERE / "drills").glob("*.toml")}
        if str(drill).lower() not in bundled:
            raise InputError.at(drill, f"no such file or drill; {nearest(drill, bundled)}")
        path = bundled[str(drill).lower()]
    source = Source(str(path), read_text(path, _LARGEST_DRILL), path.parent)
    try:
        keys = parse_settings(source.text, DrillFile, source.name)
    except SettingsError as error:
        raise InputError(str(error)) from None
    bundled_plan = _PLANS.get(keys.plan or "line")
    survey = with_shots(load_plan(plan or bundled_plan or source.find(keys.plan or "", "plan")))
    if keys.temperature_c is not None:
        weather = survey.weather.model_copy(update={"temperature_c": keys.temperature_c})
        survey = replace(survey, weather=weather)
    loaded = Drill(_number_and_name(path)[1], keys, survey, source)
    _check_plan(loaded)
    _check_stations(loaded)
    _check_faults(loaded)
    return loaded


def load_drills(extra: Iterable[AnyPath] = ()) -> dict[str, Drill]:
    """The bundled drills and those in some files and folders, in the order of their numbers.

    A drill replaces an earlier one of its name, with a warning. If it has no number it takes that
    one's place, or else comes last.
    """
    offered = _drills_in(_HERE / "drills")
    for path in map(Path, extra):
        offered += _drills_in(path) if path.is_dir() else [load_drill(path)]
    drills: dict[str, Drill] = {}
    places: dict[str, float] = {}
    for drill in offered:
        file, key = Path(drill.source.name), folded(drill.name)
        if (other := drills.get(key)) and other.source.name != drill.source.name:
            bundled = Path(other.source.name).is_relative_to(_HERE)
            which = f"the bundled drill {other.name!r}" if bundled else other.source.name
            warn(file, f"this replaces {which}; rename the file to offer both")
        number, _ = _number_and_name(file)
        drills[key], places[key] = drill, places.get(key, math.inf) if number is None else number
    return {drills[key].name: drills[key] for key in sorted(drills, key=places.__getitem__)}


def folded(name: str) -> str:
    """A name as it is compared: whatever its case, its spacing and its Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _drills_in(folder: Path) -> list[Drill]:
    """Every TOML file is a drill, but for the plans and profiles that the drills name."""
    drills, errors = [], {}
    for path in sorted(path for path in folder.iterdir() if path.suffix.lower() == ".toml"):
        try:
            drills.append(load_drill(path))
        except InputError as error:
            errors[path.resolve()] = str(error)
    for source in (source for drill in drills for source in (drill.source, drill.plan.source)):
        for path in source.files.values():
            errors.pop(path.resolve(), None)
    if errors:
        raise InputError("\n".join(errors.values()))
    if not drills:
        raise InputError.at(folder, "there is no .toml file here; name a folder of drills")
    return drills


def _number_and_name(path: Path) -> tuple[int | None, str]:
    """The number that sets a file's place in the list, and the rest of its name."""
    stem = unicodedata.normalize("NFC", path.stem)
    number, _, rest = stem.partition("-")
    return (int(number), rest) if number.isdecimal() and rest else (None, stem)


def _check_plan(drill: Drill) -> None:
    plan = drill.plan
    problem = ""
    if len(plan.deployments) > 1 or len(plan.lines) > 1:
        problem = "a drill has one line and one deployment; remove the others"
    elif len(plan.stations) > _MOST_STATIONS or len(plan.shots) > _MOST_SHOTS:
        problem = f"a drill has at most {_MOST_STATIONS} stations and {_MOST_SHOTS} shots"
    elif drill.backup >= min(plan.deployments[0].start + DAY, plan.deployments[0].retrieve):
        problem = "the shots must end within a day of start, and 15 minutes before retrieve"
    elif any(plan.profiles[p.instrument].cabled for p in drill.placements):
        problem = "a trainee handles recorders and nodes, not a cable; choose other stations"
    elif plan.firmware:
        problem = "a drill uses the standard firmware; remove the plan's own"
    elif any(time % SECOND for time in drill.windows):
        problem = "a trainee types the shot times; put them on whole seconds"
    if problem:
        raise drill.source.error(problem, "plan")


def _check_stations(drill: Drill) -> None:
    names = [station.name for station in drill.plan.stations]
    for index, name in enumerate(drill.keys.stations):
        if name not in names:
            problem = f"the plan has no station {name!r}; {nearest(name, names)}"
            raise drill.source.error(problem, "stations", index)
        if name in drill.keys.stations[:index]:
            raise drill.source.error(f"{name!r} is listed twice; remove one", "stations", index)


def _check_faults(drill: Drill) -> None:
    for index, keys in enumerate(drill.keys.faults):
        suited = [p.station for p in _suited(drill.plan, keys.kind, drill.placements)]
        problem = ""
        if keys.station not in (None, *drill.keys.stations):
            advice = nearest(keys.station, drill.keys.stations)
            problem = f"{keys.station!r} is not one of this drill's stations; {advice}"
        elif not suited or keys.station not in (None, *suited):
            unit = "a node" if keys.kind in _OF_NODES else "a unit with windows"
            problem = f"{keys.kind} needs {_CHOOSY.get(keys.kind, unit)}; choose other stations"
        elif keys.kind == "local_time" and not drill.utc_offset:
            problem = "local time is UTC in this plan; set weather.utc_offset_h there"
        elif keys.kind == "late_shot" and drill.keys.begin == "diagnose":
            problem = "a late shot belongs to no station, so it cannot be diagnosed; remove it"
        elif keys.kind in _ONCE and keys.kind in (f.kind for f in drill.keys.faults[:index]):
            problem = f"a drill can have only one {keys.kind}; remove this one"
        if problem:
            raise drill.source.error(problem, "faults", index)
