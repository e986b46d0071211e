"""StationXML and QuakeML, through ObsPy."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processing.errors import InputError


class Epochs:
    """StationXML's stations and channels, by their codes."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._epochs = defaultdict(list)
        for network in (network for path in paths for network in read_xml(path, "STATIONXML")):
            for station in network:
                self._epochs[f"{network.code}.{station.code}"].append(station)
                for channel in station:
                    codes = network.code, station.code, channel.location_code, channel.code
                    self._epochs[".".join(codes)].append(channel)

    def at(self, code: str, time: int) -> Any:
        """ObsPy's station or channel as it was at a time in nanoseconds UTC, or None."""
        from obspy import UTCDateTime

        active = (e for e in self._epochs.get(code, ()) if e.is_active(time=UTCDateTime(ns=time)))
        return next(active, None)


def velocity_response(response: Any, frequencies: ArrayLike) -> NDArray[np.complex128]:
    """Counts for each m/s, from the stages of an ObsPy ``Response``, at frequencies in Hz."""
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(
            response.get_evalresp_response_for_frequencies(
                frequencies, "VEL", hide_sensitivity_mismatch_warning=True
            )
        )


def read_xml(path: Path, kind: str) -> Any:
    """ObsPy's catalogue of a QUAKEML file, or its inventory of a STATIONXML one."""
    import obspy

    read = obspy.read_events if kind == "QUAKEML" else obspy.read_inventory
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            return read(file, format=kind)
        except Exception as error:  # ObsPy raises many kinds, plain Exception among them
            reason = str(error).partition("\n")[0][:120]
            if reason.startswith("Could not parse"):  # The rest is the repr of a file object.
                reason = "the XML is cut short or malformed"
            raise InputError.at(path, f"damaged ({reason}); download it again") from None
