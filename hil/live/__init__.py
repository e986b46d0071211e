"""Simulated units on real ports, with a side channel that stands in for a pair of hands."""

from typing import TYPE_CHECKING

from firmware_sim.lazy import exports

__all__ = ["Case", "Remote"]

if TYPE_CHECKING:
    from hil.live.case import Case
    from hil.live.remote import Remote
else:
    __getattr__ = exports(__name__, {"case": "Case", "remote": "Remote"})
