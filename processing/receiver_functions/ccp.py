"""Common-conversion-point stacking (Dueker and Sheehan 1997)."""

import numpy as np

from processing.arrays import Floats
from processing.earth.column import Column
from processing.receiver_functions.functions import ReceiverFunctions
from processing.receiver_functions.images import Grid, Image, Smoother
from processing.receiver_functions.teleseisms import iasp91

_LEAST_FOLD = 0.05


def piercing_points(functions: ReceiverFunctions, grid: Grid, model: Column, z: Floats) -> Floats:
    """Where on the map each Ps wave was converted at each level: ``(traces, levels, 2)``."""
    stations = [ray.station for ray in functions.rays]
    offsets = [model.conversion_offset(r.slowness, z + r.station.elevation) for r in functions.rays]
    steps = np.array(offsets)[..., np.newaxis] * grid.headings(functions.rays)[:, np.newaxis]
    return grid.positions(stations)[:, np.newaxis] + steps


def stack_ccp(
    functions: ReceiverFunctions,
    *,
    model: Column | None = None,
    grid: Grid | None = None,
    smoothing: float = 30e3,
) -> Image:
    """Take every sample for Ps, and average it into the cell where it was converted.

    The image holds ``amplitude``, NaN where nothing fell, and ``fold``. Each sample also counts
    in neighbouring cells, by a Gaussian that is 1 in its own and ``smoothing`` metres across at
    half that height. Noisy traces count for less. The model hangs from each station.
    """
    model = model or iasp91()
    stations = [ray.station for ray in functions.rays]
    grid = grid or Grid.under(stations)
    depths = np.array([grid.z + station.elevation for station in stations])
    delays = [model.delays(p, z)["Ps"] for p, z in zip(functions.slowness, depths, strict=True)]
    samples = functions.at(np.array(delays), outside=np.nan)
    cells = np.rint(grid.indices(piercing_points(functions, grid, model, grid.z)))
    used = np.isfinite(samples) & (depths >= 0) & ((cells >= 0) & (cells < grid.shape[:2])).all(-1)
    trace, level = np.nonzero(used)
    places = np.ravel_multi_index((*cells[used].astype(int).T, level), grid.shape)
    smooth = Smoother.on(grid, smoothing)
    trust = functions.weights()[trace]
    total, weight, fold = (
        smooth(np.bincount(places, each, np.prod(grid.shape)).reshape(grid.shape)) / smooth.peak
        for each in (samples[used] * trust, trust, 1.0 * functions.counts[trace])
    )
    fold = np.where(fold < _LEAST_FOLD, 0, fold)
    values = {"amplitude": total / np.where(fold > 0, weight, np.nan), "fold": fold}
    return Image(grid, values, np.unique(grid.positions(stations), axis=0), {"method": "ccp"})
