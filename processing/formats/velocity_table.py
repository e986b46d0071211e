"""A 1-D Earth typed as a table of depth and velocity."""

import numpy as np

from processing.earth import LayeredModel, Rock
from processing.errors import InputError, warn
from processing.formats.tables import read_table
from processing.formats.text import AnyPath

MOST_ROWS = 500
HALF_WIDTH = 1e7
"""Metres to either side of x = 0 that a table's model reaches."""

_ALIASES = {"z_km": "depth_km"}
_DEEP_VP = 6700.0


def read_velocity_table(
    path: AnyPath, *, q: tuple[float, float] = (Rock.qp, Rock.qs)
) -> LayeredModel:
    """Read ``depth_km`` and ``vp_km_s``, in these units or others, from the top down.

    Velocity is linear between rows, and a depth given twice is a discontinuity. The last velocity
    holds for as deep again. ``vs_km_s``, ``qp``, ``qs`` and ``name`` are optional; ``q``
    holds the Qp and Qs of rows that give none.
    """
    optional = ("vs_km_s", "qp", "qs", "name")
    table = read_table(path, ["depth_km", "vp_km_s"], _ALIASES, known=optional)
    if not 1 <= len(table) <= MOST_ROWS:
        raise InputError.at(path, f"{len(table)} rows; give from 1 to {MOST_ROWS}")
    depth, vp = 1000 * table.measures("depth_km"), 1000 * table.measures("vp_km_s")
    vs = 1000 * table.measures("vs_km_s", np.nan)
    qp, qs = table.numbers("qp", q[0]), table.numbers("qs", q[1])
    name = table.heading
    table.require(np.diff(depth, prepend=-np.inf) >= 0, "depth falls; list rows from the top")
    table.require(np.abs(depth) <= 1e6, f"{name('depth_km')} is past 1000 km; check the unit")
    table.require((vp >= 50) & (vp <= 15e3), f"{name('vp_km_s')} is no rock's; check the unit")
    table.require(~((vs < 0) | (vs > vp / 1.2)), f"{name('vs_km_s')} must be from 0 to vp / 1.2")
    table.require(~((qp <= 0) | (qs <= 0)), "qp and qs must be positive")
    in_km = table.units["depth_km"].symbol == "km"
    if not in_km and np.any((vp > _DEEP_VP) & (depth > 0) & (depth < 100)):
        warn(path, "the deep crust's velocity comes within 100 m; if depths are km, use depth_km")

    with np.errstate(divide="ignore"):
        vp_vs = np.where(np.isnan(vs), Rock.vp_vs, vp / vs)
    names = table.text("name", "")
    depth = np.append(depth, depth[-1] + (depth[-1] - depth[0] or 50e3))
    vp = np.append(vp, vp[-1])
    tops = np.flatnonzero(np.diff(depth) > 0)
    return LayeredModel(
        np.array([-HALF_WIDTH, HALF_WIDTH]),
        np.append(depth[tops], depth[-1])[:, np.newaxis],
        vp[tops, np.newaxis],
        vp[tops + 1, np.newaxis],
        tuple(Rock(str(names[row]), vp_vs[row], qp[row], qs[row]) for row in tops),
    )
