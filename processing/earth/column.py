"""Flat, uniform layers over a half-space: the Earth as a plane wave sees it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, freeze
from processing.earth.layered import LayeredModel
from processing.errors import InputError

_VELOCITY_STEP = 50.0
"""Metres a second by which the slices of a gradient may differ."""


@dataclass(frozen=True, eq=False)
class Column:
    """Each layer's top (m below the surface), velocities (m/s) and density (kg/m^3).

    The first top is 0, and the last layer has no base. Slownesses are horizontal, in s/m.
    """

    top: Floats
    vp: Floats
    vs: Floats
    density: Floats

    def __post_init__(self) -> None:
        freeze(self, "top", float)
        for name in ("vp", "vs", "density"):
            freeze(self, name, float, self.top.shape)
        if self.top.ndim != 1 or self.top[0] != 0 or not (np.diff(self.top) >= 0).all():
            raise InputError("the layers' tops must start at 0 and go down")
        if not ((self.vs > 0) & (self.vp > self.vs) & (self.density > 0)).all():
            raise InputError("every layer must be solid, with 0 < vs < vp and a positive density")

    @classmethod
    def under(cls, model: LayeredModel, x: float = 0.0) -> "Column":
        """The layers under a point of a section, with gradients cut into thin slices."""
        depth = model.boundaries_at(x)
        rows = []
        for layer, rock in enumerate(model.rocks):
            upper, lower = (
                np.interp(x, model.x, v[layer]) for v in (model.vp_top, model.vp_bottom)
            )
            slices = int(abs(lower - upper) // _VELOCITY_STEP) + 1
            for share in np.arange(slices if depth[layer + 1] > depth[layer] else 0) / slices:
                vp = upper + (share + 0.5 / slices) * (lower - upper)
                top = depth[layer] - depth[0] + share * (depth[layer + 1] - depth[layer])
                rows.append((top, vp, vp / rock.vp_vs, rock.density or birch_density(vp)))
        return cls(*np.array(rows, float).T)

    @classmethod
    def from_samples(cls, top: Floats, vp: Floats, vs: Floats, density: Floats) -> "Column":
        """Thin slices, with those that are much alike joined. Water is left out."""
        solid = vs > 0
        thickness = np.diff(top, append=2 * top[-1] - top[-2])[solid]
        rows = np.array([vp, vs, density])[:, solid]
        change = np.abs(np.diff(rows[:2], prepend=rows[:2, :1])).max(axis=0)
        group = np.cumsum(np.diff(np.cumsum(change) // _VELOCITY_STEP, prepend=0) > 0)
        whole = np.bincount(group, thickness)
        means = (np.bincount(group, row * thickness) / whole for row in rows)
        return cls(np.append(0, np.cumsum(whole[:-1])), *means)

    def layer_at(self, depth: ArrayLike) -> Integers:
        """The index of the layer that holds each depth."""
        return np.searchsorted(self.top[1:], np.asarray(depth, float), side="right")

    def thickness_above(self, depth: ArrayLike) -> Floats:
        """How much of each layer lies above each depth: ``(*depth.shape, layers)``."""
        below_top = np.asarray(depth, float)[..., np.newaxis] - self.top
        return np.clip(below_top, 0, np.diff(self.top, append=np.inf))

    def vertical_slownesses(self, slowness: ArrayLike) -> tuple[Floats, Floats]:
        """Of P and of S, ``(*slowness.shape, layers)``; zero where the wave cannot travel."""
        squared = np.asarray(slowness, float)[..., np.newaxis] ** 2
        qp, qs = (np.sqrt(np.maximum(v**-2 - squared, 0)) for v in (self.vp, self.vs))
        return qp, qs

    def delays(self, slowness: ArrayLike, depth: ArrayLike) -> dict[str, Floats]:
        """Seconds after P of the phases from each depth: ``(*slowness.shape, *depth.shape)``."""
        above = self.thickness_above(depth)
        tp, ts = (np.inner(q, above) for q in self.vertical_slownesses(slowness))
        return {"Ps": ts - tp, "PpPs": ts + tp, "PpSs": 2 * ts, "PsSs": 3 * ts - tp}

    def conversion_offset(self, slowness: ArrayLike, depth: ArrayLike) -> Floats:
        """Metres from the station, towards the source, at which Ps leaves each depth."""
        _, qs = self.vertical_slownesses(slowness)
        slope = np.asarray(slowness, float)[..., np.newaxis] / np.maximum(qs, 1e-12)
        return np.inner(slope, self.thickness_above(depth))


def birch_density(vp: ArrayLike) -> Floats:
    """Kilograms a cubic metre, by Berteussen's (1977) form of Birch's law."""
    return 0.32 * np.asarray(vp, float) + 770
