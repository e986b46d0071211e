import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy.signal.spectral_estimation import get_nhnm, get_nlnm
from scipy import signal, stats

from processing.synthetics import background_noise, peterson_level, scattering
from processing.synthetics.noise import add_tone
from processing.synthetics.timeline import Timeline

RATE = 480.0
TIMELINE = Timeline(0.0, RATE, 480 * 120)
TIMES = np.arange(TIMELINE.count) / RATE


def silence():
    return np.zeros(TIMELINE.count, np.float32)


@pytest.mark.parametrize(("share", "model"), [(0, get_nlnm), (1, get_nhnm)])
def test_noise_models_match_obspy(share, model):
    periods, level = model()
    short = periods < 320
    assert peterson_level(1 / periods[short], share) == pytest.approx(level[short], abs=0.3)


def test_background_noise_is_gaussian_with_the_spectrum_asked_for():
    noise = background_noise(np.random.default_rng(1), 100.0, 400_000, 0.4)
    frequencies, density = signal.welch(noise.astype(float), 100, nperseg=4096)
    band = (frequencies > 0.4) & (frequencies < 45)
    level = 10 * np.log10(density * (2 * np.pi * frequencies) ** 2, where=band, out=density)
    misfit = (level - peterson_level(frequencies, 0.4))[band]
    assert abs(misfit.mean()) < 0.1
    assert np.abs(misfit).max() < 2
    assert abs(stats.kurtosis(np.diff(noise.astype(float), 2))) < 0.05


def test_a_tone_keeps_its_phase():
    trace = silence()
    add_tone(trace, RATE, 60.02, 2j)
    assert trace == pytest.approx(-2 * np.sin(2 * np.pi * 60.02 * TIMES), abs=1e-5)


def test_coda_follows_its_arrivals_and_adds_in_power():
    def coda(times, peaks):
        return scattering.coda_level(TIMES, np.array(times), np.array(peaks), 10.0)

    early, late = coda([10.0], [2.0]), coda([14.0], [1.0])
    assert not early[TIMES <= 10].any()
    assert np.all(np.diff(early[early.argmax() :]) <= 0)
    assert coda([14.0, 10.0], [1.0, 2.0]) == pytest.approx(np.hypot(early, late))


@given(st.floats(2, 30), st.floats(2, 4), st.integers(0, 2**70))
def test_coda_has_its_level_and_its_frequencies(low, ratio, seed):
    trace, arrivals = silence(), (np.arange(20.0, 120), np.full(100, 3.0))
    scattering.add_coda(
        trace, TIMELINE, arrivals, (low, ratio * low), 10.0, {seed: 0.6, seed + 2**40: 0.8}
    )
    assert not trace[TIMES <= 20].any()
    level = scattering.coda_level(TIMES, *arrivals, 10.0)
    assert trace.std() == pytest.approx(np.sqrt(np.mean(level**2)), rel=0.15)
    frequencies, density = signal.periodogram(trace, RATE)
    assert density[(frequencies > low) & (frequencies < ratio * low)].sum() > 0.7 * density.sum()


def test_coupling_is_a_mass_on_a_spring():
    trace = silence()
    trace[100] = 1
    scattering.apply_coupling(trace, RATE, 60.0, 0.25)
    frequencies = np.fft.rfftfreq(len(trace), 1 / RATE)
    s = 1j * frequencies[frequencies <= 60] / 60
    expected = np.abs((1 + 0.5 * s) / (1 + 0.5 * s + s**2))
    assert np.abs(np.fft.rfft(trace))[: len(s)] == pytest.approx(expected, rel=0.06)
