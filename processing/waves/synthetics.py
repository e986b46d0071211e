"""Seismograms in one call."""

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.earth import ElasticGrid
from processing.errors import require
from processing.parallel import Progress, silent
from processing.waves.simulation import Simulation


def seismograms(
    grid: ElasticGrid,
    source: ArrayLike,
    receivers: ArrayLike,
    wavelet: ArrayLike,
    dt: float,
    *,
    max_frequency: float,
    kind: str = "explosion",
    spreading: str = "point",
    progress: Progress = silent,
) -> Floats:
    """Ground velocity from one shot, by finite differences. ``Simulation`` has more choices.

    Parameters
    ----------
    grid : ElasticGrid
        With no air, its first row is the free surface.
    source : (2,) array_like
        x and z in metres.
    receivers : (n, 2) array_like
        Likewise.
    wavelet : array_like
        From time 0: an explosion's moment in N m, or a downward force in N; for a line, per metre.
    dt : float
        Seconds between samples.
    max_frequency : float
        Hertz: the top of the band that is solved. In lossy ground the grid's speeds hold at it.
    kind : {"explosion", "force"}
    spreading : {"point", "line"}
        A point source in three dimensions, or a line source in plane strain.
    progress : callable, optional
        Called as ``progress(task, done, total)``. The task states the time and memory.

    Returns
    -------
    (n, 2, len(wavelet)) array
        Metres a second: along x, then along z, which is down.
    """
    require(0 < dt < np.inf, "give a dt above 0 s")
    require(np.ndim(wavelet) == 1 and np.size(wavelet) > 1, "give the wavelet as a row of samples")
    shot = Simulation(grid, source, receivers, np.size(wavelet) * dt, max_frequency, spreading)
    return shot.run(wavelet, dt, kind=kind, progress=progress).velocity
