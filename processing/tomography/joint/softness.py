"""How much more soft ground varies than hard rock does."""

HARD = 1.25
"""The softness of rock of 5 km/s, from which it is taken to be crystalline."""

_CRUST = 6500.0  # m/s


def softness(velocity: float) -> float:
    """1 for crystalline crust, about 3 for wet sediment and 7 for soil.

    The crust's velocity varies by 1-2% along a line, and soil's by 10% or so. The power joins them.
    """
    return float(max(_CRUST / velocity, 1.0) ** 0.8)


def least_contrast(cover: float) -> float:
    """A smaller ratio of velocities may be only a gradient: 1.1 in the crust, and 1.3 in soil."""
    return 1 + 0.1 * softness(cover) ** 0.6
