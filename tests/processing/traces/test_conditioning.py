from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing import traces
from processing.errors import InputError
from processing.gather import Gather

RATE = 120
TIMES = np.arange(30 * RATE) / RATE
MIDDLE = slice(10 * RATE, 20 * RATE)
STEPS = [
    partial(traces.bandpass, low=8, high=35),
    partial(traces.bandpass, low=None, high=35, causal=True),
    partial(traces.notch, frequency=50),
    partial(traces.median_filter, window=0.03),
    partial(traces.agc, window=0.8),
    partial(traces.balance_spectrum, low=8, high=35, window=0.5),
    partial(traces.boost_spectrum, power=2),
    traces.envelope,
    partial(traces.instantaneous_frequency, window=0.1),
]


def gather_of(*rows):
    return Gather(np.array(rows), RATE, np.zeros(3), np.zeros(3))


def tone(frequency):
    return np.sin(2 * np.pi * frequency * TIMES)


def amplitude(trace, frequency):
    return 2 * abs(np.mean((trace * np.exp(2j * np.pi * frequency * TIMES))[MIDDLE]))


@given(st.integers(2, 55), st.integers(1, 6), st.booleans())
def test_bandpass_has_the_butterworth_response(frequency, order, causal):
    low, high, probe = np.tan(np.pi * np.array([8, 35, frequency]) / RATE)
    power = 1 / (1 + ((probe**2 - low * high) / (probe * (high - low))) ** (2 * order))
    result = traces.bandpass(gather_of(tone(frequency)), 8, 35, order=order, causal=causal)
    expected = np.sqrt(power) if causal else power
    assert amplitude(result.data[0], frequency) == pytest.approx(expected, abs=1e-5)


def test_causal_filter_keeps_an_onset_and_zero_phase_filter_keeps_a_peak():
    spike = gather_of(TIMES == 15)
    causal = traces.bandpass(spike, 8, 35, causal=True).data[0]
    assert np.flatnonzero(causal)[0] == 15 * RATE
    symmetric = traces.bandpass(spike, 8, 35).data[0, 1:]
    np.testing.assert_allclose(symmetric, symmetric[::-1], atol=1e-7)


def test_an_offset_does_not_ring_through_a_causal_filter():
    result = traces.bandpass(gather_of(np.full(500, 1e4)), 2, None, causal=True)
    assert np.abs(result.data).max() < 1e-6


def test_notch_takes_the_hum_and_leaves_its_neighbour():
    result = traces.notch(gather_of(tone(50) + tone(40)), 50).data[0]
    assert amplitude(result, 50) < 1e-4
    assert amplitude(result, 40) == pytest.approx(1, abs=0.01)


def test_median_removes_a_spike_and_keeps_a_step():
    step = 1.0 * (TIMES > 20)
    result = traces.median_filter(gather_of(step + 99 * (TIMES == 5)), 3 / RATE)
    np.testing.assert_array_equal(result.data[0], step)


@given(st.floats(-12, 9))
def test_agc_levels_a_decay_at_any_scale(exponent):
    result = traces.agc(gather_of(10**exponent * np.exp(-TIMES / 4) * tone(7)), 1.0)
    assert amplitude(result.data[0], 7) == pytest.approx(np.pi / 2, rel=0.02)


def test_balancing_evens_two_tones():
    result = traces.balance_spectrum(gather_of(100 * tone(11) + tone(31)), 11, 31, 1.0, bands=2)
    assert amplitude(result.data[0], 11) == pytest.approx(amplitude(result.data[0], 31), rel=0.02)


def test_boosting_squares_the_ratio_of_two_tones_and_keeps_their_phase():
    result = traces.boost_spectrum(gather_of(4 * tone(5) + 2 * tone(20)), 2)
    np.testing.assert_allclose(result.data[0], 4 * tone(5) + tone(20), atol=1e-5)


def test_envelope_and_frequency_of_a_tapered_sweep():
    taper = np.exp(-(((TIMES - 15) / 4) ** 2))
    sweep = gather_of(taper * np.cos(2 * np.pi * (5 * TIMES + TIMES**2 / 2)))
    np.testing.assert_allclose(traces.envelope(sweep).data[0], taper, atol=1e-4)
    frequency = traces.instantaneous_frequency(sweep)
    np.testing.assert_allclose(frequency.data[0, MIDDLE], 5 + TIMES[MIDDLE], atol=0.01)
    assert frequency.units == "Hz"


@pytest.mark.parametrize("window", [None, 2.0])
def test_periodogram_obeys_parseval_within_its_times(window):
    record = gather_of(np.where(TIMES < 10, tone(40), 3 * tone(12)))
    frequencies, power = traces.periodogram(record, start=10, window=window)
    assert frequencies[power[0].argmax()] == pytest.approx(12)
    assert np.trapezoid(power[0], frequencies) == pytest.approx(3**2 / 2, rel=1e-3)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("samples", [1, 5, 400])
def test_steps_log_themselves_and_survive_dead_traces_and_gaps(step, samples):
    gappy = np.where(np.arange(samples) == 3, np.nan, tone(9)[:samples])
    result = step(gather_of(np.zeros(samples), gappy))
    assert len(result.history) == 1
    assert np.isfinite(result.data).all()
    assert not result.data[0].any()


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (partial(traces.bandpass, low=8, high=60), "Nyquist frequency, 60 Hz"),
        (partial(traces.bandpass, low=1e-9, high=30), "above 6e-06 Hz"),
        (partial(traces.bandpass, low=35, high=8), "low corner first"),
        (partial(traces.bandpass, low=None, high=None), "needs a low corner"),
        (partial(traces.bandpass, low=np.nan, high=8), "cannot filter at nan"),
        (partial(traces.bandpass, low=1, high=8, order=0), "from 1 to 12"),
        (partial(traces.notch, frequency=50, width=0), "0 Hz wide"),
        (partial(traces.agc, window=0.001), "at least the sample interval"),
        (partial(traces.balance_spectrum, low=9, high=3, window=1), "rising band"),
        (partial(traces.boost_spectrum, power=-1), "above 0"),
        (partial(traces.periodogram, start=99), "runs from 0 to 30 s"),
    ],
)
def test_bad_settings_are_named(step, message):
    with pytest.raises(InputError, match=message):
        step(gather_of(tone(5)))
