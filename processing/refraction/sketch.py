"""A first sketch of the crust under a line: two layers, from first breaks and reflection scans."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.stats import siegelslopes

from processing.arrays import Floats
from processing.earth.nodes import FIXED, FREE, TIED, NodeModel, Nodes
from processing.errors import InputError
from processing.picks import Picks
from processing.refraction.onsets import Onsets
from processing.refraction.scan import FARTHEST, NEAREST, Reflector, Scan

_PG_OFFSETS = (5e3, 120e3)
_PN_OFFSET, _SLOWEST_PN = 220e3, 7500.0
MOHO_DEPTHS = np.arange(20e3, 70e3, 500)
_MOHO_SLOPES = np.linspace(-0.04, 0.04, 9)
_PN_DOUBT = 0.25
"""The share by which a depth from Pn may be wrong, while the crust's velocity is a guess."""
_COVER, _MANTLE_VP = 1500.0, 8100.0
_UPPER_MEAN = 1.02
"""The mean velocity of the upper crust, as a multiple of that of Pg."""
_LOWER_VP, _LOWER_DOUBT = 6900.0, 250.0
"""The velocity of an ordinary lower crust, and its spread, in m/s."""
_GRADIENT = 0.02
"""The rise of velocity with depth in an ordinary crust, per second."""
_SCAN_DOUBT = 0.05
"""Seconds by which the curve that a scan finds may miss its reflection."""


@dataclass(frozen=True)
class Sketch:
    """Velocities of ``pg`` and the ``lower`` crust, two planes, and if the Moho ``reflects``."""

    pg: float
    lower: float
    mid: Reflector
    moho: Reflector
    reflects: bool

    def model(self, ground: Nodes, shots: int) -> NodeModel:
        """Nodes as far apart as the shots in the cover, and farther below, as resolution is."""

        def nodes(count: float, value: ArrayLike | Reflector, flag: int = FREE) -> Nodes:
            x = np.linspace(ground.x[0], ground.x[-1], max(round(count), 2)).round()
            values = value.at(x) if isinstance(value, Reflector) else np.asarray(value)
            return Nodes(x, values, np.array(flag))

        crusts = float(np.ptp(ground.x)) / self.moho.depth
        fine = min(max(2 * shots, 2 * crusts), 40)
        deepest = max(float(self.moho.at(ground.x).max()), self.moho.depth)
        rise = _GRADIENT * (self.moho.depth - self.mid.depth) / 2
        return NodeModel(
            (
                *(ground, nodes(fine, 0.96 * self.pg), nodes(fine, 0.98 * self.pg, TIED)),
                nodes(2, ground.value.max() + _COVER, FIXED),
                *(nodes(fine / 2, 0.995 * self.pg), nodes(crusts / 1.5, 1.045 * self.pg)),
                nodes(crusts / 1.5, self.mid),
                *(nodes(crusts / 2, self.lower - rise), nodes(crusts / 2, self.lower + rise, TIED)),
                nodes(1.3 * crusts, self.moho),
                *(nodes(2, _MANTLE_VP), nodes(2, 1.03 * _MANTLE_VP, TIED)),
                nodes(2, 1.6 * deepest, FIXED),
            )
        )


def sketch_crust(onsets: Onsets, middle: Floats, first_breaks: Picks) -> Sketch:
    """The crust that Pg implies with PmP, or else with Pn. ``middle`` is each trace's midpoint."""
    slowness, intercept = _pg_line(first_breaks)
    offsets, pg = onsets.traces.offsets, 1 / slowness
    scan = Scan.of(onsets, middle, intercept + slowness * offsets)
    lower = max(_LOWER_VP, 1.08 * pg)
    delay = _pn_delay(first_breaks)
    rough, depths = _moho_from_pn(delay, None, _UPPER_MEAN * pg, lower), MOHO_DEPTHS
    if rough:
        depths = depths[np.abs(depths / rough.depth - 1) < _PN_DOUBT]
    reflector = scan.deepest(depths, _MOHO_SLOPES, pg * np.linspace(1.02, 1.16, 15))
    if (moho := reflector or rough) is None:
        raise InputError("neither PmP nor Pn stands out of the noise")
    depths = moho.depth * np.arange(0.25, 0.7, 0.01)
    above = scan.before(reflector) if reflector else scan
    mid = above.strongest(depths, np.zeros(1), pg * np.linspace(1, 1.04, 5))
    mid = mid or Reflector(moho.depth / 2, 0.0, 0.0, _UPPER_MEAN * pg)
    if reflector:
        moho, fitted = _under_two_layers(mid, reflector, lower, offsets.max())
        check = _moho_from_pn(delay, mid.depth, mid.velocity, fitted) or moho
        if abs(check.depth / moho.depth - 1) < _PN_DOUBT / 2:
            return Sketch(pg, fitted, mid, moho, reflects=True)
    moho = _moho_from_pn(delay, mid.depth, mid.velocity, lower) or moho
    return Sketch(pg, lower, mid, moho, reflects=False)


def _pg_line(first_breaks: Picks) -> tuple[float, float]:
    """The slowness and intercept of Pg."""
    near, far = _PG_OFFSETS
    pg = first_breaks.select((first_breaks.offsets > near) & (first_breaks.offsets < far))
    if len(np.unique(pg.offsets)) < 10:
        raise InputError("there are too few first breaks to give the upper crust")
    slowness, intercept = _straight_line(pg)
    if not slowness > 0:
        raise InputError("the first breaks do not come later with offset")
    return slowness, intercept


def _pn_delay(first_breaks: Picks) -> float:
    """The intercept time of the farthest first breaks; NaN unless they are Pn."""
    far = first_breaks.select(first_breaks.offsets > _PN_OFFSET)
    if len(np.unique(far.offsets)) < 10 or _straight_line(far)[0] > 1 / _SLOWEST_PN:
        return np.nan
    return float(np.median(far.time - far.offsets / _MANTLE_VP))


def _moho_from_pn(delay: float, mid: float | None, upper: float, lower: float) -> Reflector | None:
    """The level Moho that so delays Pn, under two layers that meet at depth ``mid`` or halfway."""
    above, below = 2 * np.sqrt(np.maximum(np.array([upper, lower]) ** -2 - _MANTLE_VP**-2, 1e-12))
    mid = delay / (above + below) if mid is None else mid
    depth = float(mid + (delay - above * mid) / below)
    plausible = MOHO_DEPTHS[0] <= depth <= MOHO_DEPTHS[-1]
    return Reflector(depth, 0.0, 0.0, (upper + lower) / 2) if plausible else None


def _under_two_layers(
    mid: Reflector, moho: Reflector, usual: float, reach: float
) -> tuple[Reflector, float]:
    """The Moho and the lower crust's velocity whose reflection follows a scan's hyperbola.

    At wide angles a hyperbola is too fast and too deep, so Dix's rule will not do. Where the
    offsets, up to ``reach``, cannot tell depth from velocity, that stays near the ``usual``.
    """
    offsets = np.linspace(NEAREST * moho.depth, min(FARTHEST * moho.depth, reach), 5)
    times = np.hypot(offsets, 2 * moho.depth) / moho.velocity
    sines = np.sin(np.linspace(0, 1.55, 200))[:, np.newaxis]

    def misfit(values: Floats) -> Floats:
        depth, lower = values
        thickness, speeds = (
            np.array([mid.depth, depth - mid.depth]),
            np.array([mid.velocity, lower]),
        )
        slowness = sines / speeds.max()
        paths = 2 * thickness / np.sqrt(1 - (slowness * speeds) ** 2)
        late = np.interp(offsets, (paths * slowness) @ speeds, paths @ (1 / speeds)) - times
        return np.append(late / _SCAN_DOUBT, (lower - usual) / _LOWER_DOUBT)

    bounds = [1.1 * mid.depth, 1.03 * mid.velocity], [np.inf, 0.92 * _MANTLE_VP]
    start = np.clip([moho.depth, usual], *bounds)
    depth, lower = least_squares(misfit, start, bounds=bounds, x_scale=[1e3, 1e2]).x.tolist()
    return replace(moho, depth=depth), lower


def _straight_line(picks: Picks) -> tuple[float, float]:
    """Slowness and intercept by repeated medians, which stray picks cannot pull."""
    every = len(picks) // 400 + 1
    slowness, intercept = siegelslopes(picks.time[::every], picks.offsets[::every])
    return float(slowness), float(intercept)
