"""Scans, ensembles, checkers and resolution."""

from dataclasses import replace

import numpy as np
import pytest

from processing.earth import GridModel
from processing.errors import InputError
from processing.tomography import (
    Settings,
    checkerboard,
    difference,
    ensemble,
    invert,
    linear_resolution,
    resolvable_size,
    scan_starts,
)
from processing.tomography.inversion import repose, solve


def under_the_middle(model, values, depth):
    x = np.arange(30, 90)
    return GridModel(model.axes, values).velocity_at(x, -100 - 6 * np.sin(x / 12) + depth)


def test_the_scan_finds_the_true_gradient(hill):
    scan = scan_starts(hill[0], [500, 680, 900], [30, 60, 120])
    assert np.unravel_index(scan.rms.argmin(), (3, 3)) == (1, 1)
    assert under_the_middle(scan.best, scan.best.velocity, 10) == pytest.approx(1280, abs=10)


def test_starts_agree_where_there_are_rays_and_not_elsewhere(section):
    starts = ensemble(section, 4)
    share = starts.spread / section.model.velocity
    assert max(starts.chi2) < 1.2
    assert np.median(share[section.hits > 20]) < 0.02 < np.median(share[[0, -1], -10:])


def test_large_shallow_checkers_are_resolved_and_small_deep_ones_are_not(section):
    small, large = boards = [checkerboard(section, size, amplitude=0.1) for size in (4, 20)]
    assert np.nanmedian(under_the_middle(section.model, large.semblance, 3)) > 0.8
    assert np.nanmedian(under_the_middle(section.model, small.semblance, 20)) < 0.6
    sizes = resolvable_size(boards)
    assert np.isnan(sizes[~section.model.covered]).all()
    assert np.nanmedian(sizes) == 20
    with pytest.raises(InputError, match="at least"):
        checkerboard(section, 0.1)


def test_shallow_checkers_lend_no_credit_to_deep_ones(section):
    semblance = checkerboard(section, 40, amplitude=0.1).semblance
    middle, deep = (np.nanmedian(under_the_middle(section.model, semblance, z)) for z in (20, 30))
    assert deep < 0.7 < 0.9 < middle


def test_noise_hides_checkers(section):
    noisy = replace(section, settings=Settings(sigma=0.02))
    assert np.isnan(resolvable_size([checkerboard(noisy, 20, amplitude=0.05)])).all()


def test_resolution_follows_the_rays(hill):
    found = invert(hill[0], Settings(method="damped", cell=5))
    linear = linear_resolution(found, trade_off=1.0)
    resolution, error = linear.diagonal, linear.error
    assert 0 <= np.nanmin(resolution) < 1e-6 < 0.7 < np.nanmax(resolution) <= 1
    assert np.median(resolution[found.hits > 20]) > 0.2
    assert 0 < np.nanmedian(error[found.model.covered]) < 0.5 * np.nanmax(found.model.velocity)


def test_the_matrices_foretell_what_inversions_do(hill):
    """A bump comes back as the resolution says, and noise scatters as the covariance says."""
    settings = Settings(spacing=1, cell=6, trade_off=30, robust=False, statics=True)
    found = invert(hill[0], settings)
    linear, model = linear_resolution(found), found.model
    once = replace(settings, iterations=1, target_chi2=1e-6)
    problem = repose(replace(found, settings=once), model)

    def change(times):
        result = solve(replace(problem, picks=replace(problem.picks, time=times))).model
        return np.log(result.velocity_at(*places.T) / model.velocity_at(*places.T))

    x, z = linear.positions.T
    seen = (np.diag(linear.matrix) > 0.02) & np.isfinite(model.velocity_at(x, z))
    places, bump = linear.positions[seen], 0.02 * np.exp(-(((x - 50) / 6) ** 2 + (z + 88) ** 2 / 9))
    back = change(problem.times(problem.velocity(-bump)))
    miss = np.linalg.norm(back - (linear.matrix @ bump)[seen])
    assert miss < 0.25 * np.linalg.norm(back - bump[seen])
    exact, random = problem.times(problem.start), np.random.default_rng(0)
    noisy = [change(exact + 3e-4 * random.normal(size=len(exact))) for _ in range(8)]
    ratio = np.mean(np.square(noisy) / np.diag(linear.covariance)[seen])
    assert ratio == pytest.approx(1, abs=0.3)


def test_a_difference_needs_rays_in_both_models():
    x, z = np.arange(5.0), np.arange(3.0)
    first = GridModel((x, z), 100 + x[:, np.newaxis], (x >= 1)[:, np.newaxis])
    second = GridModel((x[::2], z), 90, np.array([[1], [1], [0]]))
    assert np.array_equal(difference(first, second)[:, 0], [np.nan, 11, 12, 13, np.nan], True)
