"""How steeply components point, by a header that programs fill in two ways.

SAC's ``cmpinc`` is the inclination from up: 0 for a vertical, 90 for a horizontal. Some programs
write SEED's dip there: -90 for up, 90 for down, 0 for a horizontal. One value cannot tell which,
but a sensor's three can, since only one of them is upright.
"""

import math
from collections.abc import Sequence

from processing.receiver_functions.sac_headers import Header

UPRIGHT, LEVEL = 60.0, 30.0
"""Degrees of dip beyond which a component is the vertical, and within which a horizontal."""


def dips(headers: Sequence[Header]) -> list[float]:
    """Each component's dip in degrees, -90 for up; by its letter where ``cmpinc`` is not set."""
    stated = headers[0].rules.cmpinc
    # Beside a Z, numbered channels are the horizontals. Without one, 1 may be the vertical.
    flat = set("NERT12" if any(header.letter == "Z" for header in headers) else "NERT")
    all_dips = stated == "dip" if stated else _hold_dips(headers, flat)
    found, noted = [], False
    for header in headers:
        value = header.number("cmpinc")
        plainly_dip = value < 0 or (value == 0 and header.letter in flat)
        is_dip = all_dips or (plainly_dip and not stated)
        if math.isnan(value):
            found.append(-90.0 if header.letter == "Z" else 0.0)
        else:
            found.append(value if is_dip else value - 90)
            noted |= is_dip
    if noted:
        headers[0].note("cmpinc is a dip")
    return found


def _hold_dips(headers: Sequence[Header], flat: set[str]) -> bool:
    """Whether the values give one upright component as dips, and could not as inclinations."""
    sizes = [(header.letter, abs(header.number("cmpinc"))) for header in headers]
    level = [letter for letter, size in sizes if size < LEVEL and letter != "Z"]
    upright = [letter for letter, size in sizes if UPRIGHT < size <= 90]
    if not (level and upright) or flat.intersection(upright):
        return False
    return "Z" in upright or len(level) > len(upright)
