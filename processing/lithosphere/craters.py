"""How deep a large impact structure once was, and how much of it has gone (Jiao 2001)."""

from dataclasses import KW_ONLY, dataclass

from processing.errors import InputError, caution

DEPTH_RATIO = 0.075
"""Jiao's law survives only as two of its values: 11.2 km deep at 150 km, and 21.2 at 280."""

_TRUSTED = (100e3, 400e3)


@dataclass(frozen=True)
class Crater:
    """A structure's original diameter in metres, and its depth as a share of that."""

    diameter: float
    _: KW_ONLY
    depth_ratio: float = DEPTH_RATIO

    def __post_init__(self) -> None:
        if not (0 < self.diameter <= 5e6 and 0 < self.depth_ratio <= 1):
            raise InputError("a diameter is above 0 and up to 5000 km, and a depth ratio up to 1")
        if self.depth_ratio == DEPTH_RATIO and not _TRUSTED[0] <= self.diameter <= _TRUSTED[1]:
            doubt = "the default depth ratio is for diameters of 150 to 280 km; give your own"
            caution(doubt)

    @property
    def depth(self) -> float:
        """Metres, when it was new."""
        return self.depth_ratio * self.diameter

    def erosion(self, present_base: float) -> float:
        """Metres lost, if the floor is now that deep; negative if the crater was too small."""
        if not 0 <= present_base <= 1e6:
            raise InputError("the present base is from 0 to 1000 km below the surface")
        return self.depth - present_base
