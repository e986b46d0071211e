import weakref
from dataclasses import replace

import numpy as np
import pytest

from processing.picking import pick_first_breaks
from processing.picking.rows import picks_at
from processing.picks import Picks
from processing.survey_picking import passes, pick_survey
from processing.survey_picking.tomogram import expect_from_tomogram
from processing.survey_picking.witnesses import Witnesses
from tests.processing.survey_picking.conftest import X, blow, line, onsets, right, with_wave


def exact(source):
    return picks_at(blow(source), np.arange(len(X)), onsets(source), 3e-4)


def test_a_sound_survey_is_picked_once_and_as_its_gathers_are_alone(monkeypatch):
    monkeypatch.setattr(passes, "try_again", None)
    survey = pick_survey(iter(line()))
    assert {gather.grade for gather in survey.gathers} == {"sound"}
    assert np.array_equal(survey.picks.time, np.hstack([pick_first_breaks(g).time for g in line()]))


@pytest.mark.parametrize(
    ("others", "origin"), [([blow(-200, "again")], "repeat blows"), ([blow(-197)], "neighbouring")]
)
def test_a_gather_picked_on_crosstalk_is_mended_by_another(others, origin):
    spoilt = with_wave(blow(-200), 0.012, 0.2)
    assert right(pick_first_breaks(spoilt), -200) < 6
    mended, other = pick_survey([spoilt, *others]).gathers
    assert right(mended.picks, -200) >= 20
    assert origin in mended.guided_by
    assert np.array_equal(other.picks.time, pick_first_breaks(others[0]).time)


def test_noise_gets_no_picks_however_well_it_is_guided():
    noise = [blow(source, f"noise {source}", noise=1e4) for source in (-1.5, 16.5, 34.5)]
    graded = pick_survey([*noise, *line()]).gathers
    assert [gather.grade for gather in graded] == 3 * ["missing"] + 7 * ["sound"]


@pytest.mark.parametrize("delay", [-0.008, 0.012, 0.02, 0.06])
def test_a_bad_trigger_is_reported_and_not_picked_away(delay):
    gathers = line()
    gathers[2] = replace(gathers[2], start=gathers[2].start + delay)
    survey = pick_survey(gathers)
    picks = survey.gathers[2].picks
    assert right(replace(picks, time=picks.time - delay), 22.5) >= 21
    assert [g.shot for g in survey.gathers if g.grade != "sound"] == ["22.5"]
    assert survey.reciprocity.delays[survey.reciprocity.bad_triggers] == pytest.approx(
        [delay], abs=1e-3
    )


def test_of_three_blows_the_one_that_disagrees_is_named():
    blows = [blow(-10, name) for name in "abc"]
    blows[1] = replace(blows[1], start=blows[1].start + 0.04)
    graded = pick_survey(blows).gathers
    assert [gather.grade for gather in graded] == ["sound", "doubtful", "sound"]
    assert "about 40 ms from what repeat blows show" in graded[1].reasons[0]


def test_shots_without_positions_are_not_pulled_onto_each_other():
    graded = pick_survey(replace(gather, source=np.zeros(3)) for gather in line()).gathers
    assert all(right(gather.picks, float(gather.shot)) >= 21 for gather in graded)


def test_reciprocal_times_foretell_a_shot_that_has_no_neighbour():
    """Only the geophone at the shot's place is common to all the others."""
    witnesses = Witnesses({number: exact(x) for number, x in enumerate(X[12:])})
    expected = witnesses.expect(99, blow(0))
    assert expected.times[12:] == pytest.approx(onsets(0)[12:], abs=3e-4)
    assert expected.sigmas[12:].max() < 1e-3
    assert np.all(np.abs(expected.times - onsets(0)) < 3 * expected.sigmas)


def test_a_gather_is_no_witness_for_itself():
    assert Witnesses({0: exact(0)}).expect(0, blow(0)) is None


def test_a_tomogram_foretells_a_shot_that_it_has_not_seen():
    sound = Picks.concatenate(map(exact, (-1.5, 19.5, 49.5, 70.5)))
    expected = expect_from_tomogram(sound, {7: blow(34.5)})[7]
    assert expected.sigmas.max() < 0.004
    assert np.mean(np.abs(expected.times - onsets(34.5)) < 2 * expected.sigmas) > 0.9


def test_a_survey_too_large_to_hold_is_mended_all_the_same(monkeypatch, tmp_path):
    def gathers():
        for source in (-200, -197, -194, -191):
            assert sum(held() is not None for held in samples) <= 2
            gather = with_wave(blow(source), 0.012, 0.2 * (source == -200))
            samples.append(weakref.ref(gather.data))
            yield gather

    samples = []
    monkeypatch.setattr(passes, "_BATCH_BYTES", 1)
    monkeypatch.setattr(passes, "_HELD_BYTES", 1)
    survey = pick_survey(gathers(), scratch=tmp_path)
    assert right(survey.gathers[0].picks, -200) >= 20
    assert not any(held() is not None for held in samples)
    assert not list(tmp_path.iterdir())
