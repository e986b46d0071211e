"""Inversions of synthetic and real picks."""

from dataclasses import replace

import numpy as np
import pytest

from processing.earth import GridModel, LayeredModel
from processing.eikonal import first_arrivals
from processing.errors import InputError, InputWarning
from processing.formats import read_picks
from processing.tomography import Settings, difference, invert
from processing.tomography.problem import Problem
from processing.tomography.starting import Sounding


def error(model, truth, where):
    return np.sqrt(np.nanmean(difference(model, truth)[where.covered] ** 2))


def diving(sources, receivers, top=5000.0, gradient=0.2):
    offset = np.linalg.norm(sources - receivers, axis=1)
    return 2 / gradient * np.arcsinh(gradient * offset / (2 * top))


def flat(x, y=0.0):
    return np.column_stack(np.broadcast_arrays(x, y, 0.0))


def test_a_slow_patch_is_found_under_steep_hills(hill, section):
    truth, model = hill[1], section.model
    assert "reached its target" in section.stopped
    assert 0.8 < section.chi2 < 1.1
    assert section.lost_rays == 0
    assert error(model, truth, model) < 0.7 * error(section.start, truth, model)
    ratio = np.where(model.covered, model.velocity / section.start.velocity, np.inf)
    assert model.x[np.argmin(ratio.min(axis=1))] == pytest.approx(70, abs=6)


def test_air_has_neither_velocity_nor_rays(section):
    model = section.model
    height = (-100 - 6 * np.sin(model.x / 12))[:, np.newaxis] - model.z
    assert np.isnan(model.velocity[height > 0.7]).all()
    assert not model.coverage[height > 0.7].any()
    assert np.isfinite(model.velocity[height < -0.7]).all()


def test_coverage_adds_up_to_the_length_of_the_rays(survey):
    picks = survey(flat(np.linspace(0, 4e4, 5)), flat(np.linspace(500, 39500, 30)), diving, 0.002)
    radius = np.hypot(picks.offsets / 2, 25e3)
    arcs = 2 * radius * np.arcsin(picks.offsets / 2 / radius)
    assert invert(picks).model.coverage.sum() == pytest.approx(arcs.sum(), rel=0.05)


def test_the_jacobian_predicts_a_small_change(hill):
    problem = Problem.pose(hill[0], Settings())
    _, column, row = np.indices(problem.mesh.shape).reshape(3, -1)
    change, none = 0.01 * np.sin(column / 9) * np.cos(row / 4), np.zeros(0)
    before, after = problem.fit(0 * change, none), problem.fit(change, none)
    moved = after.predicted - before.predicted
    assert np.linalg.norm(before.jacobian @ change - moved) < 0.08 * np.linalg.norm(moved)


def test_the_starting_model_of_a_gradient_is_that_gradient():
    offsets = np.linspace(100, 50e3, 400)
    sounding = Sounding.fitted(offsets, diving(flat(offsets), flat([0.0])))
    assert sounding.velocities == pytest.approx(5000 + 0.2 * sounding.depths, rel=0.015)


def test_a_crooked_line_on_the_map_keeps_its_true_offsets(survey):
    turn, corner = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]), (5e5, 5.1e6, 0)
    along = np.linspace(0, 4e4, 41)
    shots, stations = flat(along[::8], 2000), flat(along, 400 * np.sin(along))
    found = invert(survey(shots @ turn + corner, stations @ turn + corner, diving, 0.002))
    model = found.model
    assert found.profile.direction == pytest.approx((0.6, 0.8), abs=0.01)
    assert found.chi2 < 1.1
    assert error(model, GridModel(model.axes, 5000 + 0.2 * model.z), model) < 50


def test_bad_picks_are_named_and_do_not_bend_the_model(hill, section):
    bad = np.arange(len(hill[0])) % 17 == 0
    spoilt = replace(hill[0], time=hill[0].time + 0.01 * bad)
    robust, plain = invert(spoilt), invert(spoilt, Settings(robust=False, iterations=6))
    assert np.array_equal(robust.outliers, bad)
    harm = [error(found.model, section.model, section.model) for found in (robust, plain)]
    assert harm[0] < harm[1] / 3


@pytest.mark.parametrize(("delay", "statics"), [(0.008, False), (-0.008, False), (0.008, True)])
def test_a_bad_trigger_is_named(hill, section, delay, statics):
    picks = replace(hill[0], time=hill[0].time + delay * (hill[0].shot == "3"))
    found = invert(picks, Settings(statics=statics))
    assert found.suspect_shots == {"3": pytest.approx(delay, rel=0.1)}
    assert error(found.model, section.model, section.model) < 60
    assert not section.suspect_shots


@pytest.mark.parametrize("method", ["regularised", "backprojection"])
def test_statics_are_recovered(hill, method):
    picks, delays = hill[0], 4e-4 * np.random.default_rng(1).normal(size=40)
    delayed = replace(picks, time=picks.time + delays[picks.station.astype(int)])
    found = invert(delayed, Settings(statics=True, method=method)).station_statics
    assert np.corrcoef([found[str(n)] for n in range(40)], delays)[0, 1] > 0.75


def uniform_rock(survey, length, stations, sigma):
    def direct(sources, receivers):
        return np.linalg.norm(sources - receivers, axis=1) / 5900

    shots = flat(np.linspace(0, length, 5)) + np.array([0, 0, 40])
    return survey(shots, flat(np.linspace(0, length, stations)), direct, sigma)


def test_statics_far_larger_than_the_errors_stay_out_of_the_model(survey):
    picks, delays = uniform_rock(survey, 2e4, 40, 1e-3), np.random.default_rng(2).normal(size=40)
    delayed = replace(picks, time=picks.time + 0.008 * delays[picks.station.astype(int)])
    found = invert(delayed, Settings(statics=True, spacing=200))
    assert found.model.velocity[found.model.covered].std() < 60
    assert np.std(list(found.station_statics.values())) == pytest.approx(0.008, rel=0.25)


def test_a_step_too_rough_for_its_rays_gives_way_to_a_smoother_one(survey):
    """In uniform rock every ray runs along one sheet, and leaves it at the least change."""
    picks = uniform_rock(survey, 2e3, 100, 0.003)
    picks = replace(picks, time=picks.time + 0.02 * (np.abs(picks.offsets - 200) < 100))
    found = invert(picks, Settings(iterations=1, statics=True))
    assert found.chi2 < 0.7 * found.history[0].chi2


@pytest.mark.parametrize(
    "choice",
    [
        {"method": "backprojection"},
        {"method": "art"},
        {"method": "sirt"},
        {"method": "damped"},
        {"creeping": True},
        {"curvature": True, "smallness": 0.05, "vertical_weight": 0.15},
        {"solver": "vidale", "spacing": 1.0},
    ],
    ids=str,
)
def test_every_method_fits_and_nears_the_truth(hill, choice):
    picks, truth = hill
    found = invert(picks, Settings(**choice))
    assert found.chi2 < 1.5 < found.history[0].chi2 / 10
    assert error(found.model, truth, found.model) < error(found.start, truth, found.model)


def test_a_larger_lambda_fits_worse(hill):
    loose, stiff = (invert(hill[0], Settings(trade_off=t, iterations=3)) for t in (20, 500))
    assert stiff.chi2 > 2 * loose.chi2


def test_bounds_hold(hill):
    velocity = invert(hill[0], Settings(bounds=(750, 1800), iterations=3)).model.velocity
    assert (np.nanmin(velocity), np.nanmax(velocity)) == (750, 1800)


def test_a_layered_start_is_used_as_given(hill):
    depths, speeds = [[-100, -100], [-85, -85], [0, 1e-9]], ([[800], [2000]], [[1400], [3700]])
    layers = LayeredModel([0, 120], depths, *speeds)
    start = invert(hill[0], Settings(iterations=0), start=layers).start
    assert start.velocity_at(20, [-103, -92.5, -75]) == pytest.approx([800, 1100, 2200])


def test_level_layers_hang_from_the_ground(hill):
    layers = LayeredModel([0, 1], [[0], [50]], [[600]], [[3100]])
    start, x = invert(hill[0], Settings(iterations=0), start=layers).start, np.arange(10, 110)
    assert start.velocity_at(x, -90 - 6 * np.sin(x / 12)) == pytest.approx(1100, abs=5)


def test_a_killed_run_resumes_to_the_same_result(hill, section, tmp_path):
    def kill(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        invert(hill[0], checkpoint=tmp_path / "state", progress=kill)
    steps = []
    resumed = invert(hill[0], checkpoint=tmp_path / "state", progress=lambda *a: steps.append(a[1]))
    assert steps[1] == 3
    assert resumed.history == section.history
    assert np.array_equal(resumed.model.velocity, section.model.velocity, equal_nan=True)
    with pytest.warns(InputWarning, match="other picks or settings"):
        invert(hill[0], Settings(sigma=1.0), checkpoint=tmp_path / "state")


def test_threads_do_not_change_the_result(hill, section, monkeypatch):
    for threads in "12":
        monkeypatch.setenv("SHOTPOINT_THREADS", threads)
        assert np.array_equal(invert(hill[0]).predicted, section.predicted)


@pytest.mark.parametrize(
    ("choice", "reason"),
    [
        ({"sigma": 0.1}, "already fits"),
        ({"iterations": 1}, "limit of 1"),
        ({"sigma": 2e-5, "cell": 15.0}, "less certain than stated"),
    ],
)
def test_it_says_why_it_stopped(hill, choice, reason):
    assert reason in invert(hill[0], Settings(**choice)).stopped


def test_later_phases_are_left_out_and_missing_errors_estimated(hill):
    picks = replace(hill[0], phase="1", sigma=np.nan)
    echoes = replace(picks, phase="2", time=picks.time + 0.02)
    with pytest.warns(InputWarning) as caught:
        used = invert(picks.concatenate([echoes, picks]), Settings(iterations=0)).picks
    assert "phases 1 as first" in str(caught[0].message)
    assert np.array_equal(used.time, picks.time)
    assert used.sigma[0] == pytest.approx(6e-4, rel=0.3)


@pytest.mark.parametrize("contrast", [400, -500])
def test_a_volume_shows_a_body_where_it_is_and_rejects_no_pick(survey, contrast):
    x, y, z = np.ix_(np.arange(0, 2001, 50), np.arange(0, 2001, 50), np.arange(0, 701, 50))
    body = np.exp(-((x - 1200) ** 2 + (y - 700) ** 2) / 250**2 - ((z - 200) / 150) ** 2)
    velocity = 2000 + 2 * z + contrast * body
    shots, stations = (flat(*np.indices((n, n)).reshape(2, -1) * 2000 / (n - 1)) for n in (4, 9))
    picks = survey(
        shots, stations, lambda *ends: first_arrivals(velocity, 50, *ends, method="vidale"), 1e-3
    )
    found = invert(picks, Settings(spacing=60))
    gain = np.where(found.model.covered, found.model.velocity - found.start.velocity, 0)
    gain *= np.sign(contrast)
    peak = np.unravel_index(gain.argmax(), gain.shape)
    place = [axis[index] for axis, index in zip(found.model.axes, peak, strict=True)]
    assert found.profile is None
    assert place == pytest.approx([1200, 700, 200], abs=100)
    assert gain.max() > 200
    assert not found.outliers.any()


@pytest.mark.parametrize(
    ("change", "choice", "message"),
    [
        (lambda p: p.select(range(5)), {}, "5 first arrivals"),
        (lambda p: replace(p, time=1000 * p.time), {}, "times in seconds"),
        (lambda p: replace(p, time=-p.time), {}, "not positive"),
        (lambda p: replace(p, receiver=p.source), {}, "need their positions"),
        (lambda p: replace(p, time=np.append(p.time[1:], np.nan)), {}, "shot 8, station 39"),
        (lambda p: p, {"spacing": 1e-3}, "wider spacing"),
        (lambda p: p, {"phases": ("Pn",)}, "no pick has phase Pn"),
        (lambda p: p, {"extent": ((0, 50), (-110, -50))}, "does not hold the survey"),
        (lambda p: p, {"method": "magic"}, "one of regularised"),
        (lambda p: p, {"method": "art", "trade_off": 3.0}, "art method has no use"),
        (lambda p: p, {"method": "damped", "smallness": 0.0}, "damped method has no use"),
        (lambda p: p, {"sigma": np.nan}, "positive number"),
        (lambda p: p, {"method": "damped", "cell": 0.3, "spacing": 0.3}, "larger cells"),
    ],
)
def test_bad_input_is_named(hill, change, choice, message):
    with pytest.raises(InputError, match=message):
        invert(change(hill[0]), Settings(**choice))


def test_koenigsee(field_data):
    found = invert(read_picks(field_data / "picks_koenigsee/koenigsee.sgt"), Settings(sigma=5e-4))
    assert found.rms <= 0.55e-3
    velocity = found.model.velocity[found.model.covered]
    assert 100 < velocity.min() < velocity.max() < 5000
    soil, rock = np.median(found.model.velocity_at(np.arange(10, 40), [[0.6], [10]]), axis=1)
    assert soil < 1000 < 2000 < rock


def test_a_real_crustal_line_reaches_the_mantle(field_data):
    with pytest.warns(InputWarning, match="as first arrivals"):
        found = invert(read_picks(field_data / "wideangle_zelt_example7/tx.in"))
    assert found.history[-1].chi2_inliers < 1.2
    assert found.model.velocity_at(170e3, [8e3, 55e3]) == pytest.approx([6200, 8000], abs=400)
