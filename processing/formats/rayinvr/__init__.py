"""The files of RAYINVR (Zelt and Smith, 1992)."""

from processing.formats.rayinvr.namelists import read_namelists, write_namelists
from processing.formats.rayinvr.v_in import read_f_in, read_v_in, write_f_in, write_v_in

__all__ = [
    "read_f_in",
    "read_namelists",
    "read_v_in",
    "write_f_in",
    "write_namelists",
    "write_v_in",
]
