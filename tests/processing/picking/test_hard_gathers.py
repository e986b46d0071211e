"""Gathers that were made apart from the generator, each with one trouble."""

from pathlib import Path

import numpy as np
import pytest

from processing.formats import read_gathers
from processing.gather import Gather
from processing.picking import pick_first_breaks

CASES = Path(__file__).parents[2] / "cases" / "picking"


@pytest.mark.parametrize(
    ("name", "period", "plain"),
    [
        ("trigger_ringing", 0.016, 24),
        ("ground_roll", 0.02, 24),
        ("clear_pulse_unpicked", 0.033, 24),
        ("common_noise", 0.008, 12),  # The arrival is under the noise on the rest.
    ],
)
def test_the_onsets_are_found(name, period, plain):
    picks = pick_first_breaks(next(read_gathers(next((CASES / name).glob("shot.*")))))
    onsets = np.loadtxt(CASES / name / "truth.csv", delimiter=",", skiprows=1)[:, 1]
    errors = np.abs(picks.time - onsets[picks.trace]) / period
    assert np.sum(errors[picks.trace < plain] < 0.1) >= 0.85 * plain
    assert np.mean(errors > 0.5) < 0.03


@pytest.mark.parametrize("blow", ["31.dat", "32.dat"])
def test_repeat_blows_agree_through_a_passing_wave(field_data, blow):
    picks = pick_first_breaks(next(read_gathers(field_data / "shots_wghs" / blow)))
    near = picks.time[picks.trace >= 18]
    assert 1000 * near == pytest.approx(
        [26.0, 24.6, 23.2, 22.1, 21.1, 20.1], abs=2
    )  # a tenth of a period
    assert picks.time.min() > 0.018


def test_a_shot_given_at_the_wrong_end_of_balanced_traces():
    x = 5 + 2.0 * np.arange(48)
    onsets = 0.01 + x / 800
    lag = np.maximum(np.arange(1000) / 4000 - onsets[:, None], 0)
    data = np.sin(2 * np.pi * 80 * lag) * np.exp(-60 * lag) * 200 * np.exp(-x / 12)[:, None]
    data += np.random.default_rng(0).normal(0, 0.3, data.shape)
    data /= data.std(axis=1, keepdims=True)
    receivers = np.outer(x[::-1], [1, 0, 0])
    picks = pick_first_breaks(
        Gather(data, sample_rate=4000, source=np.zeros(3), receivers=receivers)
    )
    right = np.abs(picks.time - onsets[picks.trace]) < 0.0015
    assert np.sum(right[picks.trace < 20]) >= 19
