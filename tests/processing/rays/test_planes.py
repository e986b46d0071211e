"""Rays in three dimensions against closed forms and a general minimiser."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from processing.rays import PlaneModel, trace_planes

ONE = PlaneModel([0, 0], [[0.05, -0.08, 30e3]], [6400, 8100])
THREE = PlaneModel(
    [500e3, 5000e3],
    [[0.0203, 0.0091, 2495], [0.0414, 0.0404, 16817], [0.056, 0.0073, 38639]],
    [5930, 6192, 6786, 8080],
)  # Jiao's (2001) north-west quadrant
SHOT, STATION = np.array([470e3, 5020e3, -300]), np.array([590e3, 4950e3, -250])
NORMAL = np.array([-0.05, 0.08, 1]) / np.linalg.norm([-0.05, 0.08, 1])
places = st.tuples(st.floats(-100e3, 100e3), st.floats(-100e3, 100e3), st.floats(-500, 500))


def height(point):
    return NORMAL @ ([0, 0, 30e3] - np.array(point))


@given(places, places)
def test_one_plane_gives_the_image_source_and_the_textbook_head_wave(source, receiver):
    image = source + 2 * height(source) * NORMAL
    reflected = trace_planes(ONE, source, receiver, 1).time
    assert reflected == pytest.approx(np.linalg.norm(image - receiver) / 6400, abs=1e-6)
    both = height(source) + height(receiver)
    along = np.linalg.norm(source + height(source) * NORMAL - receiver - height(receiver) * NORMAL)
    angle = np.arcsin(6400 / 8100)
    head = trace_planes(ONE, source, receiver, 1, head=True).time
    if along > 1.02 * both * np.tan(angle):
        assert head == pytest.approx(along / 8100 + both * np.cos(angle) / 6400, abs=1e-6)
    elif along < 0.98 * both * np.tan(angle):
        assert np.isnan(head)


@pytest.mark.parametrize("method", ["polak-ribiere", "fletcher-reeves"])
def test_both_methods_find_the_least_time_through_several_planes(method):
    order = [0, 1, 2, 1, 0]

    def time(km):
        xy = 1e3 * km.reshape(-1, 2)
        path = np.vstack([SHOT, np.c_[xy, THREE.depths(xy)[range(5), order]], STATION])
        return np.linalg.norm(np.diff(path, axis=0), axis=1) @ (
            1 / THREE.velocities[[0, 1, 2, 2, 1, 0]]
        )

    least = minimize(time, np.linspace(SHOT[:2], STATION[:2], 7)[1:-1].ravel() / 1e3, tol=1e-9)
    rays = trace_planes(THREE, [SHOT, STATION], [STATION, SHOT], 3, method=method)
    assert rays.time == pytest.approx([least.fun] * 2, abs=1e-5)
    assert rays.iterations.max() < 500


@pytest.mark.parametrize("head", [False, True])
def test_derivatives_match_finite_differences(head):
    steps = np.diag([1e-5, 1e-5, 1.0] * 3 + [0.1] * 4)
    changes = [
        np.subtract(
            *(
                trace_planes(
                    THREE.with_values(THREE.values + s * step), SHOT, STATION, 3, head=head
                ).time
                for s in (1, -1)
            )
        )[0]
        / 2
        for step in steps
    ]
    found = trace_planes(THREE, SHOT, STATION, 3, head=head).derivatives[0]
    assert found @ steps == pytest.approx(changes, rel=1e-3, abs=1e-9)


def test_no_ray_is_given_where_planes_have_crossed():
    crossed = PlaneModel([0, 0], [[0.2, 0, 5e3], [0, 0, 10e3]], [5000, 6000, 7000])
    time = trace_planes(crossed, [0, 0, 0], [[10e3, 0, 0], [90e3, 0, 0]], 2).time
    assert np.isfinite(time).tolist() == [True, False]
