"""Files in and out: seismic records, picks and models."""

from processing.formats.convert import convert_gathers
from processing.formats.gather_files import read_gathers
from processing.formats.model_nc import read_model, write_model
from processing.formats.pick_files import read_picks, write_picks
from processing.formats.seed import write_mseed, write_stationxml
from processing.formats.segy.writing import write_segy

__all__ = [
    "convert_gathers",
    "read_gathers",
    "read_model",
    "read_picks",
    "write_model",
    "write_mseed",
    "write_picks",
    "write_segy",
    "write_stationxml",
]
