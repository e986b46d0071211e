from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.trigger import aic_simple, classic_sta_lta
from scipy import signal

from processing.errors import InputError
from processing.gather import Gather
from processing.picking import (
    length_dimension,
    pick_aic,
    pick_length_fractal,
    pick_sta_lta,
    pick_variance_fractal,
    variance_dimension,
)
from processing.picking.single import aic_curve

WHITE = np.random.default_rng(1).standard_normal((40, 1200))
ONSETS = 400 + 7 * np.arange(40)


def arrivals(noise, period=10):
    cycles = np.maximum(np.arange(1200) - ONSETS[:, None], 0) / period
    wave = np.sin(2 * np.pi * cycles) * np.exp(-cycles / 4)
    return Gather(wave + noise * WHITE, Fraction(500), np.zeros(3), np.zeros(3), start=-0.1)


def in_band(noise):
    return signal.sosfiltfilt(signal.butter(4, (8, 35), "band", fs=120, output="sos"), noise)


@pytest.mark.parametrize(
    ("data", "dimension"), [(WHITE, 2.00), (WHITE.cumsum(axis=1), 1.54), (in_band(WHITE), 1.78)]
)
def test_variance_dimension_of_noises(data, dimension):
    assert np.nanmean(variance_dimension(data)) == pytest.approx(dimension, abs=0.025)


@given(st.integers(8, 128), st.integers(200, 1199))
def test_variance_dimension_follows_its_definition_at_the_windows_last_sample(window, last):
    piece, lags = WHITE[0, last + 1 - window : last + 1], np.arange(1, 5)
    variances = [np.var(piece[lag:] - piece[:-lag], ddof=1) for lag in lags]
    dimensions = variance_dimension(WHITE[0], window=window)
    assert dimensions[last] == pytest.approx(
        2 - np.polyfit(np.log(lags), np.log(variances), 1)[0] / 2
    )
    assert np.isnan(dimensions).sum() == window - 1


def test_variance_dimension_drops_to_the_published_range_for_a_crustal_arrival():
    dimensions = variance_dimension(arrivals(0.03, period=12).data)[range(40), ONSETS + 40]
    assert np.all((dimensions > 1.1) & (dimensions < 1.4))


def test_a_straight_line_has_a_length_dimension_of_one_and_no_variance_dimension():
    assert length_dimension(np.arange(30.0))[9:] == pytest.approx(1)
    assert np.isnan(variance_dimension(np.arange(60.0))).all()


def test_length_dimension_parts_noise_from_signal_at_the_published_value():
    dimensions = length_dimension(arrivals(0.06).data)
    assert 1 < np.nanmean(dimensions[:, :400]) < 1.1
    assert 1.1 < dimensions[range(40), ONSETS + 10].mean() < 1.5


@pytest.mark.parametrize(
    "picker",
    [
        pick_aic,
        pick_variance_fractal,
        pick_length_fractal,
        lambda g: pick_sta_lta(g, 0.02, 0.4, threshold=8),
    ],
)
def test_each_picker_is_within_four_samples_of_a_clear_onset(picker):
    gather = arrivals(0.03)
    picks = picker(gather)
    assert np.sum(np.abs(picks.time - gather.times[ONSETS[picks.trace]]) <= 4.01 * gather.dt) >= 38


@pytest.mark.parametrize(
    "picker",
    [pick_aic, pick_variance_fractal, pick_length_fractal, lambda g: pick_sta_lta(g, 0.02, 0.4)],
)
def test_dead_traces_get_no_pick(picker):
    assert len(picker(arrivals(0).with_data(0 * WHITE, "dead"))) == 0


def test_aic_and_sta_lta_agree_with_obspy():
    gather = arrivals(0.1)
    traces = gather.data.astype(float)
    ours = [aic_curve(trace[:700]).argmin() for trace in traces[:30]]
    assert ours == pytest.approx(
        [aic_simple(trace[:700])[3:-4].argmin() + 4 for trace in traces[:30]], abs=1
    )
    triggers = [np.argmax(classic_sta_lta(trace, 10, 200) > 6) for trace in traces]
    assert pick_sta_lta(gather, 0.02, 0.4, threshold=6).time == pytest.approx(
        gather.times[triggers], abs=0.0021
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: pick_sta_lta(g, 0.4, 0.02), "first must be shorter"),
        (lambda g: pick_sta_lta(g, 0.1, 0.2), "between 1 and 2"),
        (lambda g: pick_variance_fractal(g, window=0.4), "whole number of samples"),
        (lambda g: length_dimension([np.nan] * 20), "finite samples"),
    ],
)
def test_bad_settings_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call(arrivals(0.1))
