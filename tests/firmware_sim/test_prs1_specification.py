"""The simulated PRS1, measured through its serial port against Jiao (2001), table 4.1."""

import numpy as np
import pytest

from firmware_sim import Kind, Program, ReferenceClock, fit_pulse, load_profile
from firmware_sim.messages import SECOND
from hil import SimulatedBench

HOUR = 3600


def record_sine(bench, hertz, m_s, seconds=20):
    bench.shake(lambda t: m_s * np.sin(2 * np.pi * hertz * t))
    return bench.record(seconds)[-1]


def amplitude(record, hertz):
    phase = 2 * np.pi * hertz * np.arange(record.counts.shape[1]) / float(record.rate)
    basis = np.stack([np.sin(phase), np.cos(phase)], axis=1)
    return np.hypot(*np.linalg.lstsq(basis, record.counts[0])[0])


def geophone_level(hertz, natural=2.0, damping=0.7):
    ratio = hertz / natural
    return ratio**2 / np.hypot(1 - ratio**2, 2 * damping * ratio)


def test_a_count_is_a_nanometre_a_second():
    assert load_profile("prs1").response().sensitivity == pytest.approx(1e9, rel=1e-4)
    record = record_sine(SimulatedBench(), 5, 1e-6)
    assert amplitude(record, 5) == pytest.approx(1000, rel=0.03)


@pytest.mark.parametrize("seed", range(12))
def test_systematic_error_is_under_one_percent_at_every_gain(seed):
    bench = SimulatedBench(seed=seed)
    nominal = abs(bench.unit.profile.response().at(11))
    for m_s in 1.8e-3 / 2.0 ** np.arange(12):
        record = record_sine(bench, 11, m_s, seconds=2)
        assert amplitude(record, 11) == pytest.approx(nominal * m_s, rel=0.01)


@pytest.mark.parametrize("seed", range(12))
def test_noise_is_under_a_nanometre_a_second(seed):
    (record,) = SimulatedBench(seed=seed).record(30)
    assert 0.5 < np.sqrt(np.mean(record.counts**2.0)) < 1


def test_full_scale_is_two_millimetres_a_second_and_the_range_132_db():
    bench = SimulatedBench()
    assert not record_sine(bench, 7, 2.0e-3).clipped.any()
    loud = record_sine(bench, 7, 2.3e-3)
    assert np.array_equal(loud.clipped, np.abs(loud.counts) >= 2047 * 1024)
    assert loud.clipped.any()
    smallest_step = np.diff(np.unique(record_sine(bench, 7, 0).counts)).min()
    assert 20 * np.log10(np.ptp(loud.counts) / smallest_step) == pytest.approx(132, abs=0.5)


def test_the_high_pass_corner_is_at_0_568_hz():
    bench = SimulatedBench()
    (sensor,) = fit_pulse(bench.record(6, kind=Kind.CALIBRATION)[0], bench.unit.profile)
    level = amplitude(record_sine(bench, 0.568, 1e-4, seconds=60), 0.568) / 1e5
    level /= geophone_level(0.568, sensor.frequency_hz, sensor.damping)
    assert level == pytest.approx(0.5**0.5, rel=0.01)


@pytest.mark.parametrize("rate", [120, 60])
def test_half_the_sample_rate_is_40_db_down(rate):
    bench = SimulatedBench()
    bench.prepare(Program(rate))
    hertz = rate / 2 - 0.1
    level = amplitude(record_sine(bench, hertz, 1e-3), hertz) / 1e6
    assert -42 < 20 * np.log10(level) < -40


def test_what_lies_above_half_the_sample_rate_folds_back():
    bench = SimulatedBench()
    expected = 1e-3 * abs(bench.unit.profile.response().at(80))
    assert amplitude(record_sine(bench, 80, 1e-3), 40) == pytest.approx(expected, rel=0.01)


def test_a_linear_correction_leaves_5_ms_after_48_hours():
    raw, corrected = [], []
    for seed in range(150):
        bench = SimulatedBench(seed=seed)
        bench.host.reference = ReferenceClock("goes", seed).read
        for hour in range(49):
            bench.table.set_temperature(
                bench.table.epoch_ns + hour * HOUR * SECOND,
                15 + 8 * np.sin(seed + hour * np.pi / 12),
            )
        bench.run(bench.host.download_program())
        opening = bench.run(bench.host.set_clock())
        bench.wait(48 * HOUR)
        bench.host.reference = ReferenceClock("goes", seed, 1).read
        closing = bench.run(bench.host.compare_clock())
        for part in np.linspace(0.1, 0.9, 9):
            error = bench.unit.clock_error(opening.reference_ns + int(part * 48 * HOUR * SECOND))
            raw.append(error)
            corrected.append(error - (1 - part) * opening.error_ns - part * closing.error_ns)
    assert np.median(np.abs(raw)) > 4e6
    assert np.percentile(np.abs(raw), 90) > 15e6
    assert 1e6 < np.percentile(np.abs(corrected), 99) < 5e6


def test_the_battery_lasts_200_hours_at_minus_30_and_500_when_warm():
    def hours(celsius):
        bench = SimulatedBench()
        bench.set_temperature(celsius)
        bench.wait(1)
        bench.wait(1000 * HOUR)
        assert bench.unit.events[-1].kind == "battery_flat"
        return (bench.unit.events[-1].time_ns - bench.table.epoch_ns) / SECOND / HOUR

    assert 200 < hours(-30) < 0.6 * hours(20)
    assert hours(20) > 500
