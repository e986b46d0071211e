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
from processing.potential_fields.georeferencing import Georeference
from processing.potential_fields.gravity_fit import GravityFit, model_gravity
from processing.potential_fields.gridding import grid_points
from processing.potential_fields.shading import sun_shade
from processing.potential_fields.speckle import despeckle
from processing.potential_fields.spectra import SourceDepth, Spectrum

__all__ = [
    "Filter",
    "Georeference",
    "GravityFit",
    "GravityProfile",
    "Map",
    "Points",
    "SourceDepth",
    "Spectrum",
    "apply_filters",
    "band_pass",
    "continuation",
    "correlate",
    "cross_filter",
    "despeckle",
    "directional",
    "grid_points",
    "horizontal_derivative",
    "model_gravity",
    "pseudogravity",
    "read_gravity_profile",
    "read_map",
    "read_points",
    "reduction_to_pole",
    "sun_shade",
    "vertical_derivative",
    "write_map",
]
