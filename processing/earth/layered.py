"""The layered section of Zelt and Smith (1992)."""

from dataclasses import dataclass
from math import sqrt
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers, freeze, require_axis
from processing.earth.grid import GridModel
from processing.errors import InputError

if TYPE_CHECKING:
    import xarray

_LOWER_CRUST_VP, MANTLE_VP = 6500.0, 7600.0


@dataclass(frozen=True)
class Rock:
    """What a layer is made of, apart from its P velocity.

    ``vp_vs`` is infinite in a fluid. ``density`` is in kg/m^3; None takes it from the local
    P velocity. ``qp`` and ``qs`` are quality factors.
    """

    name: str = ""
    vp_vs: float = sqrt(3)
    qp: float = 600.0
    qs: float = 300.0
    density: float | None = None


def check_layers(depth: Floats, vp_top: Floats, vp_bottom: Floats) -> None:
    """Refuse boundaries that cross and velocities that are not positive."""
    if not np.isfinite(depth).all():
        raise InputError("every boundary needs a finite depth at every node")
    crossed = np.diff(depth, axis=0) < 0
    if crossed.any():
        layer = int(np.argwhere(crossed)[0, 0]) + 1
        raise InputError(
            f"the base of layer {layer} rises above its top; boundaries may touch but not cross"
        )
    for velocity in (vp_top, vp_bottom):
        bad = ~((velocity > 0) & np.isfinite(velocity))
        if bad.any():
            raise InputError(f"layer {np.argwhere(bad)[0, 0] + 1} needs a positive velocity")


def locate(z: Floats, depth: Floats, vp_top: Floats, vp_bottom: Floats) -> tuple[Integers, Floats]:
    """The layer and the P velocity at each ``z``, from rows that broadcast against it."""
    layer = np.sum(depth[1:-1] <= z, axis=0)[np.newaxis]

    def own(rows: Floats) -> Floats:
        return np.take_along_axis(rows, layer, axis=0)[0]

    top, base, upper, lower = map(own, (depth[:-1], depth[1:], vp_top, vp_bottom))
    fraction = np.clip((z - top) / np.maximum(base - top, 1e-9), 0, 1)
    return layer[0], np.where(z < depth[0], np.nan, upper + fraction * (lower - upper))


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Layers between polyline boundaries that span the section and never cross.

    Depths and velocities vary linearly between nodes, and velocity varies linearly with depth
    through each layer. A layer pinches out where its top and base meet.

    Attributes
    ----------
    x : (nodes,) metres along the section; all boundaries share these nodes.
    depth : (layers + 1, nodes) metres below sea level. The first row is the topography.
    vp_top, vp_bottom : (layers, nodes) m/s just inside each layer's top and base.
    rocks : one for each layer; by default, plain crystalline rock.
    """

    x: Floats
    depth: Floats
    vp_top: Floats
    vp_bottom: Floats
    rocks: tuple[Rock, ...] = ()

    def __post_init__(self) -> None:
        freeze(self, "x", float)
        require_axis(self.x, "LayeredModel.x")
        layers, nodes = len(self.depth) - 1, len(self.x)
        freeze(self, "depth", float, (layers + 1, nodes))
        freeze(self, "vp_top", float, (layers, nodes))
        freeze(self, "vp_bottom", float, (layers, nodes))
        object.__setattr__(self, "rocks", tuple(self.rocks) or (Rock(),) * layers)
        if layers < 1 or len(self.rocks) != layers:
            raise InputError("a layered model needs one or more layers, and one rock for each")
        check_layers(self.depth, self.vp_top, self.vp_bottom)

    def boundaries_at(self, x: ArrayLike) -> Floats:
        """The depth of every boundary, ``(layers + 1, *x.shape)``; level beyond the ends."""
        return self._along(self.depth, x)

    def velocity_at(self, x: ArrayLike, z: ArrayLike) -> Floats:
        """P velocity at points: NaN in air, and the basal velocity below the model."""
        along, down = np.broadcast_arrays(np.asarray(x, float), np.asarray(z, float))
        columns = (self._along(rows, along) for rows in (self.depth, self.vp_top, self.vp_bottom))
        return locate(down, *columns)[1]

    def to_grid(self, x: Floats, z: Floats) -> GridModel:
        """The P velocity sampled at the nodes of a grid."""
        return GridModel((x, z), self.velocity_at(x[:, np.newaxis], z))

    def to_xarray(self) -> "xarray.Dataset":
        """A data set of ``depth``, ``vp_top`` and ``vp_bottom``."""
        import xarray

        return xarray.Dataset(
            {
                "depth": (("boundary", "x"), self.depth, {"units": "m"}),
                "vp_top": (("layer", "x"), self.vp_top, {"units": "m/s"}),
                "vp_bottom": (("layer", "x"), self.vp_bottom, {"units": "m/s"}),
            },
            coords={"x": ("x", self.x, {"units": "m"}), "layer": [r.name for r in self.rocks]},
        )

    def _along(self, rows: Floats, x: ArrayLike) -> Floats:
        return np.array([np.interp(np.asarray(x, float), self.x, row) for row in rows])


def crustal_layers(model: LayeredModel) -> tuple[int, int]:
    """The first layers, from 0, of the lower crust and of the mantle: by name, or by velocity."""
    count, fastest = len(model.rocks), model.vp_top.mean(axis=1).tolist()

    def first(word: str, velocity: float) -> int:
        named = (k for k, rock in enumerate(model.rocks) if word in rock.name.lower())
        return next(named, next((k for k in range(count) if fastest[k] >= velocity), count))

    mantle = first("mantle", MANTLE_VP)
    return min(first("lower crust", _LOWER_CRUST_VP), mantle), mantle
