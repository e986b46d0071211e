"""Files in and out: seismic records, picks and models."""

from processing.formats.pick_files import read_picks, write_picks

__all__ = ["read_picks", "write_picks"]
