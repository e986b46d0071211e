"""Each channel's response, from StationXML."""

import pickle
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from acquisition.merging.common import LOWEST_CORNER
from processing.formats.continuous.blocks import Channel
from processing.formats.continuous.holdings import OBSPY
from processing.formats.xml_metadata import Epochs, velocity_response

_VELOCITY = re.compile(r"[NCM]?M/S(EC)?")
_MOTION = re.compile(r"[NCM]?M(/.*S.*)?")


@dataclass(frozen=True, eq=False)
class Described:
    """A response from m/s to counts.

    Attributes
    ----------
    stages : ObsPy's ``Response``, or None if only the gain is known.
    sensitivity : counts for each m/s where it is greatest.
    corner : Hz at which it first comes within 3 dB of that; NaN for a sensor with no flat band.
    """

    stages: Any
    sensitivity: float
    corner: float

    def at(self, frequencies_hz: ArrayLike) -> NDArray[np.complex128]:
        if self.stages is None:
            return np.full(np.shape(frequencies_hz), complex(self.sensitivity))
        with OBSPY:
            return velocity_response(self.stages, frequencies_hz)


class Descriptions:
    """What StationXML says of channels. Those that have the same response share one object."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._epochs = Epochs(paths)
        self._by_epoch: dict[int, Described | None] = {}
        self._by_content: dict[bytes, Described | None] = {}

    def response(self, channel: Channel, rate: float, time: int) -> Described | None:
        """None unless the channel had a response to ground motion at that time (ns UTC)."""
        epoch = self._epochs.at(str(channel), time)
        if epoch is None or epoch.response is None:
            return None
        if id(epoch) not in self._by_epoch:
            if (content := pickle.dumps(epoch.response)) not in self._by_content:
                self._by_content[content] = _described(epoch.response, rate)
            self._by_epoch[id(epoch)] = self._by_content[content]
        return self._by_epoch[id(epoch)]

    def points_down(self, channel: Channel, time: int) -> bool:
        """Whether a vertical is positive downward, as a geophone's usually is."""
        return (getattr(self._epochs.at(str(channel), time), "dip", None) or 0) > 45


def _described(response: Any, rate: float) -> Described | None:
    stages, gain = response.response_stages, response.instrument_sensitivity
    units = str(getattr(stages[0] if stages else gain, "input_units", None)).upper()
    if not stages:
        return Described(None, gain.value, np.nan) if units == "M/S" and gain.value else None
    frequencies = np.geomspace(LOWEST_CORNER, 0.4 * rate, 400)
    try:
        levels = np.abs(velocity_response(response, frequencies))
    except Exception:  # ObsPy raises many kinds, plain Exception among them
        return None
    if not _MOTION.fullmatch(units) or not (np.isfinite(levels).all() and levels.any()):
        return None
    corner = frequencies[np.argmax(levels >= levels.max() / np.sqrt(2))]
    return Described(
        response, float(levels.max()), corner if _VELOCITY.fullmatch(units) else np.nan
    )
