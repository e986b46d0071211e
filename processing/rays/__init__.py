"""Two-point rays in layered models: times, amplitudes and derivatives."""

from processing.rays.arrivals import Arrivals, trace_arrivals
from processing.rays.groups import RayGroup
from processing.rays.planes import PlaneModel, PlaneRays, trace_planes
from processing.rays.tracer import Rays, Smoothing, Tracer

__all__ = [
    "Arrivals",
    "PlaneModel",
    "PlaneRays",
    "RayGroup",
    "Rays",
    "Smoothing",
    "Tracer",
    "trace_arrivals",
    "trace_planes",
]
