"""Real folders, beside what RAYINVR made of them."""

import numpy as np
import pytest

from processing.formats.rayinvr import read_v_in
from processing.formats.tx_in import read_tx
from processing.refraction import invert, predict, strip_layers

SEVEN, ONE, OBS = "wideangle_zelt_example7", "wideangle_zelt_example1", "wideangle_obs_410km"


def differences(fit, reference):
    """Our times less the reference's, and the picks' codes, wherever it has a time."""
    theirs, picks = read_tx(reference), fit.problem.picks
    ours = dict(zip(zip(picks.shot_x, picks.x, picks.code, strict=True), fit.time, strict=True))
    keys = zip(theirs.shot_x, theirs.x, theirs.code, strict=True)
    return np.array([ours[key] for key in keys]) - theirs.time, theirs.code


def test_example_7_is_traced_as_rayinvr_traces_it(example, field_data):
    fit = predict(example(SEVEN))
    assert fit.traced.sum() >= 1784
    assert fit.rms <= 0.068
    error, _ = differences(fit, field_data / SEVEN / "reference_tx.out")
    assert np.median(np.abs(error)) <= 0.005
    assert np.percentile(np.abs(error), 95) <= 0.02


def test_both_column_widths_hold_the_same_model(field_data):
    narrow, wide = (read_v_in(field_data / SEVEN / name) for name in ("v.in", "v_f8.3.in"))
    assert narrow.values.tolist() == wide.values.tolist()


def test_inverting_example_7_never_makes_it_worse(example):
    history = invert(example(SEVEN)).history
    assert len(history) > 1
    assert (np.diff([step["chi2"] for step in history]) < 0).all()
    assert min(step["picks_traced"] for step in history) == history[0]["picks_traced"]


@pytest.mark.parametrize("solve", [invert, strip_layers])
def test_example_1_is_recovered(example, field_data, solve):
    result = solve(example(ONE), 5)
    assert result.fit.traced.sum() >= 274
    assert result.fit.chi2 <= 1.0
    true = read_v_in(field_data / ONE / "v_true.in").model
    assert np.abs(result.problem.model.model.depth - true.depth).max() < 1000


def test_sea_floor_p_waves_agree_with_rayinvr(example, field_data):
    fit = predict(example(f"{OBS}/run_obs56"))
    assert fit.traced.sum() >= 1528
    error, code = differences(fit, field_data / OBS / "run_obs56" / "tx.out")
    assert np.median(np.abs(error[code != 14])) <= 0.002


def test_converted_waves_agree_at_the_ratios_that_made_the_reference(example, field_data):
    """Its r.in says 0.43 and 0.40, but its own rays' angles and times give 0.42 and 0.37."""
    fit = predict(example(f"{OBS}/run_obs56", poisson=[0.5, 0.42, 0.37]))
    error, code = differences(fit, field_data / OBS / "run_obs56" / "tx.out")
    assert np.median(np.abs(error[code == 14])) <= 0.005
    assert fit.rms == pytest.approx(0.091, abs=0.005)


def test_every_instrument_is_traced_from_a_table_of_phases(shotpoint, field_data, tmp_path):
    (tmp_path / "phases.csv").write_text("code,ray\n1,1.2\n10,4.1\n13,8.1\n")
    arguments = "--phases", tmp_path / "phases.csv", "--out", tmp_path / "out", "--no-plots"
    summary = shotpoint("rays", "trace", field_data / OBS, *arguments, "--json").json
    assert len(summary["shots"]) == 61
    water = summary["phases"][0]
    assert water["picks_traced"] > 0.95 * water["picks"] == pytest.approx(0.95 * 2369)
    assert water["rms_s"] < 0.08
