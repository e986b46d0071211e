"""A node's response, noise and timing, measured through its port against its profile."""

from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from firmware_sim import Kind, Program, fit_pulse, load_profile, parse_profile
from firmware_sim.messages import SECOND
from hil import SimulatedBench

NODE = load_profile("node")
CASES = Path(__file__).parents[1] / "cases/bench"


def edited(profile, **values):
    """The profile with other values at some keys."""
    lines = profile.text.splitlines()
    for key, value in values.items():
        lines = [
            f"{key} = {{ assumed = {value} }}" if line.startswith(f"{key} =") else line
            for line in lines
        ]
    return parse_profile("\n".join(lines))


def exact(profile, **values):
    keys = ["frequency", "damping", "sensitivity", "stage_gain"]
    return edited(profile, **{f"{key}_percent": 0 for key in keys}, **values)


def recorded(profile, rate, motion, seconds=4):
    """Counts, and each sample's time stamp in the bench's seconds."""
    bench = SimulatedBench(profile)
    bench.prepare(Program(rate))
    bench.shake(motion)
    (record,) = bench.record(seconds, start_ns=bench.table.epoch_ns + 10 * SECOND + 123_000)
    return record, 10.000123 + np.arange(record.counts.shape[1]) / rate


def tone(counts, times, hertz):
    """The complex amplitude at one frequency, and the RMS of all else but an offset."""
    basis = np.c_[np.cos(2 * np.pi * hertz * times), -np.sin(2 * np.pi * hertz * times), times**0]
    fit = np.linalg.lstsq(basis, counts)[0]
    return complex(*fit[:2]), np.std(counts - basis @ fit)


@pytest.mark.parametrize("rate", [250, 500])
@pytest.mark.parametrize("hertz", [0.5, 2, 5, 20, 97])
def test_a_nodes_response_is_a_geophones_to_the_edge_of_its_pass_band(rate, hertz):
    record, times = recorded(exact(NODE), rate, lambda t: 1e-3 * np.cos(2 * np.pi * hertz * t))
    counts_per_m_s = 76.6 * 8 * 2**23 / 2.5
    expected = counts_per_m_s * hertz**2 / (hertz**2 - 2j * 0.707 * 5 * hertz - 25)
    assert NODE.response("Z", rate).at(hertz) == pytest.approx(expected, rel=1e-5)
    for counts in record.counts:
        measured, rest = tone(counts, times, hertz)
        assert abs(measured) / 1e-3 == pytest.approx(abs(expected), rel=1e-4)
        assert abs(np.angle(measured / expected)) < 2 * np.pi * hertz * 5e-6 + 1e-4
        assert rest < 1.1 * NODE.noise_counts(rate)


@pytest.mark.parametrize(
    ("profile", "rate"),
    [
        (load_profile("texan"), 100),
        (edited(load_profile("texan"), delay_removed="false"), 250),
        (edited(NODE, phase='"minimum"', bits=32, step_mv=1.2e-6), 1000),
        (edited(NODE, bits=16, step_mv=0.01, noise_counts=0.5), 250),
        (edited(load_profile("seismograph"), sample_rates=[20_000]), 20_000),
        (load_profile(CASES / "texan_wanted.toml"), 125),
    ],
)
@pytest.mark.parametrize("share", [0.05, 0.44])
def test_any_chain_has_the_amplitude_and_phase_of_its_profile(profile, rate, share):
    profile, hertz = exact(profile, offset_ppm=0), share * rate
    record, times = recorded(profile, rate, lambda t: 4e-4 * np.cos(2 * np.pi * hertz * t), 1)
    ratio = tone(record.counts[0], times, hertz)[0] / 4e-4 / profile.response("Z", rate).at(hertz)
    assert abs(ratio) == pytest.approx(1, abs=1e-3)
    assert abs(np.angle(ratio)) < 2 * np.pi * hertz * 3e-6 + 1e-3


@pytest.mark.parametrize("hertz", [125.5, 160, 240, 330])
def test_a_loud_tone_above_half_the_rate_leaves_no_alias(hertz):
    quiet = edited(NODE, bits=32, step_mv=1.2e-6, noise_counts=0)
    record, _ = recorded(quiet, 250, lambda t: 3e-3 * np.cos(2 * np.pi * hertz * t))
    assert record.counts[0].std() < 10 ** (-130 / 20) * 3e-3 * quiet.response().sensitivity


def test_linear_phase_rings_ahead_of_an_onset_and_minimum_phase_does_not():
    def ahead(**filter_keys):
        profile = edited(NODE, **filter_keys)
        record, times = recorded(profile, 250, lambda t: 1e-3 * (np.abs(t - 12) < 1e-3))
        counts = np.abs(record.counts[0] - np.median(record.counts[0, :100]))
        return counts[times < 11.99].max() / counts.max(), times[counts.argmax()] - 12

    precursor, lag = ahead()
    assert precursor > 0.03 and abs(lag) < 0.004
    precursor, lag = ahead(delay_removed="false")
    assert precursor < 1e-4 and lag == pytest.approx(0.18, abs=0.004)
    precursor, lag = ahead(phase='"minimum"', delay_removed="false")
    assert precursor < 1e-4 and 0 < lag < 0.04


@pytest.mark.parametrize("rate", [250, 1000])
def test_a_nodes_noise_is_white_and_a_tenth_of_a_microvolt_at_250(rate):
    record, _ = recorded(NODE, rate, np.zeros_like, 120)
    microvolts = record.counts.std(axis=1) * 2.5e6 / 2**23 / 8
    assert microvolts == pytest.approx(0.101 * np.sqrt(rate / 250), rel=0.02)
    assert record.counts.std(axis=1) == pytest.approx(NODE.noise_counts(rate), rel=0.02)
    power = signal.welch(record.counts, nperseg=32)[1][:, 2:-1]
    assert power.max() / power.min() < 1.3
    assert np.abs(np.corrcoef(record.counts) - np.eye(3)).max() < 0.03


def test_a_teleseisms_p_wave_comes_back_once_the_response_is_removed():
    def p_wave(t):  # 1 um/s at 0.5 Hz: about magnitude 6.5 at 50 degrees
        return 1e-6 * np.exp(-(((t - 70) / 3) ** 2)) * np.sin(np.pi * (t - 70))

    record, times = recorded(NODE, 250, p_wave, 120)
    hertz = np.fft.rfftfreq(len(times), 1 / 250)
    spectrum = np.fft.rfft(record.counts[0] - record.counts[0].mean())
    band = (hertz > 0.15) & (hertz < 2)
    spectrum[band] /= NODE.response().at(hertz[band])
    restored = np.fft.irfft(spectrum * band)[np.abs(times - 70) < 10]
    assert np.corrcoef(restored, p_wave(times[np.abs(times - 70) < 10]))[0, 1] > 0.99


def test_it_clips_at_full_scale_and_says_where():
    record, _ = recorded(NODE, 250, lambda t: 8e-3 * np.sin(120 * t))
    assert (record.counts.min(), record.counts.max()) == (-(2**23), 2**23 - 2)
    assert np.array_equal(record.clipped, np.abs(record.counts + 1) == 2**23 - 1)
    assert record.clipped.mean() == pytest.approx(2 / 3, abs=0.04)
    assert NODE.full_scale_counts == 2**23


@pytest.mark.parametrize("model", ["node", "texan", "seismograph"])
def test_a_pulse_recovers_the_geophone(model):
    bench = SimulatedBench(model, seed=4)
    fit, *_ = fit_pulse(bench.record(5, kind=Kind.CALIBRATION)[0], bench.unit.profile)
    truth = bench.unit.board.front_end.sensor(0)
    assert fit.trusted and (fit.frequency_hz, fit.damping) == pytest.approx(truth, rel=0.01)


def test_the_pass_band_is_from_the_geophone_to_the_decimation_filter():
    low, high = NODE.passband(500)
    assert low == pytest.approx(5, rel=0.01) and 200 < high < 225
    assert load_profile("prs1").passband()[0] == pytest.approx(2, rel=0.03)
