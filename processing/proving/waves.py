"""Gathers from the wave equation, which have the true forms of head waves and ground roll."""

from functools import cache

import numpy as np

from processing.arrays import Floats
from processing.earth import ElasticGrid
from processing.eikonal import first_arrivals
from processing.proving.draws import Random, between, undulation
from processing.proving.pulses import RATE, first_lobe_feet
from processing.proving.record import Record
from processing.proving.sites import SCALES, Phase, Site
from processing.seeds import generator
from processing.waves import Simulation

RECEIVERS = 48
_SPEED = 1000.0  # m/s at the top of a model, which is solved for a period of 1 s and then scaled
_HIGHEST = 3.2  # Hz


def wave_site(random: Random, model: int, count: int) -> tuple[Site, Floats]:
    """Some receivers of a numbered model, at a drawn scale, and their traces at ``RATE``."""
    x, onsets, traces = _solve(model)
    rows = random.integers(RECEIVERS - count + 1) + np.arange(count)
    name = str(random.choice(["hammer", "nodal"], p=[0.8, 0.2]))
    period = 1 / between(random, *SCALES[name].frequency)
    speed = between(random, *SCALES[name].top_speed)
    receivers = np.outer(x[rows] * period * speed / _SPEED, [1, 0, 0])
    early = (RATE * onsets[rows, None]).astype(int) + np.arange(RATE)
    sizes = np.abs(np.take_along_axis(traces[rows], early, 1)).max(axis=1)
    first = Phase(period * onsets[rows], sizes / np.median(sizes), np.ones(count))
    return Site(name, receivers, period, speed, first, []), traces[rows] / np.median(sizes)


def add_waves(record: Record, traces: Floats) -> None:
    """Resample the traces of ``wave_site`` on to a record."""
    cycles = np.arange(traces.shape[1]) / RATE
    for target, trace in zip(record.signal, traces, strict=True):
        target += np.interp(record.times / record.site.period, cycles, trace, left=0, right=0)


@cache
def _solve(model: int) -> tuple[Floats, Floats, Floats]:
    """Signed offsets, onsets and vertical traces of a blow on an uneven layer over rock."""
    random = generator(model, "wave model")
    length, spacing = _SPEED * between(random, 2.5, 9), 25.0
    x, z = np.arange(0, length + 500, spacing), np.arange(0, 0.2 * length + 1000, spacing)
    relief = np.interp(x, np.linspace(0, x[-1], 24), undulation(random, 24))
    base = length * between(random, 0.03, 0.15) * np.exp(random.uniform(0, 0.3) * relief)[:, None]
    soil = _SPEED * (1 + random.uniform(0, 0.7) * z / base)
    rock = _SPEED * between(random, 1.9, 4.5) * (1 + random.uniform(0, 1) * z / length)
    vp = np.where(z < base, soil, rock)
    quality = np.where(z < base, between(random, 12, 50), 80.0)
    vs = vp / np.where(z < base, random.uniform(1.7, 2.3), 1.8)
    grid = ElasticGrid(vp, vs, np.where(z < base, 1800.0, 2400.0), spacing, qp=quality)
    receivers = np.column_stack([np.linspace(400, length + 400, RECEIVERS), np.zeros(RECEIVERS)])
    source = (
        400 + length / (RECEIVERS - 1) * (random.choice([-1, int(random.integers(40))]) + 0.5),
        0.0,
    )
    onsets = first_arrivals(vp, spacing, source, receivers)

    times = np.arange(int(RATE * (onsets.max() + 6))) / RATE
    lasting = random.uniform(1, 1.3)
    blow = np.sin(np.pi * np.minimum(times / lasting, 1)) ** 4
    shot = Simulation(grid, source, receivers, len(times) / RATE, max_frequency=_HIGHEST)
    traces = shot.run(blow, 1 / RATE, kind="force", threads=1).velocity[:, 1, : len(times)]
    # The onset is the foot of the first lobe, which trails the ray by the blow's own toe.
    early = (RATE * onsets[:, None]).astype(int) + np.arange(RATE)
    lags = (early[:, 0] + first_lobe_feet(np.take_along_axis(traces, early, 1))) / RATE - onsets
    onsets = onsets + np.quantile(lags, 0.25)  # a faint head wave makes some lags too long
    return receivers[:, 0] - source[0], onsets, traces * np.clip((times[-1] - times) / 2, 0, 1)
