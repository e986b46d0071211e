"""Where the sources and receivers stand in the model, and the ground that they stand on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from processing.arrays import Flags, Floats
from processing.errors import caution
from processing.picks import Picks
from processing.tomography.ground import Ground, choose_ground, in_model, sea_floor, sunken
from processing.tomography.profile import Profile
from processing.tomography.settings import STATIONS, Settings
from processing.tomography.wells import Sensors, Wells, find_wells

_STRAIGHT = 0.1  # Of a line's length: nine points in ten lie nearer to it than this.
_SHALLOW = 0.2  # Of a ray's length: ends no deeper than this leave it much like a surface ray.


@dataclass(frozen=True, eq=False)
class Layout:
    """A survey in the model's coordinates: ``(x, z)`` along ``profile``, or else ``(x, y, z)``.

    ``sources`` and ``receivers`` have a row for each pick. ``interval`` is the usual distance
    between neighbouring sensors.
    """

    sources: Floats
    receivers: Floats
    ground: Ground
    interval: float
    profile: Profile | None

    @classmethod
    def of(cls, picks: Picks, settings: Settings) -> "Layout":
        sensors = Sensors.of(picks)
        none = Wells([], [], np.zeros(len(sensors.points), bool))
        wells = none if settings.ground == STATIONS or settings.water else find_wells(sensors)
        profile = _section(sensors, wells, settings)
        if settings.water:
            ground = sea_floor(settings.ground, picks, profile)
        else:
            ground = choose_ground(settings.ground, picks, sensors, wells, profile)
        ends = placed(picks, ground, profile, wells.buried[sensors.ends[:, 1]])
        return cls(*ends, ground, sensors.interval, profile)

    @property
    def ndim(self) -> int:
        return self.sources.shape[1]

    @cached_property
    def distances(self) -> Floats:
        return np.linalg.norm(self.receivers - self.sources, axis=1)

    @property
    def points(self) -> Floats:
        return np.vstack([self.sources, self.receivers])

    @cached_property
    def depths(self) -> Floats:
        """``(picks, 2)``: how far each source and receiver lies below the ground."""
        ends = (self.sources, self.receivers)
        return np.column_stack([end[:, -1] - self.ground.at(end[:, :-1]) for end in ends])

    @property
    def shallow(self) -> Flags:
        """Which picks run from the surface to the surface, or nearly."""
        return self.ground.air & (self.depths.max(axis=1) <= _SHALLOW * self.distances)

    @cached_property
    def downhole(self) -> bool:
        """Whether it is more than a surface survey with shot holes."""
        deep = self.depths.max(axis=1) > max(2 * self.interval, 0.05 * self.distances.max())
        return not self.ground.air or bool(np.mean(deep & ~self.shallow) > 0.05)

    def surface(self, axes: tuple[Floats, ...]) -> Floats:
        """The z of the ground over each column of a grid."""
        columns = np.stack(np.meshgrid(*axes[:-1], indexing="ij"), axis=-1)
        return self.ground.at(columns.reshape(-1, self.ndim - 1)).reshape(columns.shape[:-1])


def placed(
    picks: Picks, ground: Ground, profile: Profile | None, sunk: Flags
) -> tuple[Floats, Floats]:
    """Sources and receivers in the model's coordinates. ``sunk`` receivers keep their elevation."""
    picks = sunken(picks, ground, profile)
    if profile is None:
        return picks.source, picks.receiver
    sources, receivers = in_model(picks.source, profile), in_model(picks.receiver, profile)
    # Projection shortens offsets, which would raise velocities. So each receiver slides along
    # the ground until its offset is true again.
    sunk = sunk | (ground.flooded & (receivers[:, 1] >= 0))
    burial = receivers[:, 1] - ground.at(receivers[:, :1])
    side = np.where(receivers[:, 0] < sources[:, 0], -1, 1)
    receivers[:, 0] = sources[:, 0] + side * picks.offsets
    receivers[~sunk, 1] = (ground.at(receivers[:, :1]) + burial)[~sunk]
    return sources, receivers.round(6)


def _section(sensors: Sensors, wells: Wells, settings: Settings) -> Profile | None:
    """The line of a section; None for a volume. A well counts as two points, its top and toe."""
    dimensions = len(settings.extent) if settings.extent else settings.dimensions
    counted = np.ones(len(sensors.points), bool)
    for well in wells.certain:
        counted[well[1:-1]] = False
    points = sensors.points[counted]
    profile = settings.profile or Profile.through(points)
    aside = np.quantile(np.abs(profile.across(points)), 0.9)
    straight = aside <= _STRAIGHT * np.ptp(profile.along(points))
    if dimensions == 3 or (dimensions is None and not straight):
        return None
    if not straight:
        caution(f"a tenth of the survey lies {aside:.0f} m or more off the section; try 3-D")
    return profile
