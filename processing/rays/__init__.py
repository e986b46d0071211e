"""Two-point rays in layered models: times, amplitudes and derivatives."""

from processing.rays.arrivals import Arrivals, trace_arrivals
from processing.rays.groups import RayGroup
from processing.rays.tracer import Rays, Smoothing, Tracer

__all__ = ["Arrivals", "RayGroup", "Rays", "Smoothing", "Tracer", "trace_arrivals"]
