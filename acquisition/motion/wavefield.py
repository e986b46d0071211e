"""What every way of computing waves offers to the rest of a rehearsal."""

from collections.abc import Mapping
from typing import Protocol, TypeVar

from processing.arrays import Floats
from processing.synthetics.timeline import Timeline

Event_contra = TypeVar("Event_contra", contravariant=True)


class Wavefield(Protocol[Event_contra]):
    """The waves of some events, at the stations. Times are seconds after the event."""

    def arrivals(self, event: Event_contra, station: str) -> Mapping[str, float]:
        """True travel times by phase, earliest first; empty if the station does not listen."""

    def add(
        self, motion: Floats, event: Event_contra, station: str, components: str, timeline: Timeline
    ) -> None:
        """Add ground velocity in m/s to ``motion``, which is ``(components, timeline.count)``.

        Requests that overlap get the same samples, and one that misses the waves costs nothing.
        The site's amplification, its sensor and its noise are the caller's to add.
        """
