"""Travel times against closed forms and physical laws."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from processing.eikonal import first_arrivals, travel_times
from processing.errors import InputError

METHODS = ["sweeping", "vidale"]


def nodes(shape, spacing):
    return np.moveaxis(np.indices(shape), 0, -1) * np.asarray(spacing, float)


def gradient_times(points, source, top=4000.0, gradient=0.1):
    speeds = (top + gradient * points[..., -1]) * (top + gradient * source[-1])
    square = np.sum((points - source) ** 2, axis=-1)
    return np.arccosh(1 + gradient**2 * square / (2 * speeds)) / gradient


def surface_error(shape, spacing, source, method="sweeping"):
    points = nodes(shape, spacing)
    times = travel_times(4000 + 0.1 * points[..., -1], spacing, [source], method=method)[0]
    near = np.linalg.norm(points - source, axis=-1)[..., 0] < 150e3
    return np.abs(times - gradient_times(points, source))[..., 0][near].max()


def rough(shape, seed, contrast=10.0, blur=3):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), blur)
    return contrast ** ((field - field.min()) / np.ptp(field))


def test_gradient_in_2d_from_an_off_node_source():
    assert surface_error((1601, 241), 250, (200_062.5, 1187.5)) < 0.5e-3


def test_gradient_in_3d_from_an_off_node_source():
    assert surface_error((201, 201, 101), 500, (50_125, 49_800, 5375)) < 1e-3


def test_sweeping_converges_faster_than_first_order():
    coarse, fine = (surface_error((40 * k + 1, 20 * k + 1), 2000 / k, (0, 0)) for k in (1, 4))
    assert coarse / fine > 4**1.5


@pytest.mark.parametrize("shape", [(161, 61), (41, 41, 21)])
def test_vidale_follows_a_gradient(shape):
    source = np.full(len(shape), 4100.0)
    assert surface_error(shape, 250, source, "vidale") < 0.008


@given(
    shape=st.lists(st.integers(2, 36), min_size=2, max_size=3),
    spacing=st.tuples(*[st.floats(0.5, 2)] * 3),
    place=st.tuples(*[st.floats(0, 1)] * 3),
    scale=st.sampled_from([1e-3, 1, 1e5]),
)
def test_a_uniform_medium_gives_distance_over_velocity(shape, spacing, place, scale):
    spacing = scale * np.array(spacing[: len(shape)])
    source = np.multiply(place[: len(shape)], np.subtract(shape, 1)) * spacing
    times = travel_times(np.full(shape, 3.0), spacing, [source])[0]
    distance = np.linalg.norm(nodes(shape, spacing) - source, axis=-1)
    assert np.allclose(3 * times, distance, rtol=2e-3, atol=0.02 * spacing.max())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(21, 13), (9, 11, 7)])
def test_sources_on_every_corner_edge_and_face(shape, method):
    sources = np.array(list(product((0, 0.43, 1), repeat=len(shape)))) * np.subtract(shape, 1)
    times = travel_times(np.ones(shape), 1, sources, method=method)
    for source, field in zip(sources, times, strict=True):
        distance = np.linalg.norm(nodes(shape, 1) - source, axis=-1)
        assert np.abs(field - distance).max() < (0.01 if method == "sweeping" else 0.15)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("contrast", [2, 10])
@pytest.mark.parametrize("shape", [(201, 31), (61, 21, 21)])
def test_head_waves(shape, contrast, method):
    points = nodes(shape, 1)
    source = np.array([3.3, 4.4, 0])[-len(shape) :]
    velocity = np.where(points[..., -1] > 8.5, contrast, 1.0)
    times = travel_times(velocity, 1, [source], method=method)[0, ..., 0]
    offset = np.linalg.norm(points - source, axis=-1)[..., 0]
    exact = np.minimum(offset, offset / contrast + 17 * np.sqrt(1 - contrast**-2))
    assert np.abs(times - exact).max() < 0.6  # The grid places the interface to half a cell.


@pytest.mark.parametrize("shape", [(90, 60), (30, 30, 30)])
def test_reciprocity_and_the_two_methods_agree_in_rough_ground(shape):
    velocity = rough(shape, 1, blur=6)
    a, b = np.random.default_rng(2).random((2, 4, len(shape))) * np.subtract(shape, 1)
    there = first_arrivals(velocity, 1, a, b)
    assert first_arrivals(velocity, 1, b, a) == pytest.approx(there, rel=0.01)
    assert first_arrivals(velocity, 1, a, b, method="vidale") == pytest.approx(there, rel=0.02)


@given(seed=st.integers(0, 999), blur=st.sampled_from([0, 1, 4]))
def test_times_lie_between_the_fastest_and_the_slowest_straight_ray(seed, blur):
    velocity = np.where(rough((40, 25), seed, blur=blur) > 3, 10.0, 1.0)
    source = np.random.default_rng(seed).random(2) * (39, 24)
    times = travel_times(velocity, 1, [source])[0]
    distance = np.linalg.norm(nodes((40, 25), 1) - source, axis=-1)
    assert np.all((times >= 0.099 * distance) & (times <= distance + 0.5))


@pytest.mark.parametrize("method", METHODS)
def test_waves_go_round_a_gorge_and_never_reach_an_island(method):
    velocity = np.ones((101, 61))
    velocity[50, :30] = velocity[90] = np.nan
    times = travel_times(velocity, 1, [(10, 0)], method=method)[0]
    assert times[80, 0] == pytest.approx(50 + np.hypot(30, 30), rel=0.02)
    assert np.isnan(times[50, :30]).all()
    assert np.isinf(times[91:]).all()


def test_sources_do_not_disturb_each_other_on_any_number_of_threads(monkeypatch):
    velocity, sources = rough((50, 40), 3), [(1.5, 2), (40, 0), (20.2, 33)]
    alone = [travel_times(velocity, 1, [source])[0] for source in sources]
    for threads in "12":
        monkeypatch.setenv("SHOTPOINT_THREADS", threads)
        assert np.array_equal(travel_times(velocity, 1, sources), alone)


@pytest.mark.parametrize(
    ("velocity", "spacing", "sources", "message"),
    [
        (np.ones(5), 1, [(0,)], "2 or 3 axes"),
        (np.zeros((5, 5)), 1, [(0, 0)], "must be positive"),
        (np.full((5, 5), np.nan), 1, [(0, 0)], "must be positive"),
        (np.ones((5, 5)), -1, [(0, 0)], "spacing"),
        (np.ones((5, 5)), 1, [(0, 4.1)], "source 0 .* outside"),
        (np.ones((5, 5)), 1, [(0, np.nan)], "outside"),
        (np.ones((5, 5)), 1, [(0, 0, 0)], r"need \(n, 2\)"),
        (np.tile([np.nan, np.nan, 1, 1], (4, 1)), 1, [(1, 0.5)], "in the air"),
    ],
)
def test_bad_input_is_named(velocity, spacing, sources, message):
    with pytest.raises(InputError, match=message):
        travel_times(velocity, spacing, sources)
