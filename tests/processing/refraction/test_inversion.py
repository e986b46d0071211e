"""Derivatives, steps and appraisal, on a model whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.rays import RayGroup
from processing.refraction import (
    Block,
    Phase,
    Shot,
    bootstrap,
    fit_poisson,
    invert,
    perturb,
    poisson_table,
    predict,
)
from processing.refraction.least_squares import NormalEquations, standard_errors
from processing.refraction.parameters import NodeParameters, RatioParameters


def with_shear(problem):
    phases = (
        Phase(1, RayGroup("turning", 1, conversions=(0,))),
        Phase(1, RayGroup("turning", 2, conversions=(0,))),
        Phase(3, RayGroup("reflected", 2, conversions=(2,))),
        Phase(2, RayGroup("reflected", 1, bounces=(-1, 1))),
    )
    shots = tuple(Shot(shot.x) for shot in problem.shots)
    return replace(problem, phases=phases, shots=shots, blocks=(Block(2, 50e3, 70e3, 1.85),))


def observed_in(true, problem, noise=0.0):
    table = predict(true).table()
    times = table.time + noise * np.random.default_rng(1).standard_normal(len(table))
    return replace(problem, picks=replace(table, time=times))


def shifted(problem, share):
    unknowns = NodeParameters(problem)
    return unknowns.moved(share * unknowns.prior * np.cos(np.arange(len(unknowns.prior))))


@pytest.mark.parametrize(
    ("variant", "unknowns"),
    [
        (lambda problem: problem, NodeParameters),
        (with_shear, NodeParameters),
        (with_shear, RatioParameters),
    ],
)
def test_derivatives_match_finite_differences(problem, variant, unknowns):
    problem = replace(variant(problem), decimals=None)
    parameters = unknowns(problem)
    fit = predict(problem, parameters.columns)
    exact = np.zeros(len(fit.time), bool)
    for rows, rays in fit.rays:
        exact[rows] = rays.exact
    assert exact.sum() > 100
    for column, step in enumerate(np.diag(2e-3 * parameters.prior)):
        more, less = (predict(parameters.moved(sign * step)).time for sign in (1, -1))
        analytic = fit.jacobian[:, [column]].toarray()[exact, 0] * step[column]
        error = np.abs((more - less)[exact] / 2 - analytic)
        assert np.nanpercentile(error, 97) <= 0.01 * np.abs(analytic).max() + 2e-7


def test_a_model_is_recovered_from_its_own_noisy_times(problem):
    result = invert(observed_in(problem, shifted(problem, 0.7), noise=0.01), 8)
    assert result.history[0]["chi2"] > 30
    assert result.fit.chi2 == pytest.approx(1, abs=0.25)
    error = np.abs(result.values - NodeParameters(problem).values)
    assert (error < 4 * result.errors + 10).all()


def test_spline_boundaries_pass_through_their_nodes_and_can_be_inverted(problem):
    smooth = replace(problem, model=replace(problem.model, spline=True))
    moho = smooth.model.model.boundaries_at([0, 35e3, 70e3])[2]
    assert moho[[0, 2]] == pytest.approx([14e3, 16e3])
    assert moho[1] > 15.2e3
    assert invert(observed_in(smooth, shifted(smooth, 0.3)), 4).fit.chi2 < 0.5


def test_tied_nodes_keep_their_gradient_and_thickness(problem):
    lines = list(problem.model.lines)
    lines[6] = replace(lines[3], value=lines[3].value + 12e3, flag=-1)
    before = replace(problem, model=replace(problem.model, lines=tuple(lines)), decimals=None)
    old, new = before.model.model, shifted(before, 0.5).model.model
    assert np.diff(new.depth, axis=0)[1] == pytest.approx(12e3)
    old_gradient, new_gradient = (
        (m.vp_bottom - m.vp_top)[0] / np.diff(m.depth, axis=0)[0] for m in (old, new)
    )
    assert new_gradient[[0, -1]] == pytest.approx(old_gradient[[0, -1]])
    assert not np.allclose(new.depth, old.depth)


def test_boundaries_stop_where_they_meet(problem):
    picks = problem.picks
    near = (picks.code == 2) & (picks.shot_x == 0) & (picks.x < 5e3)
    result = invert(replace(problem, picks=replace(picks, time=picks.time - 1.5).select(near)), 6)
    assert not result.problem.model.overlaps().any()
    assert np.diff(result.problem.model.model.depth, axis=0).min() < 200


def test_the_misfit_is_never_lowered_by_losing_a_bad_pick(problem):
    picks = problem.picks
    rows = np.flatnonzero(picks.code == 5)
    last = rows[np.argmax(picks.x[rows] * (picks.shot_x[rows] == 0))]
    spoiled = replace(picks, time=picks.time + 0.3 * (np.arange(len(picks)) == last))
    result = invert(replace(problem, picks=spoiled), 5)
    assert result.fit.traced.sum() == result.history[0]["picks_traced"]


def test_poissons_ratio_is_found_by_block(problem):
    start = with_shear(problem)
    rocks = start.model.rocks
    model = replace(start.model, rocks=(replace(rocks[0], vp_vs=1.9), *rocks[1:]))
    true = replace(start, model=model, blocks=(Block(2, 50e3, 70e3, 1.65),))
    rows = poisson_table(fit_poisson(observed_in(true, start)))
    assert [row["poisson"] for row in rows] == pytest.approx([0.3084, 0.25, 0.2097], abs=0.002)
    with pytest.raises(InputError, match="no pick belongs to an S"):
        fit_poisson(problem)


def test_the_bootstrap_agrees_with_the_linear_errors(problem):
    result = invert(observed_in(problem, replace(problem, decimals=None), noise=0.01))
    scatter = bootstrap(result.problem, 12, iterations=1).std(axis=0, ddof=1)
    r = result.resolution
    from_noise = NodeParameters(problem).prior * np.sqrt((r - r @ r).diagonal())
    assert np.median(scatter / from_noise) == pytest.approx(1, abs=0.3)


def test_shifting_a_boundary_either_way_spoils_the_fit(problem):
    up, level, down = (fit.chi2 for fit in perturb(problem, "depth", 3, [-300, 0, 300]))
    assert level < 0.01
    assert min(up, down) > 5


def test_least_squares_follow_the_published_formulas():
    random = np.random.default_rng(0)
    a, dt, sigma = random.normal(size=(9, 4)), random.normal(size=9), random.uniform(1, 2, 9)
    prior = np.array([0.1, 0.1, 0.5, 2.0])
    data = a.T / sigma**2
    h = data @ a + 3 * np.diag(prior**-2)
    equations = NormalEquations.build(a, dt, 1 / sigma, prior)
    assert equations.step(3) == pytest.approx(np.linalg.solve(h, data @ dt))
    assert equations.resolution(3) == pytest.approx(np.linalg.solve(h, data @ a))


def test_standard_errors_are_those_of_jiaos_tables():
    """Rows of Tables 6.3 and 7.4 of Jiao (2001): prior, resolution and standard error."""
    prior, resolution, printed = np.transpose(
        [
            (0.1, 0.8085, 0.0438),
            (0.1, 0.6260, 0.0612),
            (0.1, 0.8638, 0.0369),
            (0.015, 0.4613, 0.0110),
            (0.015, 0.1636, 0.0137),
            (1.0, 0.7543, 0.4957),
        ]
    )
    assert standard_errors(prior, resolution) == pytest.approx(printed, abs=2e-4)
