"""The ground between shots: a function of station and time, at the level that a plan states."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from acquisition import load_plan
from acquisition.design.switches import switch_off
from acquisition.motion.sites import Site
from acquisition.motion.weather import Weather
from acquisition.plan.copying import new_run
from acquisition.simulation.season import make_ground
from acquisition.times import SECOND
from processing.errors import InputError
from processing.synthetics import peterson_level

EVERYTHING = '[sites]\nnoise = "rural"\nnear_road = 1\nnear_power_line = 1\n'
VERSION_2 = "seed = 3", "seed = 3\nversion = 2"
SWEPT = "at_km = 30, charge_kg = 200", 'at_km = 30, source = "vibroseis", sweep_s = 4'


@pytest.fixture(scope="module")
def ground(small_plan):
    return make_ground(load_plan(small_plan(SWEPT, more=EVERYTHING)))


def noise(plan, station, start, rate, seconds):
    site = Site.draw(plan.sites, plan.seed, station)
    weather = Weather(plan.weather, plan.seed)
    return site.noise.velocity(weather, start, rate, seconds * rate, "Z")[0].astype(float)


def levels(plan, count):
    """nm/s from 5 to 50 Hz in the 20 s before a shot, at many sites on several nights."""
    times = plan.shots[0].time + (24 * (np.arange(count) % 7) - 10) * 3600 * SECOND
    traces = [noise(plan, f"n{n}", time, 125, 20) for n, time in enumerate(times.tolist())]
    hertz, power = signal.periodogram(np.array(traces), 125, "hann")
    return 1e9 * np.sqrt(power[:, (hertz >= 5) & (hertz <= 50)].sum(axis=1) * hertz[1])


@settings(max_examples=60)
@given(
    st.sampled_from([(20, 1), (160, 1), (480, 3), (1000, 1), (16_000, 1)]),
    st.sampled_from(["A002", "A007", "A011"]),
    st.integers(0, 1),
    st.integers(-300 * SECOND, 0) | st.integers(-3 * SECOND, 20 * SECOND),
    st.integers(0, 1500),
    st.integers(1, 1500),
    st.sampled_from(["Z", "E", "NE"]),
)
def test_overlapping_requests_agree(ground, sampling, station, shot, late, skip, count, some):
    (rate, whole), start = sampling, ground.firings[shot].time + late
    long = ground.velocity(station, start, rate, 7000, "ZNE")
    short = ground.velocity(station, start + skip * whole * SECOND // rate, rate, count, some)
    same = long[["ZNE".index(letter) for letter in some], skip * whole :][:, :count]
    assert np.abs(short - same).max() < 2e-5 * np.abs(long).max()


@given(st.integers(0, 10**15), st.sampled_from([(250, 1000), (480, 4000), (100, 300)]))
def test_every_rate_and_instant_samples_one_signal(ground, start, rates):
    """A fine trace, filtered and read between its samples, gives a coarse one that starts late."""
    (coarse, fine), late = rates, start % SECOND // 1000
    one = noise(ground.plan, "A003", start + late, coarse, 8)
    other = noise(ground.plan, "A003", start, fine, 8)
    hertz = np.arange(1, 8 * 0.4 * coarse) / 8

    def spectrum(trace):
        taper = signal.get_window(("kaiser", 12), len(trace))
        return np.fft.rfft(trace * taper)[1 : len(hertz) + 1] / len(trace)

    misfit = spectrum(one) / np.exp(2j * np.pi * hertz * late / SECOND) - spectrum(other)
    assert np.linalg.norm(misfit[hertz > 3]) < 0.005 * np.linalg.norm(spectrum(one)[hertz > 3])


@pytest.mark.parametrize(
    ("rate", "seconds", "segment", "band"),
    [(4, 200_000, 2048, (0.015, 1.5)), (40, 4000, 32, (1, 18)), (16_000, 20, 1, (10, 7000))],
)
def test_the_background_is_petersons_at_every_frequency(small_plan, rate, seconds, segment, band):
    plan = load_plan(small_plan(more="[sites]\nnear_road = 0\nnear_power_line = 0\n"))
    site = Site.draw(plan.sites, 1, "A").noise
    calm = Weather(plan.weather.model_copy(update={"wind_m_s": 0}), 1)
    trace = replace(site, background=1).velocity(calm, 0, rate, rate * seconds, "Z")[0]
    hertz, power = signal.welch(trace.astype(float), rate, ("kaiser", 9), segment * rate)
    storms = np.mean(calm.microseisms(np.arange(seconds, dtype=float)) ** 2)
    gain = np.interp(hertz, [2, 4], [storms, 1])
    model = gain * 10 ** (peterson_level(hertz, 0.45) / 10)
    ratio = power * (2 * np.pi * hertz) ** 2 / model
    edges = np.geomspace(*band, 13)
    for low, high in pairwise(edges):
        assert 10 * np.log10(ratio[(hertz >= low) & (hertz < high)].mean()) == pytest.approx(
            0, abs=1
        )


def test_busy_sites_are_as_noisy_as_the_imush_nodes(small_plan, field_data):
    tables = (field_data / "nodal_imush_geometry" / "nodes").glob("*.csv")
    columns = [np.genfromtxt(table, delimiter=",", skip_header=1, usecols=9) for table in tables]
    real = 1e9 * np.concatenate(columns)
    made = levels(load_plan(small_plan(more='[sites]\nnoise = "busy"\n')), 1500)
    shares = [5, 50, 95]
    assert np.percentile(made, shares) == pytest.approx(np.nanpercentile(real, shares), rel=0.2)


@pytest.mark.parametrize("nm_s", [3, 40, 5000])
def test_a_measured_level_is_the_median(small_plan, nm_s):
    plan = load_plan(small_plan(more=f"[sites]\nnoise_nm_s = {nm_s}\nnoise_spread_db = 3\n"))
    assert np.median(levels(plan, 100)) == pytest.approx(nm_s, rel=0.15)


def test_only_version_2_is_rural_unless_told_and_the_switch_silences_it(small_plan):
    old, new = load_plan(small_plan()), load_plan(small_plan(VERSION_2))
    assert 18 < np.median(levels(old, 100)) < 35 < np.median(levels(new, 100)) < 70
    assert np.median(levels(switch_off(new, ["noise"]), 20)) < 1


def test_fast_mode_expects_the_noise_that_comes(ground):
    time, weather, ratios = ground.firings[0].time - 1000 * SECOND, ground.weather, []
    for name, site in ground.sites.items():
        hertz, power = signal.periodogram(
            noise(ground.plan, name, time - 2 * SECOND, 200, 4), 200, "hann"
        )
        found = np.sqrt(power[(hertz >= 4) & (hertz <= 16)].sum() * hertz[1])
        ratios.append(found / site.noise.rms(weather, weather.wind(time), time, 4, 16))
    assert np.median(ratios) == pytest.approx(1, abs=0.12)
    assert 0.6 < min(ratios) < max(ratios) < 1.6


def sampled(small_plan, samples, rate=200, more=""):
    path = small_plan(more=f'[sites]\nnoise_file = "site.mseed"\nnoise_spread_db = 0\n{more}')
    trace = obspy.Trace(samples, {"sampling_rate": rate, "channel": "HHZ", "station": "S"})
    trace.write(str(path.with_name("site.mseed")), "MSEED")
    return path


def pump(nm_s):
    """Two minutes of noise from 18 to 26 Hz."""
    white = np.random.default_rng(1).standard_normal(24_000)
    samples = signal.sosfilt(signal.butter(4, [18, 26], "band", fs=200, output="sos"), white)
    return 1e-9 * nm_s * samples / samples.std()


def test_a_sample_record_gives_its_level_and_spectrum_and_goes_with_the_run(small_plan, tmp_path):
    spiked = pump(800)
    spiked[5000] = 1e-3
    with new_run(load_plan(sampled(small_plan, spiked.astype(np.float32))), tmp_path, False):
        pass
    plan = load_plan(tmp_path / "plan.toml")
    assert np.median(levels(plan, 10)) == pytest.approx(800, rel=0.1)
    hertz, power = signal.welch(noise(plan, "n1", 0, 500, 60), 500, nperseg=1000)
    assert power[(hertz > 16) & (hertz < 28)].sum() > 0.9 * power[(hertz > 5) & (hertz < 50)].sum()


def test_a_sample_in_counts_needs_a_level(small_plan):
    counts = np.round(pump(3e11)).astype(np.int32)
    with pytest.raises(InputError, match=r"noise_file.*give noise_nm_s"):
        load_plan(sampled(small_plan, counts))
    plan = load_plan(sampled(small_plan, counts, more="noise_nm_s = 300\n"))
    assert np.median(levels(plan, 10)) == pytest.approx(300, rel=0.1)


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        (pump(50), 20, "too coarse"),
        (pump(50)[:20], 200, "too short"),
        (0 * pump(1), 200, "no live"),
    ],
)
def test_a_useless_sample_is_refused(small_plan, samples, rate, message):
    with pytest.raises(InputError, match=f"noise_file.*{message}"):
        load_plan(sampled(small_plan, samples.astype(np.float32), rate))
