"""Files in and out: seismic records, picks and models."""

from processing.formats.gather_files import read_gathers
from processing.formats.geometry import Geometry, read_geometry
from processing.formats.pick_files import read_picks, write_picks
from processing.formats.seed import write_mseed, write_stationxml
from processing.formats.segy.writing import write_segy

__all__ = [
    "Geometry",
    "read_gathers",
    "read_geometry",
    "read_picks",
    "write_mseed",
    "write_picks",
    "write_segy",
    "write_stationxml",
]
