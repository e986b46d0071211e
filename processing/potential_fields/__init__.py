"""Gravity and magnetics: profiles over seismic models, maps, and the images behind them."""

from processing.earth.maps import Map
from processing.formats.map_files import read_map, read_points, write_map
from processing.formats.xyz import GravityProfile, Points, read_gravity_profile
from processing.potential_fields.comparing import correlate, cross_filter
from processing.potential_fields.filters import (
    Filter,
    apply_filters,
    band_pass,
    continuation,
    directional,
    horizontal_derivative,
    pseudogravity,
    reduction_to_pole,
    vertical_derivative,
)
from processing.potential_fields.georeferencing import Georeference, read_image
from processing.potential_fields.gravity_fit import GravityFit, model_gravity
from processing.potential_fields.gridding import grid_points
from processing.potential_fields.preparing import detrend, taper
from processing.potential_fields.shading import sun_shade
from processing.potential_fields.speckle import despeckle
from processing.potential_fields.spectra import Spectrum
from processing.potential_fields.talwani import polygon_gravity

__all__ = [
    "Filter",
    "Georeference",
    "GravityFit",
    "GravityProfile",
    "Map",
    "Points",
    "Spectrum",
    "apply_filters",
    "band_pass",
    "continuation",
    "correlate",
    "cross_filter",
    "despeckle",
    "detrend",
    "directional",
    "grid_points",
    "horizontal_derivative",
    "model_gravity",
    "polygon_gravity",
    "pseudogravity",
    "read_gravity_profile",
    "read_image",
    "read_map",
    "read_points",
    "reduction_to_pole",
    "sun_shade",
    "taper",
    "vertical_derivative",
    "write_map",
]
