"""The linear solvers against dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from processing.solvers.algebraic import DampedLeastSquares, art, resolution_and_covariance, sirt
from processing.solvers.regularised import Trial, penalised_step, search_trade_off
from processing.solvers.robust import Loss
from processing.solvers.smoothness import Patterns


@pytest.fixture
def random():
    return np.random.default_rng(0)


def laplacian(values, axis):
    edged = np.pad(values, [(n == axis,) * 2 for n in range(3)] * np.array(1), mode="edge")
    return np.diff(edged, 2, axis)


@given(shape=st.tuples(st.integers(1, 7), st.integers(2, 9), st.integers(2, 8)))
def test_patterns_give_the_sum_of_squares_of_the_constraint_rows(shape):
    values = np.random.default_rng(1).normal(size=shape)
    patterns = Patterns.of(shape, np.ones(shape[2]))
    level, down = laplacian(values, 0) + laplacian(values, 1), laplacian(values, 2)
    rows = 0.95 * np.sum(level**2 + (0.15 * down) ** 2) + 0.05 * np.sum(values**2)
    amounts = patterns.analyse(values.ravel())
    assert patterns.roughness(0.15, 0.05, 2) @ amounts**2 == pytest.approx(rows, rel=1e-4)


def test_patterns_with_masses(random):
    masses, (values, other) = np.array([1.0, 2, 3, 5]), random.normal(size=(2, 3, 5, 4))
    patterns = Patterns.of(values.shape, masses)
    amounts = patterns.analyse(values.ravel())
    slopes = [np.sum(np.diff(values, axis=n) ** 2 * w) for n, w in enumerate((masses, masses, 4))]
    assert patterns.roughness(2, 0, 1) @ amounts**2 == pytest.approx(sum(slopes), rel=1e-4)
    twist = sum(np.sum(np.diff(np.diff(values, axis=n), axis=2) ** 2) for n in (0, 1))
    steep = patterns.roughness(2, 0, 1, rows=3) @ amounts**2
    assert steep == pytest.approx(sum(slopes) + 9 * twist, rel=1e-4)
    dense = patterns.matrix(patterns.roughness(2, 0, 1))
    assert values.ravel() @ dense @ values.ravel() == pytest.approx(sum(slopes), rel=1e-4)
    assert patterns.compose(amounts) == pytest.approx(values.ravel(), abs=1e-5)
    adjoint = patterns.project(other.ravel()) @ amounts
    assert adjoint == pytest.approx(np.sum(other * values), abs=1e-4)


def test_a_penalised_step_solves_the_normal_equations(random):
    matrix, data = random.normal(size=(30, 12)), random.normal(size=30)
    penalty, present, guess = random.random((3, 12)) * 5
    exact = np.linalg.solve(
        matrix.T @ matrix + np.diag(penalty), matrix.T @ data - penalty * present
    )
    step = penalised_step(aslinearoperator(matrix), data, penalty, present, np.ones(12), guess, 99)
    assert step == pytest.approx(exact, abs=2e-3)


@pytest.mark.parametrize("first", [0.3, 20])
def test_the_search_finds_its_goal_from_either_side(first):
    found = search_trade_off(lambda t, _: Trial(t, np.array([t]), 0.5 + t / 4), first, 1, 1, 8)
    assert found.step == pytest.approx([2])


def test_the_search_does_not_chase_a_goal_out_of_reach():
    found = search_trade_off(lambda t, _: Trial(t, np.array([t]), 3 + t**2), 1, 1, 1, 12)
    assert found.trade_off == 0.25


@pytest.mark.parametrize("method", [art, sirt])
def test_row_methods_solve_a_consistent_system(method, random):
    matrix = random.normal(size=(60, 10)) * (random.random((60, 10)) < 0.4)
    matrix[0], truth = 0, random.normal(size=10)
    solution = method(sparse.csr_array(matrix), matrix @ truth, 300, 1.0)
    assert solution == pytest.approx(truth, abs=1e-6)


def test_resolution_and_covariance_describe_the_damped_solution(random):
    matrix, truth = random.normal(size=(8, 5)), random.normal(size=5)
    system = DampedLeastSquares.of(sparse.csr_array(matrix))
    stacked = np.linalg.lstsq(np.vstack([matrix, 2 * np.eye(5)]), [*matrix @ truth, *[0] * 5])[0]
    assert system.solve(matrix @ truth, 2) == pytest.approx(stacked)
    resolution, covariance = resolution_and_covariance(system.matrix, 4 * np.eye(5))
    assert resolution @ truth == pytest.approx(stacked)
    noisy = [system.solve(random.normal(size=8), 2) for _ in range(4000)]
    assert np.cov(np.transpose(noisy)) == pytest.approx(covariance, abs=0.004)


@given(residual=st.floats(0.1, 1000))
def test_robust_weights_descend_the_robust_loss(residual):
    loss, at = Loss(1.0), np.array([residual])
    slope = (loss(at * 1.0001) - loss(at * 0.9999)) / (0.0002 * residual)
    assert slope == pytest.approx(2 * residual * loss.weights(at)[0] ** 2, rel=1e-3)
