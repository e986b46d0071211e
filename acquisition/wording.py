"""Figures as sentences give them."""

import math

NOTHING = "n/a"


def percent(share: float) -> str:
    """Rounded down, so that 100% means all."""
    return f"{math.floor(round(1000 * share, 6)) / 10:g}%" if math.isfinite(share) else NOTHING


def milliseconds(seconds: float) -> str:
    if not math.isfinite(seconds):
        return NOTHING
    return (
        f"{1000 * seconds:z.{1 if abs(seconds) >= 1e-3 else 2 if abs(seconds) >= 1e-4 else 3}f} ms"
    )


def distance(metres: float) -> str:
    """To three figures, in m or km."""
    rounded = float(f"{metres:.3g}")
    return f"{rounded / 1000:,g} km" if abs(rounded) >= 1000 else f"{rounded:g} m"


def level(z: float) -> str:
    """Of ``z`` metres below sea level."""
    return f"{distance(abs(z))} {'below' if z >= 0 else 'above'} sea level"


def kilometres_a_second(velocity: float) -> str:
    return f"{velocity / 1000:.3f} km/s" if math.isfinite(velocity) else NOTHING
