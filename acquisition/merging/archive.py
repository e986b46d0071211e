"""Merged gathers in the forms that seismological archives take."""

from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.merging import equalise
from acquisition.survey import file_name
from processing.formats.seed import seed_codes, write_mseed, write_stationxml
from processing.gather import Gather

_FLAT_HZ = 8.0


def write_archive(folder: Path, gathers: Callable[[], Iterable[Gather]], notes: FieldNotes) -> None:
    """Write a miniSEED file for each shot, and ``stations.xml`` with the common response."""
    from obspy.core.inventory import Response

    assert notes.crs is not None
    folder.mkdir()
    codes = seed_codes(notes.stations)
    for gather in gathers():
        if gather.live.any():
            write_mseed(folder / f"{file_name(gather.shot)}.mseed", gather, codes=codes)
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
    write_stationxml(
        folder / "stations.xml", gathers(), crs=notes.crs, codes=codes, response=response
    )
