"""What a wave needs to know of rock, and the laws that supply it where only Vp is known."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, freeze
from processing.earth.density import nafe_drake
from processing.errors import require

_SOIL_VP = 1500.0
"""Metres a second at which Brocher's fits begin."""
_SOIL_VP_VS = 2.0
"""Assumed, for ground above the water table: a Poisson's ratio of a third."""
_LEAST_QS = 13.0
WATER_Q = 1e5


class Materials(NamedTuple):
    """Velocities (m/s), density (kg/m^3) and quality factors at some points; NaN in air."""

    vp: Floats
    vs: Floats
    density: Floats
    qp: Floats
    qs: Floats

    @classmethod
    def from_vp(cls, vp: Floats) -> "Materials":
        """Ordinary rock of these P velocities, by Brocher's (2005, 2008) laws."""
        vs = usual_vs(vp)
        return cls(vp, vs, nafe_drake(vp), *usual_q(vs))


def usual_vs(vp: ArrayLike) -> Floats:
    """S velocity from P velocity, both in m/s, by Brocher's (2005) regression.

    The regression holds from 1500 to 8000 m/s, for saturated rock. Slower ground is dry soil, which
    takes half its Vp, up to the regression's least Vs; faster rock keeps the last ratio.
    """
    vp = np.asarray(vp, float)
    v = np.clip(vp, _SOIL_VP, 8000) / 1000
    fitted = 1000 * (0.7858 + v * (-1.2344 + v * (0.7949 + v * (-0.1238 + v * 0.0064))))
    return np.minimum(
        fitted * np.maximum(vp / 8000, 1), vp / np.where(vp < _SOIL_VP, _SOIL_VP_VS, 1)
    )


def usual_q(vs: ArrayLike) -> tuple[Floats, Floats]:
    """Qp and Qs from S velocity in m/s, by Brocher's (2008) relations."""
    v = np.asarray(vs, float) / 1000
    qs = np.maximum(-16 + v * (104.13 + v * (-25.225 + v * 8.2184)), _LEAST_QS)
    return 2 * qs, qs


@dataclass(frozen=True, eq=False)
class ElasticGrid:
    """A vertical section on square cells, whose first node is at the origin.

    Attributes
    ----------
    vp, vs : (x, z) array
        Metres a second. ``vp`` is NaN in air, and ``vs`` is 0 in water.
    density : (x, z) array
        Kilograms a cubic metre.
    spacing : float
        Metres between nodes.
    qp, qs : (x, z) array, optional
        Quality factors. Without them the ground is perfectly elastic.
    surface : (x,) array, optional
        z of the ground at each column, where it is known more closely than the air shows it.
    """

    vp: Floats
    vs: Floats
    density: Floats
    spacing: float
    qp: Floats | None = None
    qs: Floats | None = None
    surface: Floats | None = None

    def __post_init__(self) -> None:
        freeze(self, "vp", float)
        require(self.vp.ndim == 2 and min(self.vp.shape) > 1, "vp must be (x, z), 2 by 2 or more")
        require(0 < self.spacing < np.inf, f"the spacing is {self.spacing} m; give one above 0")
        for name in ("vs", "density", "qp", "qs"):
            if getattr(self, name) is not None:
                freeze(self, name, float, self.vp.shape)
        ground = ~np.isnan(self.vp)
        vp, vs, density = self.vp[ground], self.vs[ground], self.density[ground]
        require(ground.any(), "the grid is all air; give vp in the ground, and NaN only above it")
        require(np.all((vp > 0) & (vp < np.inf)), "vp must be positive, or NaN in air")
        require(np.all((vs >= 0) & (4 * vs**2 < 3 * vp**2)), "vs must be from 0 to 0.866 times vp")
        require(np.all((density > 0) & (density < np.inf)), "the density must be positive")
        require(self.qp is None or np.all(self.qp[ground] > 0), "qp must be positive")
        require(self.qs is None or np.all(self.qs[ground][vs > 0] > 0), "qs must be positive")
        if self.surface is not None:
            freeze(self, "surface", float, self.vp.shape[:1])
            apart = np.abs(self.surface / self.spacing - np.argmax(ground, axis=1))
            require(np.all(apart <= 1.5), "the surface must be within a node of where the air ends")
