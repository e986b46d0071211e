"""First breaks: finding them, timing them and checking them."""

from processing.picking.first_breaks import pick_first_breaks
from processing.picking.fractal import (
    length_dimension,
    pick_length_fractal,
    pick_variance_fractal,
    variance_dimension,
)
from processing.picking.reciprocity import Reciprocity, check_reciprocity
from processing.picking.single import pick_aic, pick_sta_lta

__all__ = [
    "Reciprocity",
    "check_reciprocity",
    "length_dimension",
    "pick_aic",
    "pick_first_breaks",
    "pick_length_fractal",
    "pick_sta_lta",
    "pick_variance_fractal",
    "variance_dimension",
]
