"""First breaks: finding them, timing them and checking them."""

from processing.picking.first_breaks import pick_first_breaks

__all__ = ["pick_first_breaks"]
