"""A head wave that is under the noise of each trace, ahead of a strong direct wave."""

import numpy as np
import pytest

from processing.gather import Gather
from processing.picking import pick_first_breaks

OFFSETS = np.arange(100e3, 220e3, 1500)
DIRECT, HEAD = OFFSETS / 6200, OFFSETS / 8000 + 5.8
OVERTAKEN = HEAD < DIRECT - 0.3


def crustal_shot(direct, head, seed):
    """The gather and its statics. The two waves' heights are in units of the noise's RMS."""
    rng = np.random.default_rng(seed)
    statics = rng.normal(0, 0.015, len(OFFSETS))
    data = rng.normal(size=(len(OFFSETS), 4000))
    for height, onsets in ((direct, DIRECT), (head, HEAD)):
        lag = np.maximum(np.arange(4000) / 100 - (onsets + statics)[:, None], 0)
        data += height * np.sin(2 * np.pi * 10 * lag) * (lag / 0.05) * np.exp(1 - lag / 0.05)
    receivers = np.outer(OFFSETS, [1, 0, 0])
    return Gather(data, sample_rate=100, source=np.zeros(3), receivers=receivers), statics


@pytest.mark.parametrize("seed", range(3))
def test_a_head_wave_no_higher_than_the_noise_is_picked(seed):
    gather, statics = crustal_shot(20, 1, seed)
    picks = pick_first_breaks(gather)
    errors = picks.time - (np.minimum(DIRECT, HEAD) + statics)[picks.trace]
    honest = np.abs(errors) < np.minimum(2 * picks.sigma, 0.06)
    assert np.sum(honest & OVERTAKEN[picks.trace]) > 0.8 * OVERTAKEN.sum()


@pytest.mark.parametrize("seed", range(3))
def test_no_forerunner_is_made_of_noise(seed):
    gather, statics = crustal_shot(20, 0, seed)
    picks = pick_first_breaks(gather)
    assert len(picks) > 0.9 * len(gather)
    assert np.abs(picks.time - (DIRECT + statics)[picks.trace]).max() < 0.05


def test_a_weak_wave_far_out_allows_for_one_unseen_before_it():
    weak, strong = (pick_first_breaks(crustal_shot(height, 0, 0)[0]) for height in (5, 50))
    assert np.median(weak.sigma) > 0.07
    assert np.median(strong.sigma) < 0.025


def test_the_side_lobes_of_a_correlated_sweep_are_no_forerunner():
    lag = np.arange(4000) / 100 - DIRECT[:, None]
    data = 15 * np.sinc(10 * lag) * np.cos(2 * np.pi * 10 * lag) * np.exp(-((lag / 0.2) ** 2))
    data += np.random.default_rng(0).normal(0, 0.3, data.shape)
    receivers = np.outer(OFFSETS, [1, 0, 0])
    gather = Gather(data, sample_rate=100, source=np.zeros(3), receivers=receivers)
    picks = pick_first_breaks(gather, feature="peak")
    assert np.sum(np.abs(picks.time - DIRECT[picks.trace]) < 0.01) > 0.9 * len(gather)
