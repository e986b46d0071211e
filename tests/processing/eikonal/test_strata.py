"""Waves through layers against closed forms, reciprocity and finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from processing.eikonal.strata import Strata, Wave

CRUST, MANTLE, SPACING = 6400.0, 8000.0, 500.0
REFLECTION, HEAD = Wave(0, 0), Wave.turning(1)


def two_layers(depth, shape, spacing=SPACING, gradient=0.0):
    """``depth(x, y)`` is the boundary's."""
    x, y, z = (spacing * axis for axis in np.indices(shape))
    velocity = np.array([CRUST + gradient * z, MANTLE + 0 * z])
    return Strata(velocity, depth(x, y)[np.newaxis, ..., 0], np.ones(shape, bool), spacing)


def along(y):
    return np.column_stack([0 * y, y, 0 * y])


def traced(strata, source, receivers, wave):
    (paths,) = strata.paths(np.array(source), receivers, {wave: np.arange(len(receivers))})
    return paths


@pytest.mark.parametrize("dip", [(0, 0), (0, 0.06), (0, -0.1), (0.05, -0.04)])
def test_a_reflection_comes_from_the_sources_image(dip):
    shape, spacing = ((41, 101, 28), 2000.0) if dip[0] else ((1, 401, 100), SPACING)
    strata = two_layers(lambda x, y: 35.2e3 + dip[0] * x + dip[1] * y, shape, spacing)
    source = np.array([31e3 * bool(dip[0]), 20.2e3, 40])
    receivers = along(np.linspace(21e3, 190e3, 40)) + np.array([52e3 * bool(dip[0]), 0, 0])
    normal = np.array([-dip[0], -dip[1], 1])
    image = source + 2 * normal * (35.2e3 - normal @ source) / (normal @ normal)
    exact = np.linalg.norm(receivers - image, axis=1) / CRUST
    assert traced(strata, source, receivers, REFLECTION).times == pytest.approx(exact, abs=2e-3)


def test_a_reflection_under_a_gradient_follows_circular_arcs():
    gradient, depth, offsets = 0.02, 35.2e3, np.linspace(5e3, 180e3, 40)
    strata = two_layers(lambda x, y: depth + 0 * y, (1, 401, 100), gradient=gradient)
    bend = gradient**2 * (offsets**2 / 4 + depth**2) / (2 * CRUST * (CRUST + gradient * depth))
    times = traced(strata, (0, 100.0, 0), along(offsets + 100), REFLECTION).times
    assert times == pytest.approx(2 * np.arccosh(1 + bend) / gradient, abs=2e-3)


@pytest.mark.parametrize("dip", [0, 0.04, -0.04])
def test_a_head_wave_has_its_intercept_and_apparent_velocity(dip):
    strata = two_layers(lambda x, y: 33.3e3 + dip * y, (1, 481, 100))
    offsets, tilt, critical = (
        np.linspace(130e3, 235e3, 20),
        np.arctan(dip),
        np.arcsin(CRUST / MANTLE),
    )
    exact = (offsets * np.sin(critical + tilt) + 66.6e3 * np.cos(tilt) * np.cos(critical)) / CRUST
    assert traced(strata, (0, 0.0, 0), along(offsets), HEAD).times == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("wave", [REFLECTION, HEAD])
@pytest.mark.parametrize("seed", range(3))
def test_times_are_reciprocal_and_their_depth_derivatives_match_finite_differences(wave, seed):
    rng = np.random.default_rng(seed)
    relief, phase, length = rng.uniform(500, 2500), *rng.uniform((0, 15e3), (7, 30e3))
    strata = two_layers(
        lambda x, y: 32e3 + relief * np.sin(y / length + phase), (1, 441, 90), gradient=0.012
    )
    source, receivers = np.array([0, 10e3, 0]), along(np.linspace(150e3, 210e3, 7))
    paths = traced(strata, source, receivers, wave)
    back = [traced(strata, at, source[np.newaxis], wave).times[0] for at in receivers]
    assert paths.times == pytest.approx(back, abs=0.01)

    def bump(y):
        return 200 * (1 + 0.5 * np.sin(y / 40e3))

    deeper, shallower = (
        traced(
            replace(strata, surfaces=strata.surfaces + way * bump(SPACING * np.arange(441))),
            source,
            receivers,
            wave,
        )
        for way in (1, -1)
    )
    ray, _, _, y, slope, _ = paths.touches.T
    linear = np.bincount(ray.astype(int), slope * bump(y))
    assert linear == pytest.approx((deeper.times - shallower.times) / 2, rel=0.08, abs=1e-3)
