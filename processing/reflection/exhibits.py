"""What a flow has to show after each step. Pictures are drawn from these, elsewhere."""

from collections.abc import Callable
from dataclasses import dataclass

from processing.arrays import Floats
from processing.earth import GridModel
from processing.gather import Gather
from processing.reflection.analysis import Analysis
from processing.reflection.midpoints import Midpoints
from processing.reflection.section import Section
from processing.reflection.statics import Weathering


@dataclass(frozen=True, eq=False)
class Change:
    """One shot, before and after a step."""

    before: Gather
    after: Gather


@dataclass(frozen=True, eq=False)
class Coverage:
    """The places of a line, of which ``shots`` come first, some of its midpoints, and the bins."""

    places: Floats
    shots: int
    middles: Floats
    midpoints: Midpoints


@dataclass(frozen=True, eq=False)
class Corrections:
    """Statics in seconds at places ``along`` the track, of which ``shots`` come first."""

    along: Floats
    elevations: Floats
    shots: int
    statics: Floats
    weathering: Weathering | None = None


@dataclass(frozen=True, eq=False)
class Scans:
    """An analysis, and the same trials and picks as people quote them, with their ``label``."""

    analysis: Analysis
    label: str
    convert: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class TrialStacks:
    """Stacks ``(velocities, bins, samples)`` of the bins at some ``distances``."""

    velocities: Floats
    distances: Floats
    times: Floats
    stacks: Floats


@dataclass(frozen=True, eq=False)
class Overlay:
    """A section, the elevation of each of its samples, and a tomogram along it."""

    section: Section
    elevations: Floats
    model: GridModel


Exhibit = Change | Coverage | Corrections | Scans | TrialStacks | Overlay | Section

Watch = Callable[[str, Exhibit], None]
"""Called with the name of each step and what it has to show."""


def unwatched(step: str, exhibit: Exhibit) -> None:
    """Look at nothing."""
