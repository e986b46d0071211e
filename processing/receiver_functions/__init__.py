"""Receiver functions: from raw earthquakes to the thickness of the crust and images of it."""

from processing.earth.column import Column
from processing.receiver_functions.ccp import stack_ccp
from processing.receiver_functions.computing import Computed, Settings, compute
from processing.receiver_functions.deconvolution import (
    Deconvolution,
    deconvolve_iterative,
    deconvolve_simultaneous,
    deconvolve_water_level,
)
from processing.receiver_functions.functions import ReceiverFunctions
from processing.receiver_functions.images import Grid, Image
from processing.receiver_functions.moho import MohoMaps, map_moho
from processing.receiver_functions.reading import Archive, read_recordings
from processing.receiver_functions.recordings import Rejection
from processing.receiver_functions.results import write_computed, write_functions
from processing.receiver_functions.rotation import Sensor
from processing.receiver_functions.sac_files import read_functions
from processing.receiver_functions.sac_headers import Conventions
from processing.receiver_functions.scattering import Scattering, ScatteringSettings, TradeOff
from processing.receiver_functions.stacking import Bins, correct_moveout, stack
from processing.receiver_functions.teleseisms import Earthquake, Ray, Station
from processing.receiver_functions.thickness import HKappa, h_kappa

__all__ = [
    "Archive",
    "Bins",
    "Column",
    "Computed",
    "Conventions",
    "Deconvolution",
    "Earthquake",
    "Grid",
    "HKappa",
    "Image",
    "MohoMaps",
    "Ray",
    "ReceiverFunctions",
    "Rejection",
    "Scattering",
    "ScatteringSettings",
    "Sensor",
    "Settings",
    "Station",
    "TradeOff",
    "compute",
    "correct_moveout",
    "deconvolve_iterative",
    "deconvolve_simultaneous",
    "deconvolve_water_level",
    "h_kappa",
    "map_moho",
    "read_functions",
    "read_recordings",
    "stack",
    "stack_ccp",
    "write_computed",
    "write_functions",
]
