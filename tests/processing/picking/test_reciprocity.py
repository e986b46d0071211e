from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.formats import write_picks
from processing.picking import check_reciprocity
from processing.picks import Picks


def survey(shots=range(1, 96, 12), sigma=5e-4):
    """Shots between geophones, over a dipping refractor."""
    source, receiver = (x.ravel() for x in np.meshgrid(shots, 2.0 * np.arange(48), indexing="ij"))
    offset = np.abs(receiver - source)
    time = np.minimum(offset / 500, offset / 2500 + 0.01 + 5e-5 * (source + receiver))
    time += np.random.default_rng(2).normal(0, 5e-4, len(time))
    places = (np.outer(x, [1, 0, 0]) for x in (source, receiver))
    return Picks(source, receiver.astype(int), *places, time, sigma)


@pytest.mark.parametrize("sigma", [5e-4, np.nan])
def test_a_sound_survey_passes(sigma):
    check = check_reciprocity(survey(sigma=sigma))
    assert len(check.pairs) == 8 * 7 / 2
    assert not check.bad_triggers.any()
    assert not check.bad_pairs.any()


@given(
    st.dictionaries(st.integers(0, 7), st.sampled_from([-0.02, -0.004, 0.004, 0.07]), max_size=3)
)
def test_bad_triggers_are_named_and_measured(faults):
    picks, delays = survey(), np.zeros(8)
    delays[list(faults)] = list(faults.values())
    check = check_reciprocity(replace(picks, time=picks.time + np.repeat(delays, 48)))
    assert set(np.flatnonzero(check.bad_triggers)) == set(faults)
    assert check.delays == pytest.approx(delays, abs=1e-3)
    assert not check.bad_pairs.any()


def test_a_slight_bias_does_not_add_up_along_a_rolling_spread():
    shots = np.repeat(4.0 * np.arange(80), 24)
    receivers = shots + np.tile(2.0 * np.arange(24) - 23, 80)
    # Every shot was fired 0.3 m from its flag, and one triggered early.
    time = np.abs(receivers - shots - 0.3) / 600 + 0.02 * (shots == 40)
    places = (np.outer(x, [1, 0, 0]) for x in (shots, receivers))
    check = check_reciprocity(Picks(shots.astype(int), receivers, *places, time, 5e-4))
    assert check.shots[check.bad_triggers].tolist() == ["40"]
    assert check.delays[check.bad_triggers] == pytest.approx([0.02], abs=0.002)


def test_picks_on_a_later_wave_are_no_bad_trigger():
    picks = survey()
    later = (picks.shot == "37") & (picks.offsets > 6)
    check = check_reciprocity(replace(picks, time=picks.time + 0.02 * later))
    assert check.bad_pairs.sum() == 7
    assert not check.bad_triggers.any()


def test_a_skipped_cycle_is_a_bad_pair_and_no_bad_trigger():
    picks = survey()
    skipped = (picks.shot == "13") & (np.abs(picks.receiver[:, 0] - 61) < 4)
    check = check_reciprocity(replace(picks, time=picks.time + 0.012 * skipped))
    assert check.shots[check.pairs[check.bad_pairs]].tolist() == [["13", "61"]]
    assert skipped[check.rows[check.bad_pairs][0, 0]]
    assert not check.bad_triggers.any()


def test_of_two_shots_that_disagree_neither_is_blamed():
    picks = survey([-1, 95])
    check = check_reciprocity(replace(picks, time=picks.time + 0.01 * (picks.shot == "95")))
    assert check.bad_pairs.tolist() == [True]
    assert np.isnan(check.delays).all()


@pytest.mark.parametrize("picks", [Picks.concatenate([]), survey([5]), survey([-30, 130])])
def test_without_reciprocal_times_nothing_is_claimed(picks):
    check = check_reciprocity(picks)
    assert len(check.pairs) == 0
    assert not check.bad_triggers.any()


def test_the_command_fails_only_when_it_finds_faults(shotpoint, tmp_path):
    picks = survey()
    write_picks(tmp_path / "good.csv", picks)
    write_picks(tmp_path / "bad.csv", replace(picks, time=picks.time + 0.03 * (picks.shot == "25")))
    assert shotpoint("check-picks", tmp_path / "good.csv").status == 0
    bad = shotpoint("check-picks", tmp_path / "bad.csv")
    assert bad.status == 1
    assert "shot 25 is 30." in bad.stdout or "shot 25 is 29." in bad.stdout
    wrong = shotpoint("check-picks", tmp_path / "good.csv", "--phase", "PmP")
    assert wrong.status == 2
    assert "choose among first" in wrong.stderr


@pytest.mark.parametrize(
    "headers",
    [
        {"source": [0, 0, 0], "receiver": [0, 0, 0]},
        {"source": [0, 0, 0]},
        {"receiver": [13, 0, 0]},
    ],
)
def test_blank_positions_make_no_pairs(headers):
    check = check_reciprocity(replace(survey(), **headers))
    assert len(check.pairs) == 0
    assert not check.bad_triggers.any()


@pytest.mark.parametrize("scale", [0.5, 0.8])
def test_shot_numbers_in_place_of_metres_blame_no_trigger(scale):
    picks = survey()
    check = check_reciprocity(replace(picks, source=scale * picks.source))
    assert check.bad_pairs.any()
    assert check.misplaced.sum() >= 4
    assert not check.bad_triggers.any()


def test_one_misplaced_shot_is_not_taken_for_a_bad_trigger():
    picks = survey()
    moved = picks.source + np.outer(picks.shot == "85", [-20, 0, 0])
    check = check_reciprocity(
        replace(picks, source=moved, time=picks.time + 0.02 * (picks.shot == "25"))
    )
    assert check.shots[check.misplaced].tolist() == ["85"]
    assert check.shots[check.bad_triggers].tolist() == ["25"]
