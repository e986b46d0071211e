"""First-arrival times and rays on 2-D and 3-D grids."""

from processing.eikonal.arrivals import first_arrivals, trace_rays
from processing.eikonal.rays import Rays
from processing.eikonal.times import travel_times

__all__ = ["Rays", "first_arrivals", "trace_rays", "travel_times"]
