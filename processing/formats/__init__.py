"""Files in and out: seismic records, picks and models."""

from processing.formats.convert import convert_gathers, convert_picks
from processing.formats.gather_files import read_gathers
from processing.formats.pick_files import read_picks, write_picks
from processing.formats.seed import write_mseed, write_stationxml
from processing.formats.segy.writing import write_segy
from processing.formats.summary import describe_gathers, describe_picks

__all__ = [
    "convert_gathers",
    "convert_picks",
    "describe_gathers",
    "describe_picks",
    "read_gathers",
    "read_picks",
    "write_mseed",
    "write_picks",
    "write_segy",
    "write_stationxml",
]
