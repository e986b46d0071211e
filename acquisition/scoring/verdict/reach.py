"""Whether a line is long enough, and sampled closely enough, for what lies at some depth."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from acquisition.scoring.interfaces import Level
from acquisition.scoring.verdict.diving import Column
from acquisition.scoring.verdict.findings import Cause, Limit
from acquisition.survey import Line
from acquisition.wording import distance, level
from processing.arrays import average
from processing.earth import Earth

_COLUMNS, _SEARCHED = 15, 400
_SKIN = 0.01
"""Metres. A level that is nearer to the ground, or to the Earth's base, is no boundary."""
_OFTEN = 1 / 3
"""The share of the columns in which a layer must be hidden before it is named."""
_MARGIN = 1.5
"""Offsets are advised that are so many times the least, which leaves a branch to measure."""


@dataclass(frozen=True)
class Reach:
    """The true Earth along a line, down to the ``level`` of a ``subject`` such as "the Moho"."""

    earth: Earth
    line: Line
    level: Level
    subject: str

    @classmethod
    def to_depth(cls, earth: Earth, line: Line, z: float) -> "Reach":
        return cls(earth, line, lambda places: np.full(len(places), z), level(z))

    @cached_property
    def columns(self) -> list[Column]:
        """Spread over those parts of the line where the level lies under the ground."""
        places = np.linspace(*self.line.ends, _SEARCHED)
        z, ground = self.level(places), self.earth.surface(places)
        buried = np.flatnonzero((z > ground + _SKIN) & (z < self.earth.base(places) - _SKIN))
        rows = [part[len(part) // 2] for part in np.array_split(buried, _COLUMNS) if len(part)]
        return [Column(self.earth, places[row], float(z[row])) for row in rows]

    @property
    def depth(self) -> float:
        """Its mean depth under the ground, in metres."""
        return average([column.depth for column in self.columns])

    @cached_property
    def crossover(self) -> float:
        """The usual offset from which first arrivals come from it; infinite if they never do."""
        return float(np.median([column.offset_to_reach() for column in self.columns] or [np.inf]))

    @cached_property
    def critical(self) -> float:
        """The usual offset from which its reflection is total."""
        return float(np.median([column.critical_offset() for column in self.columns] or [np.inf]))

    @property
    def contrast(self) -> float:
        """The usual ratio of the velocities under it and over it."""
        return float(np.median([column.contrast() for column in self.columns] or [1]))

    def too_short(self, longest: float, share: float) -> Limit:
        """For a line whose ``longest`` offset leaves less than a ``share`` of it sampled."""
        if not self.columns:
            return self.absent()
        if not np.isfinite(self.crossover):
            return self.too_slow()
        wanted = max(_MARGIN * self.crossover, self.crossover / (1 - share), 1.2 * longest)
        return Limit(
            Cause.OFFSETS,
            f"The longest offset on line {self.line.name} is {distance(longest)}, and first "
            f"arrivals reach {self.subject} only beyond about {_rough(self.crossover)}.",
            f"Lengthen the line, or add shots off its ends, for offsets of {_rough(wanted)}.",
        )

    def absent(self) -> Limit:
        return Limit(
            Cause.ABSENT,
            f"Under line {self.line.name}, {self.subject} lies nowhere between the ground and the "
            "base of the plan's Earth.",
            "Correct the target, or describe the Earth down to it.",
        )

    def too_slow(self) -> Limit:
        return Limit(
            Cause.HIDDEN_LAYER,
            f"The rock at {self.subject} is no faster than some above it, so no first arrival "
            "comes from there at any offset.",
            "Refraction cannot reach it; use reflections or a borehole.",
        )

    def hidden_layer(self, spacing: float = 0.0) -> Limit | None:
        """The thickest layer, at the level or over it, that is slower than its cover.

        Given the stations' ``spacing``, a layer whose wave leads for less than that counts too.
        """
        layers = [layer for column in self.columns for layer in column.hidden_layers(spacing)]
        named = {
            name: own
            for name in dict.fromkeys(layer.name for layer in layers)
            for own in [[layer for layer in layers if layer.name == name]]
            if len(own) >= _OFTEN * len(self.columns)
        }
        if not named:
            return None
        name = max(named, key=lambda name: sum(layer.thickness for layer in named[name]))
        slow = average([layer.slow for layer in named[name]]) > 0.5
        thickness = distance(average([layer.thickness for layer in named[name]]))
        why = "slower than the rock over it" if slow else "overtaken by the rock under it"
        return Limit(
            Cause.HIDDEN_LAYER,
            f"The {name}, about {thickness} thick, is a hidden layer: it is {why}, and gives no "
            "first arrival.",
            f"No layout mends that. Measure the {name} in a borehole, or by reflections, and tie "
            "the depths to it.",
        )


def _rough(metres: float) -> str:
    return distance(float(f"{metres:.2g}"))
