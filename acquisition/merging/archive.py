"""Merged gathers in the forms that seismological archives take."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.merging.common import UNITS_PER_M_S, common_response
from acquisition.survey import file_name
from processing.formats.seed import seed_codes, write_mseed, write_stationxml
from processing.gather import Gather


class Archive:
    """A folder that takes a miniSEED file for each shot, and ``stations.xml`` at the end."""

    def __init__(self, folder: Path, notes: FieldNotes, crs: str) -> None:
        folder.mkdir()
        self._folder, self._crs, self._codes = folder, crs, seed_codes(notes.stations)
        self._common = common_response(notes)
        self._headers: list[Gather] = []

    def add(self, gather: Gather) -> None:
        if gather.live.any():
            write_mseed(self._folder / f"{file_name(gather.shot)}.mseed", gather, codes=self._codes)
        no_samples = np.broadcast_to(np.float32(0), gather.data.shape)  # which take no memory
        self._headers.append(replace(gather, data=no_samples))

    def describe_stations(self) -> None:
        """Write ``stations.xml``, with the response that all merged traces share."""
        from obspy.core.inventory import Response

        common = self._common
        middle = min(4 * common.low, math.sqrt(common.low * common.high))
        flat = float(np.abs(common.at(middle)))
        response = Response.from_paz(
            list(common.zeros),
            list(common.poles),
            stage_gain=UNITS_PER_M_S * flat,
            stage_gain_frequency=middle,
            input_units="M/S",
            output_units="COUNTS",
            normalization_frequency=middle,
            normalization_factor=common.gain / flat,
        )
        path = self._folder / "stations.xml"
        write_stationxml(path, self._headers, crs=self._crs, codes=self._codes, response=response)
