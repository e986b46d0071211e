from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.errors import InputError
from processing.gather import Gather
from processing.picking import network, pick_first_breaks
from processing.picking.first_breaks import pick_with_evidence


@pytest.mark.parametrize(("feature", "sign"), [("peak", 1), ("trough", -1)])
def test_a_correlated_sweep_is_picked_at_its_centre(feature, sign):
    x, times = 20.0 * np.arange(1, 49), np.arange(1000) / 500
    arrivals = np.minimum(x / 900, 0.1 + x / 2800)
    sweep = signal.chirp(np.arange(4000) / 500, 10, 8, 70) * signal.windows.tukey(4000, 0.15)
    power, f = np.abs(np.fft.rfft(sweep, 8000)) ** 2, np.fft.rfftfreq(8000, 1 / 500)
    data = np.fft.irfft(power * np.exp(-2j * np.pi * np.outer(arrivals, f)))[:, : len(times)]
    data = sign * data / data.max() + np.random.default_rng(1).normal(0, 0.03, data.shape)
    gather = Gather(data, 500, np.zeros(3), np.outer(x, [1, 0, 0]))
    picks = pick_first_breaks(gather, feature=feature)
    assert len(picks) >= 46
    assert picks.time == pytest.approx(arrivals[picks.trace], abs=0.001)


def test_an_impulse_s_trough_and_peak_follow_its_onset(hammer_shot):
    gather, onsets, _ = hammer_shot(201, noise=0.005)
    for feature, cycles in (("trough", 0.27), ("peak", 0.73)):  # of the Berlage wavelet
        picks = pick_first_breaks(gather, feature=feature)
        assert np.median(70 * (picks.time - onsets[picks.trace])) == pytest.approx(cycles, abs=0.05)


def test_a_guide_chooses_between_two_arrivals(hammer_shot):
    gather, onsets, _ = hammer_shot(202, noise=0.002)
    stray = gather.data * np.exp(-((np.maximum(gather.times - onsets[:, None], 0) / 0.02) ** 2))
    data = np.pad(stray, [(0, 0), (0, 1000)]) + np.pad(gather.data, [(0, 0), (1000, 0)])
    both = replace(gather, data=data + np.random.default_rng(0).normal(0, 0.004, data.shape))
    assert np.median(pick_first_breaks(both).time) < 0.1
    picks = pick_first_breaks(both, guide=(onsets + 0.253, 0.004))
    assert np.sum(np.abs(picks.time - 0.25 - onsets[picks.trace]) < 0.002) >= 40


def test_a_guide_makes_no_pick_in_noise_and_moves_no_clear_one(hammer_shot):
    for seed in (203, 204, 205):
        noise, onsets, _ = hammer_shot(seed, noise=1e5)
        assert len(pick_first_breaks(noise, guide=(onsets, 0.001))) == 0
    gather, onsets, _ = hammer_shot(206, noise=0.002)
    picks = pick_first_breaks(gather, guide=(onsets + 0.005, 0.003))
    assert np.sum(np.abs(picks.time - onsets[picks.trace]) < 0.0015) >= 45


@pytest.mark.parametrize(
    "options", [{"feature": "foot"}, {"guide": ([1, 2], 1)}, {"guide": 3}, {"guide": (0.1, -1)}]
)
def test_a_bad_option_is_named(hammer_shot, options):
    with pytest.raises(InputError, match=next(iter(options))):
        pick_first_breaks(hammer_shot(207)[0], **options)


def test_the_evidence_is_by_trace(hammer_shot):
    gather, _, clarity = hammer_shot(208)
    evidence = pick_with_evidence(replace(gather, live=gather.traces != 5))
    assert np.array_equal(np.flatnonzero(evidence.picked), evidence.picks.trace)
    assert np.isnan(evidence.times[5])
    assert evidence.period == pytest.approx(1 / 70, rel=0.25)
    ratios = (evidence.signal_to_noise / clarity)[evidence.picked]
    assert 0.5 < np.median(ratios) < 2


@pytest.mark.parametrize(("name", "reach"), [("encode2", 2), ("down0", 1)])
def test_a_layer_is_a_convolution(name, reach):
    weights, biases = network._weights()[name], network._weights()[f"{name}_bias"]
    x = np.random.default_rng(0).standard_normal((weights.shape[1] // 9, 30, 24), np.float32)
    kernel = np.zeros((len(x), 2 * reach + 1, 3))
    kernel[:, ::reach] = weights[5].reshape(-1, 3, 3)
    expected = signal.correlate(np.pad(x, [(0, 0), (reach, reach), (1, 1)]), kernel, "valid")[0]
    assert network._layer(name, x, len(weights), reach)[5] == pytest.approx(
        expected + biases[5], abs=1e-4
    )
