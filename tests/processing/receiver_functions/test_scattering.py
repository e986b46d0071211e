from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.receiver_functions import (
    Column,
    Grid,
    Ray,
    Scattering,
    ScatteringSettings,
    Station,
    map_moho,
    stack_ccp,
)
from processing.receiver_functions.born import BornOperator
from processing.receiver_functions.born_kernels import (
    Lattice,
    Wave,
    layer_tables,
    scattering_pattern,
)

UNIFORM = Column([0], 6500, 3600, 2800)
STATIONS = [Station(f"{i}{j}", 45 + 0.3 * i, -78 + 0.42 * j) for i in range(3) for j in range(3)]
RAYS = [Ray(s, turn, p) for s in STATIONS for turn in range(10, 360, 72) for p in (4.6e-5, 7e-5)]


@pytest.fixture(scope="module")
def problem(synthetic):
    functions = synthetic.functions(synthetic.crust(38.3e3), RAYS)
    grid, settings = (
        Grid.under(STATIONS, cell=20e3, layer=2.5e3, max_depth=55e3),
        ScatteringSettings(smoothing=30e3, iterations=15),
    )
    return Scattering(functions, model=synthetic.crust(43e3), grid=grid, settings=settings)


def test_the_patterns_ahead_and_behind():
    def wave(direction, motion, speed):
        return Wave(np.array(motion, float), np.array(direction) / speed, np.zeros(1))

    down, up, side = [0, 0, 1], [0, 0, -1], [1, 0, 0]
    for scattered, expected in (
        (wave(down, down, 6500), [-2, 0, 0]),
        (wave(up, up, 6500), [-2, 0, -2]),
        (wave(down, side, 3600), [0, 0, 0]),
        (wave(side, down, 3600), [0, 0, 1]),
    ):
        assert scattering_pattern(6500, 3600, wave(down, down, 6500), scattered) == pytest.approx(
            expected
        )


def test_the_adjoint_passes_the_dot_product_test(problem):
    random, rows = np.random.default_rng(0), np.array([3, 4, 40, 77])
    changes = random.normal(size=(*problem.grid.shape, 3))
    for operator in (problem.operator, problem.operator.subset(rows)):
        predicted = operator.forward(changes)
        traces = predicted + random.normal(0, predicted.std(), predicted.shape)
        assert np.vdot(changes, operator.adjoint(traces)) == pytest.approx(
            np.vdot(predicted, traces), rel=1e-5
        )
    np.testing.assert_allclose(predicted, problem.operator.forward(changes)[rows], atol=1e-5)


def slab_errors(synthetic, upper, depth, gauss):
    """How far Born's traces of a 1 km slab are from the propagator's, for each parameter."""
    rays, lags = [Ray(synthetic.station, 37, 6e-5)], np.arange(2, 58, 0.1)
    rock = np.array([upper, *[[6500, 3600, 2800]] * 3], float).T
    model = Column([0, 8e3, depth, depth + 1e3], *rock)
    tables = 2 * layer_tables(
        model, model.top[2:], Lattice(50e3, 150e3), np.array([6e-5]), lags, gauss
    )
    exact = []
    for parameter in range(3):
        changed = rock.copy()
        changed[parameter, 2] *= 1.001
        both = synthetic.functions([Column(model.top, *changed), model], rays * 2, gauss, "psv")
        exact.append(-1000 * np.diff(both.at(lags), axis=0)[0])
    return np.linalg.norm(tables[0].sum(axis=0) - exact, axis=1) / np.linalg.norm(exact[1])


def test_a_thin_slab_matches_the_propagator_ever_better_as_waves_shorten(synthetic):
    uniform = [6500, 3600, 2800]
    long, short = (slab_errors(synthetic, uniform, 80e3, gauss) for gauss in (1.0, 4.0))
    assert (short < 0.06).all()
    assert (short < 0.5 * long).all()  # What is left is the near field.
    assert (slab_errors(synthetic, [6200, 3450, 2750], 80e3, 4.0) < 0.1).all()


def test_a_flat_layer_of_wide_cells_does_not_ring(synthetic):
    rays, lags = [Ray(synthetic.station, 37, 6e-5)], np.arange(2, 40, 0.25)
    traces = []
    for cell in (40e3, 6e3):
        grid = Grid.under([synthetic.station], cell=cell, layer=20e3, max_depth=60e3)
        changes = np.zeros((*grid.shape, 3))
        changes[:, :, 2, 1] = 0.001
        traces.append(BornOperator(rays, grid, UNIFORM, lags, 1.0).forward(changes)[0])
    slab = Column([0, 40e3, 60e3], 6500, [3600, 3603.6, 3600], 2800)
    exact = synthetic.functions(slab, rays, 1.0, "psv").at(lags)[0]
    assert np.abs(traces[0] - traces[1]).max() < 0.01 * np.abs(exact).max()
    assert np.ptp(traces[0][lags < 9]) == pytest.approx(np.ptp(exact[lags < 9]), rel=0.1)


def test_a_point_migrates_home_but_lies_too_deep_in_ccp(synthetic, problem):
    changes, place = np.zeros((*problem.grid.shape, 3)), (5, 4, 10)
    changes[(*place, 1)] = 0.1
    traces = problem.operator.forward(changes)
    migrated = problem.operator.adjoint(traces)[..., 1]
    assert np.unravel_index(migrated.argmax(), migrated.shape) == place
    functions = replace(synthetic.functions(UNIFORM, RAYS), data=traces, dt=0.5, start=2)
    stacked = stack_ccp(functions, model=problem.model, grid=problem.grid, smoothing=0).values[
        "amplitude"
    ]
    energy = np.nansum(stacked**2, axis=(0, 1))
    assert np.average(problem.grid.z, weights=energy) > problem.grid.z[10] + 5e3


def test_the_moho_is_found_from_the_propagators_traces_jointly_and_by_subsets(problem, monkeypatch):
    joint = problem.invert()
    assert joint.notes["misfit_share"] < 0.8 * problem.migrate().notes["misfit_share"]
    monkeypatch.setattr(problem, "settings", replace(problem.settings, subsets=3))
    depths = map_moho([joint, problem.invert()]).under(STATIONS)
    assert list(depths) == ["scattering", "scattering_2", "average"]
    assert np.abs(np.array(list(depths.values())) - 38.3e3).max() < 1500


def test_less_damping_buys_fit_with_size_and_checkers_come_back(problem):
    _, misfit, size = np.transpose(problem.trade_off(dampings=[0.03, 1, 0.3]))
    assert (np.diff(misfit) < 0).all()
    assert (np.diff(size) > 0).all()
    board = problem.checkerboard(square=60e3).values
    seen = board["fold"] > 5
    assert np.corrcoef(board["dvs"][seen], board["true_dvs"][seen])[0, 1] > 0.7


def test_impossible_requests_are_refused(synthetic):
    functions = synthetic.functions(UNIFORM, RAYS[:2], gauss=0.6)
    with pytest.raises(InputError, match="low-passed"):
        Scattering(functions)
    with pytest.raises(InputError, match="cannot fill"):
        Scattering(functions, settings=ScatteringSettings(subsets=3))
    with pytest.raises(InputError, match="past the limit"):
        BornOperator(
            RAYS,
            Grid.under(STATIONS, cell=200, layer=5e3, max_depth=60e3),
            UNIFORM,
            np.arange(80.0),
            1,
        )
