"""Checks of the protocol page, which apply only to a unit that speaks it."""
