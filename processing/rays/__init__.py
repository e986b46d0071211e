"""Two-point rays in layered models: times, amplitudes and derivatives."""

from processing.rays.arrivals import Arrivals, trace_arrivals

__all__ = ["Arrivals", "trace_arrivals"]
