"""Surveys whose Earth is known. Vidale's scheme makes their times, and sweeping inverts them."""

import numpy as np
import pytest

from processing.earth import GridModel
from processing.eikonal import first_arrivals
from processing.picks import Picks
from processing.tomography import invert


def pair_up(shots, stations, times, sigma, seed=0):
    """Every shot with every station, at ``times(sources, receivers)`` plus noise."""
    shot, station = np.indices((len(shots), len(stations))).reshape(2, -1)
    time = times(shots[shot], stations[station])
    time = time + sigma * np.random.default_rng(seed).normal(size=len(time))
    return Picks(shot, station, shots[shot], stations[station], time, sigma)


@pytest.fixture(scope="session")
def survey():
    return pair_up


@pytest.fixture(scope="session")
def hill():
    """A 120 m line over slopes of 50%, with a slow patch under it: its picks and its Earth."""

    def ground(x):
        return -100 - 6 * np.sin(x / 12)

    x, z = np.arange(0, 120.1, 0.5), np.arange(-108, -50, 0.5)
    depth = z - ground(x)[:, np.newaxis]
    patch = np.exp(-(((x[:, np.newaxis] - 70) / 10) ** 2) - ((depth - 6) / 5) ** 2)
    velocity = (700 + 60 * depth.clip(min=0)) * (1 - 0.3 * patch)
    solid = np.where(depth > -0.75, velocity, np.nan)

    def times(*ends):
        return first_arrivals(solid, 0.5, *(e[:, ::2] - (0, z[0]) for e in ends), method="vidale")

    places = np.linspace(0, 120, 9), np.linspace(1, 119, 40)
    picks = pair_up(*(np.column_stack([at, 0 * at, ground(at)]) for at in places), times, 3e-4)
    return picks, GridModel((x, z), np.where(depth >= 0, velocity, np.nan))


@pytest.fixture(scope="session")
def section(hill):
    return invert(hill[0])
