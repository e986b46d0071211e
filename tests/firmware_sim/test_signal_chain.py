from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from firmware_sim import (
    Capture,
    Kind,
    Program,
    Recorder,
    ShakeTable,
    fit_pulse,
    load_profile,
    parse_profile,
    profile_names,
)
from firmware_sim.hardware.front_end import FrontEnd
from firmware_sim.messages import SECOND
from firmware_sim.words import choose_gain, unpack
from hil import SimulatedBench, SimulatedLink, Window
from hil.conformance.models import changed
from tests.firmware_sim import oracle

GAIN_RANGED = [name for name in profile_names() if load_profile(name).converter.bits == 12]


class Swelling(ShakeTable):
    """Broad-band motion that grows from below the noise to beyond full scale."""

    def ground_velocity(self, start_ns, rate, count, components):
        white = np.random.default_rng(start_ns).standard_normal((len(components), count))
        self.start_ns, self.given = start_ns, white * np.geomspace(1e-11, 2e-1, count)
        return self.given.astype(np.float32)


@pytest.mark.parametrize("model", GAIN_RANGED)
@pytest.mark.parametrize("drift", [0, 3e-7, -2e-3])
def test_the_chain_agrees_with_scipy(model, drift):
    profile, table = load_profile(model), Swelling(0)
    rate = int(profile.sample_rate)
    capture = Capture(20 * SECOND, 20 * SECOND + 1_234_567, rate * (1 + drift), rate, 30 * rate)
    front_end = FrontEnd(profile, serial=5, seed=3)
    counts, clipped = unpack(front_end.digitise(capture, table, choose_gain).T)
    chain, ground = oracle.analog_chain(front_end, 0), table.given[0]
    expected, step = oracle.digitise(front_end, chain, capture, ground, table.start_ns, (3, 5))
    nearby = np.sqrt(np.convolve(expected**2, np.ones(25) / 25, "same"))
    assert clipped[0].any()
    assert len(np.unique(step)) == profile.converter.gain_steps
    assert np.all(np.abs(counts[0] - expected) <= 2 * step + 0.008 * nearby)
    assert np.mean(counts[0] == expected) > 0.7


@pytest.mark.parametrize("hertz", [0.5, 5.0, 30.0])
@pytest.mark.parametrize("phase_ns", [0, 700_000])
def test_a_gentle_low_pass_gives_its_analog_response(hertz, phase_ns):
    gentle = {"lowpass_hz": 50.0, "lowpass_order": 2, "bessel_hz": 0.0, "bessel_order": 0}
    profile = changed(load_profile("prs1"), amplifier=gentle | {"noise_counts": 0.0})
    front_end, table = FrontEnd(profile, serial=5, seed=3), ShakeTable(0)
    gain = front_end.response(0, 120).at(hertz)
    table.motion = lambda t: 1e4 / abs(gain) * np.cos(2 * np.pi * hertz * t)
    capture = Capture(20 * SECOND, 20 * SECOND + phase_ns, 120.0, 120, 600)
    seconds = capture.true_start_ns / SECOND + np.arange(600) / 120
    expected = 1e4 * np.cos(2 * np.pi * hertz * seconds + np.angle(gain))
    assert front_end.input_counts(capture, table)[0] == pytest.approx(expected, abs=20)


@pytest.mark.parametrize("model", GAIN_RANGED)
def test_the_nominal_response_is_scipys(model):
    profile = load_profile(model)
    exact = profile.text.replace(
        "frequency_percent = { assumed = 3.0", "frequency_percent = { assumed = 0"
    )
    exact = exact.replace("damping_percent = { assumed = 4.0", "damping_percent = { assumed = 0")
    front_end, hertz = FrontEnd(parse_profile(exact), 1, 0), np.geomspace(0.1, 200, 50)
    for channel, component in enumerate(profile.components):
        _, expected = signal.freqs_zpk(*oracle.analog_chain(front_end, channel), 2 * np.pi * hertz)
        np.testing.assert_allclose(profile.response(component).at(hertz), expected, rtol=0.0031)


@pytest.mark.parametrize("damping", [0.3, 1.0, 2.5])
def test_any_damping_is_simulated_even_with_a_repeated_pole(damping):
    text = load_profile("prs1").text.replace("published = 0.70", f"assumed = {damping}")
    profile = parse_profile(text.replace("assumed = 4.0", "assumed = 0"))
    bench = SimulatedBench(profile)
    (fit,) = fit_pulse(bench.record(6, kind=Kind.CALIBRATION)[0], profile)
    assert fit.damping == pytest.approx(damping, rel=0.01)


def test_samples_fall_on_the_drifted_clock():
    text = load_profile("prs1").text.replace(
        "offset_ppm = { assumed = 0.1", "offset_ppm = { assumed = 90"
    )
    bench = SimulatedBench(parse_profile(text), seed=1)
    bench.shake(lambda t: 1e-5 * np.sin(2 * np.pi * 5 * t))
    bench.prepare()
    bench.wait(86_400)
    (record,) = bench.record(200)
    (capture,) = bench.unit.captures
    error = bench.unit.clock_error(capture.true_start_ns)
    assert abs(error) > SECOND
    assert abs(record.start_ns - error - capture.true_start_ns) < 10
    speed = 1 + error / (capture.true_start_ns - bench.table.epoch_ns)
    times = (capture.true_start_ns - bench.table.epoch_ns) / 1e9 + np.arange(24_000) / 120 / speed
    response = bench.unit.board.front_end.response(0, 120).at(5)
    expected = (1e-5 * response * np.exp(2j * np.pi * 5 * times)).imag
    assert np.abs(record.counts[0] - expected).max() < 50


def test_threads_change_no_bit_and_seeds_change_many():
    def upload(executor, seed):
        env = simpy.Environment()
        unit = Recorder(
            env, load_profile("prs4"), 9, seed, SECOND, Swelling(SECOND), executor=executor
        )
        link = SimulatedLink(env, unit)

        def survey():
            yield from link.run(link.host.download_program())
            yield from link.run(link.host.set_clock())
            windows = [Window(60 * SECOND * minute, 10) for minute in range(1, 9)]
            yield from link.run(link.host.program_windows(windows))
            yield env.timeout(484)
            return (yield from link.run(link.host.upload()))

        return env.run(env.process(survey())).to_bytes()

    with ThreadPoolExecutor(3) as pool:
        assert upload(pool, 1) == upload(None, 1) != upload(None, 2)


@given(st.integers(-2048, 2047), st.integers(0, 11))
def test_a_word_is_its_reading_shifted(reading, shift):
    counts, clipped = unpack(np.array([shift << 12 | reading & 0xFFF], np.uint16))
    assert counts[0] == reading * 2**shift
    assert clipped[0] == (reading in (-2048, 2047))


def test_ground_motion_of_the_wrong_shape_is_refused_before_it_reaches_compiled_code():
    bench = SimulatedBench()
    bench.table.ground_velocity = lambda start, rate, count, components: np.zeros((1, count - 1))
    with pytest.raises(ValueError, match="ground_velocity must give finite values of shape"):
        bench.record(1)


@pytest.mark.parametrize("model", GAIN_RANGED)
@pytest.mark.parametrize("seed", range(3))
def test_a_pulse_recovers_frequency_and_damping_within_two_percent(model, seed):
    bench = SimulatedBench(model, seed=seed)
    bench.shake(lambda t: np.random.default_rng(seed).normal(0, 3e-7, len(t)))
    bench.prepare(Program(bench.unit.profile.converter.sample_rates[-1]))
    fits = fit_pulse(bench.record(6, kind=Kind.CALIBRATION)[0], bench.unit.profile)
    for channel, fit in enumerate(fits):
        truth = bench.unit.board.front_end.sensor(channel)
        assert fit.trusted
        assert (fit.frequency_hz, fit.damping) == pytest.approx(truth, rel=0.02)


def test_a_pulse_lost_in_traffic_is_not_trusted():
    bench = SimulatedBench()
    bench.shake(lambda t: np.random.default_rng(0).normal(0, 1e-4, len(t)))
    assert not fit_pulse(bench.record(6, kind=Kind.CALIBRATION)[0], bench.unit.profile)[0].trusted
