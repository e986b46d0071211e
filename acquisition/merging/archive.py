"""Merged gathers in the forms that seismological archives take."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.merging import equalise
from acquisition.survey import file_name
from processing.formats.seed import seed_codes, write_mseed, write_stationxml
from processing.gather import Gather

_FLAT_HZ = 8.0


class Archive:
    """A folder that takes a miniSEED file for each shot, and ``stations.xml`` at the end."""

    def __init__(self, folder: Path, notes: FieldNotes, crs: str) -> None:
        folder.mkdir()
        self._folder, self._crs, self._codes = folder, crs, seed_codes(notes.stations)
        self._headers: list[Gather] = []

    def add(self, gather: Gather) -> None:
        if gather.live.any():
            write_mseed(self._folder / f"{file_name(gather.shot)}.mseed", gather, codes=self._codes)
        no_samples = np.broadcast_to(np.float32(0), gather.data.shape)  # which take no memory
        self._headers.append(replace(gather, data=no_samples))

    def describe_stations(self) -> None:
        """Write ``stations.xml``, with the response that all merged traces share."""
        from obspy.core.inventory import Response

        flat = float(np.abs(equalise.common_response(np.array(_FLAT_HZ))))
        response = Response.from_paz(
            list(equalise.COMMON_ZEROS),
            list(equalise.COMMON_POLES),
            stage_gain=equalise.UNITS_PER_M_S * flat,
            stage_gain_frequency=_FLAT_HZ,
            input_units="M/S",
            output_units="COUNTS",
            normalization_frequency=_FLAT_HZ,
            normalization_factor=equalise.COMMON_GAIN / flat,
        )
        path = self._folder / "stations.xml"
        write_stationxml(path, self._headers, crs=self._crs, codes=self._codes, response=response)
