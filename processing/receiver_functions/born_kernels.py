"""What a weak scatterer adds to an SV receiver function (after Frederiksen and Revenaugh 2004).

Six phases pass through a scatterer (*): P*p and P*s on the way up, and Pp*p, Pp*s, Ps*p and Ps*s
after the free surface. Vectors are (along the wave's travel, across it, down), about the station.
In those axes the response depends only on the slowness, so all traces share a few tables.

Cells are usually wider than a wavelength. The tables are therefore integrated over points much
closer than one, or a flat layer would ring with the spacing of its cells.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiling import njit
from processing.earth.column import Column
from processing.receiver_functions.rotation import frame_matrix
from processing.synthetics.plane_waves import surface_motion, surface_reflections

PARAMETERS = ("dvp", "dvs", "drho")

_TICKS = 8
"""Steps of the fine time axis in ``1 / gauss`` seconds."""
_PULSE = 3.5
"""Half the length of the pulse, in ``1 / gauss`` seconds."""
_FAN = np.sin(np.radians(np.linspace(0.01, 89.9, 400)))


@dataclass(frozen=True)
class Wave:
    """A wave at a scatterer: its motion and its slowness vector, components first, and its time."""

    motion: Floats
    slowness: Floats
    time: Floats


def scattering_pattern(vp: float, vs: float, incident: Wave, scattered: Wave) -> Floats:
    """The scattered wave for a unit relative change in each of Vp, Vs and density.

    One expression serves P and S, in and out. Its unit is ``V w^2 / (4 pi c^2 r)``.
    """
    a, b, p, q = incident.motion, scattered.motion, incident.slowness, scattered.slowness
    inertia, swelling = _dot(a, b), _dot(a, p) * _dot(b, q)
    bulk = vp**2 * swelling
    shear = vs**2 * (inertia * _dot(p, q) + _dot(a, q) * _dot(b, p) - 2 * swelling)
    return np.stack([-2 * bulk, -2 * shear, inertia - bulk - shear])


def _dot(a: Floats, b: Floats) -> Floats:
    return a @ b if a.ndim == 1 else np.einsum("i...,i...", a, b)


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes about a station, on one side of the ray's plane, between which a model is bilinear."""

    spacing: float
    aperture: float

    @property
    def reach(self) -> int:
        return math.ceil(self.aperture / self.spacing)

    @property
    def nodes(self) -> Integers:
        """Steps along and across, ``(n, 2)``: every corner of a square within the aperture."""
        steps = np.mgrid[-self.reach : self.reach + 1, : self.reach + 1].reshape(2, -1).T
        return steps[np.hypot(*np.maximum(np.abs(steps) - 1, 0).T) * self.spacing < self.aperture]

    def quadrature(self, step: float) -> tuple[Floats, Integers, Floats]:
        """Points ``(2, n)``, the four nodes about each, and the area that it gives to each node."""
        parts = math.ceil(self.spacing / step)
        edge = self.reach * parts
        places = (np.mgrid[-edge:edge, :edge].reshape(2, -1) + 0.5) / parts
        outward = np.hypot(*places) * self.spacing / self.aperture
        places, outward = places[:, outward < 1], outward[outward < 1]
        taper = np.sin(np.pi / 2 * np.minimum(2.5 * (1 - outward), 1)) ** 2
        numbers = np.zeros((2 * self.reach + 1, self.reach + 1), np.int64)
        numbers[tuple(self.nodes.T)] = np.arange(len(self.nodes))
        corners = np.floor(places).astype(int)[..., np.newaxis] + [[[0, 0, 1, 1]], [[0, 1, 0, 1]]]
        shares = np.prod(1 - np.abs(places[..., np.newaxis] - corners), axis=0)
        areas = shares * (taper * (self.spacing / parts) ** 2)[:, np.newaxis]
        return places * self.spacing, numbers[tuple(corners)], areas


def layer_tables(
    model: Column,
    span: tuple[float, float],
    lattice: Lattice,
    slownesses: Floats,
    lags: Floats,
    gauss: float,
) -> Floats:
    """The response to the layer between two depths: ``(slowness, node, parameter, lag)``."""
    vs = float(model.vs[model.layer_at(sum(span) / 2)])
    slices = math.ceil((span[1] - span[0]) / (0.5 * vs / gauss))
    thickness = (span[1] - span[0]) / slices
    points, corners, areas = lattice.quadrature(0.75 * max(vs, 2000.0) / gauss)
    tick, first = 1 / (_TICKS * gauss), lags[0] - _PULSE / gauss
    ticks = np.arange(first, lags[-1] + _PULSE / gauss, tick)
    spikes = np.zeros((len(slownesses), len(lattice.nodes), len(ticks), 3), np.float32)
    for depth in span[0] + thickness * (np.arange(slices) + 0.5):
        vp, vs = (float(speeds[model.layer_at(depth)]) for speeds in (model.vp, model.vs))
        rays = [_Rays(model, shear, depth, points) for shear in (False, True)]
        for p, table in zip(slownesses, spikes, strict=True):
            scattered = [ray.recorded(p) for ray in rays]
            for incident in _incident(model, p, depth, points[0]):
                for wave in scattered:
                    heights = scattering_pattern(vp, vs, incident, wave)
                    _deposit(
                        table, (incident.time + wave.time - first) / tick, heights, corners, areas
                    )
    # w^2 makes the pulse minus the second derivative of exp(-a^2 t^2).
    phase = (gauss * (lags - ticks[:, np.newaxis])) ** 2
    pulse = np.where(phase < _PULSE**2, thickness * gauss**2 * (2 - 4 * phase) * np.exp(-phase), 0)
    return np.tensordot(spikes, pulse.astype(np.float32), (2, 0))


def _incident(model: Column, p: float, depth: float, along: Floats) -> Iterator[Wave]:
    """P, Pp and Ps at a depth, for a unit P wave at the surface. Each keeps its flux of energy."""
    layer, above = model.layer_at(depth), model.thickness_above(depth)
    (qp, qs), (pp, ps) = model.vertical_slownesses(p), surface_reflections(model, p)
    for size, speeds, q, sense in (
        (1, model.vp, qp, -1),
        (pp, model.vp, qp, 1),
        (ps, model.vs, qs, 1),
    ):
        if q[layer] > 0:
            flux = model.density * speeds**2 * q
            slowness = np.array([p, 0, sense * q[layer]])
            motion = slowness if speeds is model.vp else np.array([q[layer], 0, -p])
            scale = size * speeds[layer] * math.sqrt(flux[0] / flux[layer])
            yield Wave(scale * motion, slowness, p * along + sense * (q @ above))


class _Rays:
    """Rays from points at one depth up to the station, bent by the layers."""

    def __init__(self, model: Column, shear: bool, depth: float, points: Floats) -> None:
        layers = model.layer_at(depth) + 1
        speeds = (model.vs if shear else model.vp)[:layers]
        above = model.thickness_above(depth)[:layers]
        fan = _FAN / speeds.max()
        cosines = np.sqrt(1 - np.outer(fan, speeds) ** 2)
        reach = fan * ((speeds / cosines) @ above)
        widening = (speeds / cosines**3) @ above
        spreading = np.sqrt(reach / fan * widening * cosines[:, 0] * cosines[:, -1]) / speeds[-1]
        impedances = model.density[:layers] * speeds
        green = math.sqrt(impedances[-1] / impedances[0]) / (
            4 * np.pi * speeds[-1] ** 2 * spreading
        )
        distance = np.hypot(*points)
        p = np.interp(distance, reach, fan)
        self.time = np.interp(distance, reach, (1 / (speeds * cosines)) @ above)
        green = np.interp(distance, reach, green, right=0)
        x, y = -points / distance
        sin, cos = speeds[-1] * p, np.sqrt(1 - (speeds[-1] * p) ** 2)
        along = np.array([sin * x, sin * y, -cos])
        self.slowness = along / speeds[-1]
        # By reciprocity, the motion at the scatterer that the station's Z and R stand for.
        if shear:
            sv, sh = np.array([cos * x, cos * y, sin]), np.array([-y, x, 0 * p])
            sin = speeds[0] * p
            self._motions = green * np.array([-sin * sv, np.sqrt(1 - sin**2) * x * sv - y * sh])
        else:
            up, out = surface_motion(model, p)
            self._motions = green * np.array([up * along, out * x * along])
        self._shear, self._surface = shear, (model.vp[0], model.vs[0])

    def recorded(self, p: float) -> Wave:
        """The wave that reaches the SV trace of an earthquake of slowness ``p``.

        P goes through the free surface and its transform. S is only projected on the SV axis, since
        the plane-wave coefficients swing at the critical angle as a spherical wave's do not.
        """
        sin = p * self._surface[1]
        axis = frame_matrix("psv", p, *self._surface)[1, :2]
        axis = np.array([-sin, math.sqrt(1 - sin**2)]) if self._shear else axis
        return Wave(np.tensordot(axis, self._motions, 1), self.slowness, self.time)


@njit(cache=True, nogil=True, fastmath=True)
def _deposit(
    table: Floats, ticks: Floats, heights: Floats, corners: Integers, areas: Floats
) -> None:
    """Share each point's arrival among its four nodes and the two nearest ticks."""
    for point in range(len(ticks)):
        if 0 <= ticks[point] < table.shape[1] - 1:
            tick = int(ticks[point])
            late = ticks[point] - tick
            for corner in range(4):
                node = corners[point, corner]
                for parameter in range(3):
                    height = areas[point, corner] * heights[parameter, point]
                    table[node, tick, parameter] += (1 - late) * height
                    table[node, tick + 1, parameter] += late * height
