"""A velocity section as trapezoids of density, grouped in blocks that a fit may change."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.earth import GridModel, LayeredModel
from processing.earth.density import WATER_DENSITY, gardner, is_water, nafe_drake
from processing.errors import InputError
from processing.potential_fields.talwani import mesh_gravity

DensityLaw = Callable[[Floats], Floats]
"""From m/s to kg/m^3."""

LAWS: dict[str, DensityLaw] = {"nafe-drake": nafe_drake, "gardner": gardner}
BOUGUER_DENSITY = 2670.0
MOST_BLOCKS = 200
FIXED = -1

_FAR = 1e9
"""Metres by which the ends reach out, so that a flat layer gives a flat anomaly."""
_COLUMNS = 120
_SLICES = 6
_GRID_BANDS = 4


@dataclass(frozen=True, eq=False)
class DensitySection:
    """Cells with upright sides, whose first and last columns reach far out.

    Attributes
    ----------
    x : (columns + 1,) metres along the section.
    depth : (rows + 1, columns + 1) metres below sea level; the first row is the surface.
    density : (rows, columns) kg/m^3.
    block : (rows, columns) the block that each cell is in, or -1 for water.
    span : the stretch of x that is divided into blocks.
    """

    x: Floats
    depth: Floats
    density: Floats
    block: Integers
    span: tuple[float, float]

    @classmethod
    def of(
        cls,
        model: GridModel | LayeredModel,
        law: DensityLaw = nafe_drake,
        *,
        span: tuple[float, float] | None = None,
        blocks: int = 20,
    ) -> "DensitySection":
        """Densities by a law, except in layers whose rock has its own, and in water.

        ``span``, by default the whole model, is divided into so many ``blocks`` in each layer, or
        in each of four bands of a grid.
        """
        if not 1 <= blocks <= MOST_BLOCKS:
            raise InputError(f"a layer has from 1 to {MOST_BLOCKS} blocks, not {blocks}")
        if isinstance(model, GridModel) and len(model.axes) == 3:
            raise InputError(
                "gravity needs a section; cut one from this volume with GridModel.section"
            )
        left, right = span or (float(model.x[0]), float(model.x[-1]))
        if not -_FAR < left < right < _FAR:
            raise InputError("the span must run from a lower x to a higher one")
        walls = np.union1d(model.x, np.linspace(left, right, blocks * -(-_COLUMNS // blocks) + 1))
        x = np.concatenate([[walls[0] - _FAR], walls, [walls[-1] + _FAR]])
        if isinstance(model, GridModel):
            depth, density, band = _gridded(model, x, law)
        else:
            depth, density, band = _layered(model, x, law)
        column = np.clip((_middles(x) - left) / (right - left) * blocks, 0, blocks - 1).astype(int)
        block = np.where(band[:, np.newaxis] == FIXED, FIXED, band[:, np.newaxis] * blocks + column)
        return cls(x, depth, density, block, (left, right))

    @property
    def middle_depth(self) -> Floats:
        return _middles(_middles(self.depth).T).T

    @property
    def area(self) -> Floats:
        """Square metres of each cell that lie within the span."""
        return _middles(np.diff(self.depth, axis=0).T).T * np.diff(np.clip(self.x, *self.span))

    def surface_at(self, x: Floats) -> Floats:
        return np.interp(x, self.x, self.depth[0])

    def attraction(
        self, x: Floats, z: Floats, reduction_density: float = BOUGUER_DENSITY
    ) -> tuple[Floats, Floats]:
        """The anomaly at stations in m/s^2, and ``(stations, blocks)`` its change by density.

        Rock attracts by its excess over ``reduction_density``, which makes this a Bouguer anomaly
        plus a constant; with 0, a free-air one.
        """
        corners = self.x + 1j * self.depth
        excess = self.density - reduction_density
        anomaly, by_block = np.empty(len(x)), np.empty((len(x), self.block.max() + 1))
        for row, station in enumerate(x + 1j * z):
            cells = mesh_gravity(corners, station)
            anomaly[row] = np.sum(cells * excess)
            by_block[row] = self.block_sums(cells)
        return anomaly, by_block

    def block_sums(self, values: Floats) -> Floats:
        """Values of cells, added up in each block."""
        return np.bincount(self.block.ravel() - FIXED, values.ravel())[1:].astype(float)


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:]) / 2


def _layered(model: LayeredModel, x: Floats, law: DensityLaw) -> tuple[Floats, Floats, Integers]:
    boundaries = model.boundaries_at(x)
    shares = np.linspace(0, 1, _SLICES + 1)[:, np.newaxis]
    depth, density, band = [boundaries[:1]], [], []
    for layer, rock in enumerate(model.rocks):
        top, base = boundaries[layer : layer + 2]
        upper, lower = (
            np.interp(_middles(x), model.x, vp[layer]) for vp in (model.vp_top, model.vp_bottom)
        )
        vp = upper + _middles(shares) * (lower - upper)
        water = is_water(rock.vp_vs, vp, top)
        own = rock.density or (WATER_DENSITY if water else None)
        depth.append(top + shares[1:] * (base - top))
        density.append(np.full(vp.shape, own) if own else law(vp))
        band += [FIXED if water else layer] * _SLICES
    # The model's base is no boundary in the Earth, and must not attract as one.
    depth.append(np.full((1, len(x)), boundaries.max()))
    density.append(density[-1][-1:])
    return np.concatenate(depth), np.concatenate(density), np.array([*band, band[-1]])


def _gridded(model: GridModel, x: Floats, law: DensityLaw) -> tuple[Floats, Floats, Integers]:
    ground = np.isfinite(model.velocity)
    solid = ground.any(axis=1)
    if not solid.any():
        raise InputError("the model has no velocities; check the file")
    # Air takes the rock beneath it, and is then squeezed to nothing.
    vp = np.array(
        [
            np.interp(model.z, model.z[known], column[known])
            for column, known in zip(model.velocity[solid], ground[solid], strict=True)
        ]
    )
    surface = np.interp(x, model.x[solid], model.z[ground[solid].argmax(axis=1)])
    nodes = np.array([np.interp(_middles(x), model.x[solid], row) for row in law(vp).T])
    rows = len(model.z) - 1
    band = (_GRID_BANDS * np.sqrt(np.arange(rows) / rows)).astype(int)  # Thinnest at the top.
    return np.maximum(model.z[:, np.newaxis], surface), _middles(nodes), band
