"""Joint inversions of times from the ray tracer, from closed forms and from the field."""

from dataclasses import replace

import numpy as np
import pytest

from processing import refraction
from processing.earth import LayeredModel
from processing.errors import InputError, InputWarning
from processing.modelling import to_rayinvr
from processing.picks import Picks
from processing.tomography import (
    Boundary,
    Settings,
    checkerboard,
    ensemble,
    interface_checkerboard,
    invert,
    invert_refractor,
)
from processing.tomography.joint.problem import JointProblem
from tests.processing.tomography.crusts import (
    crust,
    crustal_survey,
    depth_errors,
    soil,
    soil_survey,
)

MOHO = Settings(interfaces=(Boundary("Moho", ("PmP",), ("Pn",)),), spacing=1000)


@pytest.fixture(scope="module")
def rift():
    model = crust("rift", 7)
    return model, invert(crustal_survey(model, 7, stations=50), MOHO)


def level_picks(sources, receivers, times):
    """Every pair, with ``times(offset)`` for each phase."""
    shot, station = np.indices((len(sources), len(receivers))).reshape(2, -1)
    pairs = Picks(shot, station, sources[shot], receivers[station], np.zeros(len(shot)), 0.03)
    picks = Picks.concatenate(
        replace(pairs, time=t(pairs.offsets), phase=name) for name, t in times.items()
    )
    return picks.select(np.isfinite(picks.time) & (picks.offsets > 0))


def test_a_moho_is_found_under_a_basin_with_an_honest_error(rift):
    model, tomogram = rift
    errors, sigma = depth_errors(model, tomogram.interfaces[0])
    assert np.sqrt(np.mean(errors**2)) < 1000
    assert np.mean(np.abs(errors) < 2 * sigma) > 0.85
    assert np.median(sigma) < 1000
    true = model.to_grid(*tomogram.model.axes).velocity
    found, start = (
        np.nanmean(np.abs(m.velocity - true)[tomogram.model.covered])
        for m in (tomogram.model, tomogram.start)
    )
    assert found < start


def test_an_interface_is_held_only_where_rays_meet_it(rift):
    model, tomogram = rift
    moho = tomogram.interfaces[0]
    ends = (moho.x < 15e3) | (moho.x > model.x[-1] - 15e3)
    assert not moho.held[ends].any() and moho.held.mean() > 0.6
    assert moho.sigma[ends].min() > np.median(moho.sigma[moho.held])


def test_predictions_name_the_branch_and_the_bounce(rift):
    model, tomogram = rift
    picks, found = tomogram.picks, tomogram.predict(tomogram.picks)
    assert found.time == pytest.approx(tomogram.predicted, abs=1e-3)
    first = picks.phase == "first"
    assert not found.layer[first & (picks.offsets < 80e3)].any()
    assert found.layer[first & (picks.offsets > 200e3)].all()
    x, _, z = found.bounce[~first].T
    assert np.isnan(found.bounce[first]).all()
    assert np.median(np.abs(z - model.boundaries_at(x)[-2])) < 1000
    head = tomogram.predict(replace(picks, phase="Pn")).time
    assert (
        np.isnan(head[picks.offsets < 40e3]).all()
        and np.isfinite(head[picks.offsets > 150e3]).all()
    )
    beyond = replace(picks.select([0]), receiver=np.array([model.x[-1] + 20e3, 0, -900]))
    assert tomogram.predict(beyond).time[0] > picks.time[picks.shot == "s0"].max() - 3
    with pytest.raises(InputError, match="no phase SmS"):
        tomogram.predict(replace(picks, phase="SmS"))


def test_an_earlier_result_saves_iterations(rift):
    _, tomogram = rift
    again = invert(tomogram.picks, MOHO, start=tomogram)
    assert len(again.history) < len(tomogram.history)
    before, after = tomogram.interfaces[0], again.interfaces[0]
    assert np.abs(after.depth - before.depth)[before.held].mean() < np.median(before.sigma)


def test_derivatives_by_every_field_match_finite_differences(rift):
    problem = JointProblem.pose(rift[1].picks.select(rift[1].picks.shot == "s1"), MOHO, None)
    nothing, rng = np.zeros(problem.slices[-1].stop), np.random.default_rng(0)
    fit = problem.fit(nothing)
    matrix = problem.derivatives(fit, problem.by_relief(fit), slice(None))
    for field, own in zip(problem.fields, problem.slices, strict=False):
        step = nothing.copy()
        step[own] = 0.003 * rng.standard_normal(field.size)
        change = (problem.fit(step).predicted - problem.fit(-step).predicted) / 2
        assert np.abs(matrix @ step - change).mean() < 0.15 * np.abs(change).mean() + 2e-4


def test_the_rayinvr_folder_reads_back_and_gives_the_same_times(rift, tmp_path):
    tomogram = replace(rift[1], picks=replace(rift[1].picks, time=rift[1].predicted))
    refraction.write_problem(tmp_path, to_rayinvr(tomogram))
    problem = refraction.read_problem(tmp_path)
    fit = refraction.predict(problem)
    assert not problem.model.overlaps().any()
    assert fit.traced.mean() > 0.97
    assert np.nanquantile(np.abs(fit.residual), 0.9) < 0.05


def test_checkers_come_back_if_they_are_broad(rift):
    (board,) = interface_checkerboard(rift[1], 50e3)
    assert np.nanmedian(board.semblance) > 0.8
    assert np.isnan(board.semblance[~rift[1].interfaces[0].held]).all()
    velocity = checkerboard(rift[1], 40e3, amplitude=0.03)
    assert np.nanmedian(velocity.semblance[:, rift[1].model.z < 5e3]) > 0.7
    with pytest.raises(InputError, match="smooth models"):
        ensemble(rift[1])


def test_a_floating_reflector_is_found_in_a_volume():
    rng = np.random.default_rng(1)
    sources, receivers = (rng.uniform(0, 60e3, (n, 3)) * (1, 1, 0) for n in (5, 40))
    times = {"Pg": lambda x: x / 6000, "Pr": lambda x: np.hypot(x, 24e3) / 6000}
    lens = Boundary("lens", "Pr", floating=True)
    tomogram = invert(
        level_picks(sources, receivers, times),
        Settings(interfaces=(lens,), spacing=2000, cell=6000),
    )
    (found,) = tomogram.interfaces
    assert found.held.sum() > 10 and np.ptp(found.y[found.held]) > 20e3
    assert found.depth[found.held] == pytest.approx(12e3, abs=400)
    assert np.array_equal(found.above, found.beneath)


def test_water_is_kept_and_the_crust_found_beneath_it():
    sea, water, rock, thickness, mantle = 3000.0, 1500.0, 6000.0, 9000.0, 8000.0

    def head(speed, crust):
        delay = sea * np.sqrt(water**-2 - speed**-2) + 2 * crust * np.sqrt(rock**-2 - speed**-2)
        return lambda x: np.where(x > 4e3 + 3 * crust, x / speed + delay, np.nan)

    shots = np.outer(np.linspace(0, 100e3, 51), (1, 0, 0))
    floor = np.outer(np.linspace(9e3, 91e3, 5), (1, 0, 0)) + np.array([0, 0, sea])
    picks = level_picks(shots, floor, {"Pg": head(rock, 0), "Pn": head(mantle, thickness)})
    picks = picks.select((picks.phase == "Pn") | (picks.offsets < 50e3))
    tomogram = invert(
        picks, Settings(interfaces=(Boundary("Moho", beneath="Pn"),), water=water, spacing=500)
    )
    (moho,) = tomogram.interfaces
    assert tomogram.model.velocity_at(50e3, [500, 2500]) == pytest.approx(water)
    assert tomogram.rms < 0.02
    assert np.all(np.abs(moho.depth - sea - thickness)[moho.held] < 2 * moho.sigma[moho.held] + 300)


def test_bedrock_comes_from_first_arrivals_alone():
    model = soil(seed := 10)
    tomogram = invert_refractor(soil_survey(model, seed), settings=Settings(ground="stations"))
    errors, _ = depth_errors(model, tomogram.interfaces[-1])
    assert tomogram.interfaces[-1].name == "bedrock" and tomogram.interfaces[-1].held.mean() > 0.8
    assert np.sqrt(np.mean(errors**2)) < 0.15 * np.mean(model.depth[-2] - model.depth[0])


def test_of_two_refractors_the_name_chooses_and_the_other_is_told():
    picks = soil_survey(soil(7), 7)
    with pytest.warns(InputWarning, match="also step up to 4,"):
        tomogram = invert_refractor(picks, "water table", Settings(ground="stations"))
    assert [each.name for each in tomogram.interfaces] == ["water table", "refractor 2"]


def test_a_gradient_is_not_taken_for_a_refractor():
    layers = soil(12)
    model = LayeredModel(layers.x, layers.depth[[0, -1]], layers.vp_top[:1], 12 * layers.vp_top[:1])
    with pytest.raises(InputError, match="no sharp"):
        invert_refractor(soil_survey(model, 12), settings=Settings(ground="stations"))


@pytest.mark.parametrize(
    ("choose", "message"),
    [
        (lambda: Boundary(floating=True, reflected="a", beneath="b"), "floats"),
        (lambda: Boundary(reflected="first"), "never a first arrival"),
        (lambda: Settings(interfaces=(Boundary("a", "x"), Boundary("b", "x"))), "named twice"),
        (lambda: Settings(interfaces=(Boundary(), Boundary())), "name of its own"),
        (lambda: Settings(interfaces=(Boundary(),), method="art"), "left out where"),
        (lambda: Settings(water=1.5), "1300 to 1700"),
    ],
)
def test_choices_that_cannot_be_met_are_refused(choose, message):
    with pytest.raises(InputError, match=message):
        choose()
