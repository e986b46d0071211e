"""First-arrival times and rays on 2-D and 3-D grids."""

from processing.eikonal.times import travel_times

__all__ = ["travel_times"]
