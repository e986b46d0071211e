"""A survey as it is meant to go, whichever kind of file described it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from acquisition.plan import earth_schema, schema
from acquisition.plan.defaults import measure
from acquisition.plan.picking import PickModel
from acquisition.plan.source import Source
from acquisition.plan.teleseisms import Teleseisms, arriving
from acquisition.record import VERSION_1_RECORD, RecordSpec
from acquisition.survey import Deployment, Line, Scale, Shot, Station, on_globe
from firmware_sim import Profile
from processing.earth import Earth, LayeredVolume
from processing.receiver_functions.teleseisms import Ray


@dataclass(frozen=True, eq=False)
class Plan:
    """A survey as it is meant to go. Lengths are metres, and times nanoseconds UTC.

    To vary a plan use ``design.change_plan``, which keeps its text in step: a run is scored
    against that text.

    Attributes
    ----------
    assumed : what the plan's author made up.
    crews, weather, sites, faults, target, ground : those tables of the file.
    record : what the merge makes of each trace.
    rates : the samples a second at which each kind of unit records.
    teleseisms : the earthquakes that the stations wait for, if any.
    pick_model : what stands in for recorders in a survey that is rehearsed from its picks.
    """

    name: str
    description: str
    assumed: tuple[str, ...]
    seed: int
    crs: str | None
    earth: Earth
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
    teleseisms: Teleseisms | None = None
    pick_model: PickModel | None = None
    ground: earth_schema.Ground = field(default_factory=earth_schema.Ground)

    def __post_init__(self) -> None:
        usual = {name: int(profile.sample_rate) for name, profile in self.profiles.items()}
        object.__setattr__(self, "rates", usual | dict(self.rates))

    @cached_property
    def scale(self) -> Scale:
        """The longest offset and the usual distance between stations."""
        return measure(self.stations, self.shots, self.deployments)

    @property
    def layers(self) -> LayeredVolume:
        """The Earth, for a method that traces rays through layers."""
        if not isinstance(self.earth, LayeredVolume):
            problem = (
                "rays cannot cross a model, bodies or heterogeneity, and `--fast` and `plan "
                "optimise` rest on rays; rehearse this Earth in full, or design on plain layers"
            )
            raise self.source.error(problem, "earth")
        return self.earth

    @cached_property
    def vertical_stations(self) -> set[str]:
        """The stations that are occupied, but never by a unit of three components."""
        placements = [p for deployment in self.deployments for p in deployment.placements]
        full = {p.station for p in placements if len(self.profiles[p.instrument].components) == 3}
        return {p.station for p in placements} - full

    @cached_property
    def p_waves(self) -> dict[int, list[Ray]]:
        """By deployment, the earthquakes' P waves that come to three-component units."""
        if self.teleseisms is None:
            return {deployment.number: [] for deployment in self.deployments}
        places = on_globe(self.stations, self.crs)
        return {
            deployment.number: [
                ray
                for quakes in [self.teleseisms.between(deployment.start, deployment.retrieve)]
                for placement in deployment.placements
                if len(self.profiles[placement.instrument].components) == 3
                for ray in arriving(places[placement.station], quakes)
            ]
            for deployment in self.deployments
        }
