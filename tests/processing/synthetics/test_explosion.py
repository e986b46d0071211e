import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from processing.synthetics import Explosion
from processing.synthetics.pulses import Pulses, add_pulses
from processing.synthetics.timeline import Timeline

SHOT = Explosion(400, seed=5)
TIMELINE = Timeline(-1.0, 1000.0, 5000)
TIMES = TIMELINE.start + np.arange(TIMELINE.count) / TIMELINE.rate


def seismogram(time=1.0, t_star=0.02, amplitude=1.0, shot=SHOT):
    trace = np.zeros(TIMELINE.count, np.float32)
    shot.add_arrivals(trace, TIMELINE, np.array([time]), [amplitude], np.array([t_star]), [False])
    return trace


@given(st.floats(0, 2), st.floats(0.002, 0.2))
def test_a_pulse_starts_upward_at_its_time_and_not_before(time, t_star):
    trace = seismogram(time, t_star)
    assert not trace[time - 1e-9 > TIMES].any()
    onset = np.argmax(np.abs(trace) > 0.02 * np.abs(trace).max())
    assert trace[onset] > 0
    assert TIMES[onset] - time < 0.003 + 0.1 * t_star


def test_even_a_turned_pulse_does_not_precede_the_first_arrival():
    assert not seismogram(amplitude=1j)[TIMES < 1].any()


@pytest.mark.parametrize("t_star", [0.01, 0.037, 0.08])
def test_attenuation_follows_the_constant_q_law(t_star):
    frequencies = np.fft.rfftfreq(TIMELINE.count, 1 / TIMELINE.rate)
    band = (frequencies > 3) & (frequencies < 15)
    found = np.abs(np.fft.rfft(seismogram(t_star=t_star)))[band] / TIMELINE.rate
    law = np.abs(SHOT.spectrum(frequencies[band])) * np.exp(-np.pi * frequencies[band] * t_star)
    assert found == pytest.approx(law, abs=0.04 * law.max())


def test_a_charge_scales_by_the_cube_root_law():
    """Eight times the charge is the same explosion, twice as large and twice as slow."""
    small, large = Explosion(200), Explosion(1600)
    assert large.corner == pytest.approx(small.corner / 2)
    low, high = np.abs(
        large.spectrum(np.array([0.05, 400])) / small.spectrum(np.array([0.05, 400]))
    )
    assert low == pytest.approx(8, rel=0.01)
    assert high == pytest.approx(8 / 2**3, rel=0.05)


def test_peaks_and_bands_describe_the_pulses():
    envelope = np.abs(signal.hilbert(seismogram(t_star=0.03)))
    assert SHOT.peaks(np.array([0.03]), [False]) == pytest.approx(envelope.max(), rel=0.05)
    assert SHOT.band(0.1, False)[1] < SHOT.band(0.01, False)[1]
    low, high = SHOT.band(0.0, False)
    assert low < SHOT.corner < high


@given(st.floats(0.5, 2.5), st.floats(-np.pi, np.pi))
def test_a_complex_amplitude_turns_the_phase(time, phase):
    def gabor(t, phase):
        return np.exp(-((t / 0.15) ** 2)) * np.cos(2 * np.pi * 10 * t + phase)

    own = np.arange(2000) / 2000 - 0.5
    pulses = Pulses(signal.hilbert(gabor(own, 0))[np.newaxis].astype(np.complex64), 2000.0, 0.5)
    trace = np.zeros(TIMELINE.count, np.float32)
    add_pulses(trace, TIMELINE, pulses, [0], [time], [2 * np.exp(1j * phase)])
    assert trace == pytest.approx(2 * gabor(TIMES - time, phase), abs=1e-3)
