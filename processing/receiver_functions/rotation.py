"""From a sensor's axes to a wave's.

Z is up, R points away from the source, and T is 90 degrees clockwise from R. In every frame, a
velocity that rises with depth gives a positive Ps.
"""

import math
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.receiver_functions.functions import Frame

SURFACE_VP_VS = math.sqrt(3)


def direction(azimuth: float, dip: float) -> Floats:
    """Up, north and east of a component. Degrees; dip is downward, so -90 is up."""
    turn, tilt = math.radians(azimuth), math.radians(dip)
    return np.array([-math.sin(tilt), *(math.cos(tilt) * f(turn) for f in (math.cos, math.sin))])


def zrt_axes(back_azimuth: float) -> Floats:
    """The matrix that takes up, north and east to Z, R and T."""
    axes = (0, -90), (back_azimuth + 180, 0), (back_azimuth + 270, 0)
    return np.array([direction(*axis) for axis in axes])


def frame_matrix(frame: Frame, slowness: float, vp: float, vs: float) -> Floats:
    """The matrix that takes Z, R and T to a frame, under a surface with these velocities.

    L follows the motion of P at the free surface, so that Q holds none of it. P, SV and SH are the
    rising waves themselves (Kennett 1991).
    """
    if frame == "zrt":
        return np.eye(3)
    if frame == "lqt":
        angle = 2 * math.asin(slowness * vs)
        cos, sin = math.cos(angle), math.sin(angle)
        return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    cos_p, cos_s = (math.sqrt(1 - (slowness * velocity) ** 2) for velocity in (vp, vs))
    half = 0.5 - (vs * slowness) ** 2
    return np.array(
        [[half / cos_p, slowness * vs**2 / vp, 0], [-slowness * vs, half / cos_s, 0], [0, 0, 0.5]]
    )


def conversion_gain(frame: Frame, slowness: float, vp: float, vs: float) -> float:
    """How large a weak rising S wave is in a frame's receiver function, beside its size in SV."""
    mixing = frame_matrix(frame, slowness, vp, vs) @ np.linalg.inv(
        frame_matrix("psv", slowness, vp, vs)
    )
    return float(np.linalg.det(mixing[:2, :2]) / mixing[0, 0] ** 2)


@dataclass(frozen=True)
class Sensor:
    """What the motion of direct P waves says about a station.

    Attributes
    ----------
    misorientation : degrees clockwise by which the horizontals are turned from where they are said
        to point. A reversed vertical shows as 180.
    error : its standard error; NaN with fewer than three earthquakes.
    surface_vs : m/s, from the angle at which the ground moves (Svenningsen and Jacobsen 2007).
    """

    misorientation: float
    error: float
    surface_vs: float
    earthquakes: int

    @property
    def turned(self) -> bool:
        """Whether the misorientation is beyond both its error and what structure explains."""
        return abs(self.misorientation) > 10 and abs(self.misorientation) > 3 * self.error

    @classmethod
    def estimate(cls, radial: Floats, transverse: Floats, slowness: Floats) -> "Sensor":
        """From each earthquake's direct P on R and on T, as shares of that on Z."""
        motion = radial - 1j * transverse
        centre = np.angle(np.exp(1j * np.angle(motion)).sum())
        spread = np.degrees(np.angle(motion * np.exp(-1j * centre)))
        middle = np.median(spread)
        # 1.86 is the standard error of a median, in median absolute deviations.
        error = 1.86 * np.median(np.abs(spread - middle)) / math.sqrt(max(len(motion) - 1, 1))
        return cls(
            float((np.degrees(centre) + middle + 180) % 360 - 180),
            float(error) if len(motion) >= 3 else math.nan,
            float(np.clip(np.median(np.sin(np.arctan(np.abs(motion)) / 2) / slowness), 300, 4500)),
            len(motion),
        )
