"""Rays, boxes and reciprocity."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from processing.eikonal import first_arrivals, trace_rays, travel_times
from processing.eikonal.arrivals import group_pairs


def test_rays_in_a_gradient_are_circles():
    velocity = np.tile(1 + 0.02 * np.arange(60), (201, 1))
    ray = trace_rays(velocity, 1, (20.3, 0), [(180.3, 0)])[0]
    radius = np.hypot(ray[:, 0] - 100.3, ray[:, 1] + 50)
    assert radius == pytest.approx(np.hypot(80, 50), abs=0.6)
    assert ray[[0, -1]] == pytest.approx(np.array([(180.3, 0), (20.3, 0)]))


@pytest.mark.parametrize("shape", [(80, 50), (30, 28, 26)])
def test_slowness_along_a_ray_adds_up_to_its_time(shape):
    random = np.random.default_rng(0)
    field = ndimage.gaussian_filter(random.normal(size=shape), 6)
    velocity = 4 ** (field / np.ptp(field))
    source, *receivers = 2 * random.random((30, len(shape))) * np.subtract(shape, 1)
    rays = trace_rays(velocity, 2, source, receivers)
    for index, time in enumerate(rays.times):
        path = rays[index]
        slowness = ndimage.map_coordinates(1 / velocity, (path[1:] + path[:-1]).T / 4, order=1)
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        assert slowness @ lengths == pytest.approx(time, rel=0.01)


@given(seed=st.integers(0, 999), slope=st.floats(0.1, 2))
def test_rays_keep_under_steep_hills_and_never_loop(seed, slope):
    random, x = np.random.default_rng(seed), np.arange(100)
    ground = 15 + 6 * slope * np.sin(x / 6 + seed)
    blocks = np.kron(random.choice([1.0, 10.0], (10, 5)), np.ones((10, 10)))
    velocity = np.where(np.arange(50) > ground[:, np.newaxis] - 1, blocks, np.nan)
    stations = np.column_stack([x, ground])
    rays = trace_rays(velocity, 1, stations[seed % 100], stations)
    assert not rays.lost.any()
    assert np.all(rays.points[:, 1] > np.interp(rays.points[:, 0], x, ground) - 1.5 - slope / 2)
    rising = np.flatnonzero(np.diff(rays.clock) > 0) + 1
    assert set(rising) <= set(rays.starts)


def test_a_ray_that_cannot_be_traced_is_counted():
    velocity = np.ones((30, 10))
    velocity[14:17] = np.nan
    rays = trace_rays(velocity, 1, (2, 2), [(10, 5), (25, 5), (15, 5)])
    assert rays.lost.tolist() == [False, True, True]
    assert np.isnan(rays.times).tolist() == [False, True, True]


def test_the_side_with_fewer_points_is_solved():
    many, few = np.arange(60.0).reshape(20, 3), np.tile([[1.0, 2, 3], [4, 5, 6]], (10, 1))
    assert len(group_pairs(many, few)) == len(group_pairs(few, many)) == 2


def test_pairs_come_back_in_their_own_order():
    random = np.random.default_rng(4)
    sources = random.random((12, 3)) * 19
    receivers = (random.random((3, 3)) * 19)[random.integers(3, size=12)]
    times = first_arrivals(np.full((20, 20, 20), 2.0), 1, sources, receivers)
    assert times == pytest.approx(np.linalg.norm(sources - receivers, axis=1) / 2, abs=0.01)


def test_a_box_grows_when_rays_swing_out_of_it():
    velocity = np.broadcast_to(1 + 0.05 * np.arange(60)[:, np.newaxis], (100, 60, 4))
    whole = travel_times(velocity, 1, [(5, 2, 0)])[0, 95, 2, 0]
    assert whole < 0.8 * 90 / 1.1
    assert first_arrivals(velocity, 1, (5, 2, 0), [(95, 2, 0)]) == pytest.approx(whole, rel=1e-4)
