"""Earthquakes from QuakeML, and stations from StationXML."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from processing.errors import InputError
from processing.formats.xml_metadata import Epochs, read_xml
from processing.receiver_functions.responses import Responses
from processing.receiver_functions.teleseisms import DEEPEST, SECOND, Earthquake

if TYPE_CHECKING:
    from obspy import Trace

_SAME_ORIGIN = 5 * SECOND


def read_catalogues(paths: Sequence[Path]) -> list[Earthquake]:
    """In order of time. An earthquake that overlapping catalogues share is taken once."""
    found: list[Earthquake] = []
    for quake in sorted((q for path in paths for q in _earthquakes(path)), key=_origin):
        if not found or _origin(quake) - _origin(found[-1]) > _SAME_ORIGIN:
            found.append(quake)
    return found


class Inventory:
    """StationXML's stations and channels, by their codes."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._epochs = Epochs(paths)
        self._responses: dict[tuple[int, ...], Responses] = {}

    def find(self, code: str, trace: "Trace") -> Any:
        """The station or channel as it was when a trace began, or None."""
        return self._epochs.at(code, trace.stats.starttime.ns)

    def responses(self, traces: Sequence["Trace"]) -> Responses | None:
        """Those of some traces' channels; None if none of them has one."""
        found = [getattr(self.find(trace.id, trace), "response", None) for trace in traces]
        if all(response is None for response in found):
            return None
        if (key := tuple(map(id, found))) not in self._responses:
            self._responses[key] = Responses(found)
        return self._responses[key]


def _origin(earthquake: Earthquake) -> int:
    return earthquake.time or 0


def _earthquakes(path: Path) -> list[Earthquake]:
    found = []
    for event in read_xml(path, "QUAKEML"):
        origin = event.preferred_origin() or next(iter(event.origins), None)
        size = event.preferred_magnitude() or next(iter(event.magnitudes), None)
        if origin and all(origin[key] is not None for key in ("time", "latitude", "longitude")):
            values = origin.latitude, origin.longitude, origin.depth, size.mag if size else None
            quake = Earthquake(origin.time.ns, *np.array(values, float).tolist())
            if abs(quake.latitude) > 90 or quake.depth > DEEPEST or abs(_origin(quake)) > 2**62:
                problem = f"the earthquake of {origin.time} has an impossible time, place or depth"
                raise InputError.at(path, f"{problem}; correct it, in degrees and metres")
            found.append(quake)
    if not found:
        raise InputError.at(
            path, "no earthquake here has an origin time and place; export it again"
        )
    return found
