"""Every kind of source, as the ground and fast mode have it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from acquisition import load_plan
from acquisition.design.forecast import Forecast
from acquisition.motion.shooting import fire
from acquisition.simulation.season import make_ground
from acquisition.times import SECOND
from processing.picks import FIRST
from processing.synthetics.timeline import Timeline
from processing.traces.sweeps import sweep_at

RATE = 4000
LINE = """
version = 2
ground.method = "rays"
shots = [
    { name = "hammer", at_km = 0, source = "hammer" },
    { name = "weight", at_km = 0, source = "weight-drop" },
    { name = "vibrator", at_km = 0, source = "vibroseis", sweep_s = 4 },
    { name = "cap", at_km = 0, charge_kg = 0.005 },
]
fleet = { seismograph = 11 }
lines = [{ name = "A", start = { x_m = 0, y_m = 0 }, end = { x_m = 100, y_m = 0 }, stations = 11 }]

[[deployments]]
start = 2027-07-23T08:00:00Z
first_shot = 2027-07-23T12:00:00Z
retrieve = 2027-07-23T15:00:00Z

[[earth.layers]]
thickness_km = 0.008
vp_km_s = 0.4
vp_base_km_s = 0.5
vp_vs = 2.5
qp = 20
qs = 15

[[earth.layers]]
base_km = 0.1
vp_km_s = 2.5
vp_base_km_s = 3.2
qp = 80
qs = 50
"""


@pytest.fixture(scope="module")
def ground(tmp_path_factory):
    path = tmp_path_factory.mktemp("line") / "line.toml"
    path.write_text(LINE, encoding="utf-8")
    return make_ground(load_plan(path))


def waves(ground, firing, station, seconds=1.0, rate=RATE):
    motion = np.zeros((1, round(seconds * rate)), np.float32)
    ground.waves.add(motion, firing, station, "Z", Timeline(0.0, rate, motion.shape[1]))
    return motion[0]


def envelope(trace, low, high):
    band = signal.butter(3, [low, high], "band", fs=RATE, output="sos")
    return np.abs(signal.hilbert(signal.sosfiltfilt(band, trace)))


@pytest.mark.parametrize("shot", [0, 1, 3])
@pytest.mark.parametrize("station", ["A002", "A006", "A011"])
def test_the_first_break_is_upward_and_on_time(ground, shot, station):
    firing = ground.firings[shot]
    trace, onset = waves(ground, firing, station), ground.first_arrival(firing.shot.name, station)
    first = trace[int(onset * RATE) :][: RATE // 200]
    assert not trace[: int(onset * RATE)].any()
    assert first[np.argmax(np.abs(first) > 0.3 * np.abs(first).max())] > 0


def test_ground_roll_has_the_soils_speed_and_sound_that_of_air(ground):
    trace = waves(ground, ground.firings[0], "A005")
    assert 40 / (envelope(trace, 25, 45).argmax() / RATE) == pytest.approx(145, rel=0.12)
    for celsius, speed in ((-20, 319), (35, 352)):
        weather = ground.plan.weather.model_copy(update={"temperature_c": celsius})
        rays = replace(ground.waves, plan=replace(ground.plan, weather=weather))
        other = waves(replace(ground, waves=rays), ground.firings[0], "A005")
        assert np.flatnonzero(other != trace)[0] / RATE == pytest.approx(
            40 / max(speed, 340.3), abs=5e-4
        )
        assert np.abs(other - trace).max() > 0.02 * np.abs(trace).max()


def test_blows_repeat_nearly_but_not_exactly(ground):
    quiet, hammer = replace(ground, firings=[]), ground.firings[0]
    requests = [("A004", time, RATE, RATE // 2, "Z") for time in hammer.times]
    blows = np.array([ground.velocity(*each)[0] - quiet.velocity(*each)[0] for each in requests])
    likeness = np.corrcoef(blows)[np.triu_indices(5, 1)]
    assert 0.9 < likeness.min() < likeness.max() < 1 - 1e-5
    assert 1.05 < blows.std(axis=1).max() / blows.std(axis=1).min() < 2


def test_correlation_with_the_pilot_gives_the_response_to_a_pulse(ground):
    firing, rate = ground.firings[2], 2000
    vibrator = firing.source
    pilot = sweep_at(np.arange(4 * rate) / rate, vibrator.low, vibrator.high, 4)
    record = waves(ground, firing, "A006", 8, rate)
    pulse = waves(ground, replace(firing, source=vibrator.transient), "A006", 8, rate)
    hertz = np.fft.rfftfreq(8 * rate, 1 / rate)
    sweep = np.fft.rfft(pilot, 8 * rate) / rate
    response = np.fft.rfft(pulse) / vibrator.transient.transform(2j * np.pi * hertz)
    expected = np.fft.irfft(vibrator.force * response * np.abs(sweep) ** 2)[:rate]
    found = signal.correlate(record, pilot, "valid")[:rate] / rate
    assert np.abs(found - expected).max() < 0.01 * np.abs(expected).max()
    assert record[3 * rate : 4 * rate].std() > 0.002 * record.std()  # it comes uncorrelated


def test_a_cable_leaves_no_room_for_a_shot_box_error(ground, small_plan):
    assert ground.firings[3].time == ground.firings[3].shot.time
    plan = load_plan(small_plan())
    assert 0 < abs(fire(plan, plan.shots[0]).time - plan.shots[0].time) < SECOND / 10


def test_fast_mode_expects_the_first_breaks_of_every_source(ground):
    for spread, firing in zip(Forecast.of(ground.plan).spreads, ground.firings, strict=True):
        wave, pulse = spread.waves[FIRST], replace(firing, source=firing.source.transient)
        found = [
            np.abs(waves(ground, pulse, station.name)[int(time * RATE) :][: RATE // 60]).max()
            for station, time in zip(spread.stations, wave.time, strict=True)
        ]
        ratios = wave.peak / np.sqrt(firing.shot.blows) / found
        assert 0.6 < np.median(ratios) < 1.7


@pytest.mark.parametrize(("vp", "km"), [(1.8, 0.1), (2.5, 0.5), (3.5, 1.5)])
def test_a_wet_shot_in_sediment_is_no_weaker_than_one_in_rock_over_its_path(small_plan, vp, km):
    basin = f"thickness_km = [[3, {km}], [8, 0]]\nvp_km_s = {vp}\nqp = 100\nqs = 50\n"
    sediment = "[[earth.layers]]", f"[[earth.layers]]\n{basin}\n[[earth.layers]]"
    wet = "at_km = 0,", 'at_km = 0, site = "wet",'
    ground = make_ground(load_plan(small_plan(("stations = 12", "stations = 6"), sediment, wet)))

    def peak(firing, station):
        onset = int(500 * ground.first_arrival(firing.shot.name, station))
        return np.abs(waves(ground, firing, station, 8, 500)[onset : onset + 100]).max()

    west, east = ground.firings
    assert 1 < peak(west, "A006") / peak(east, "A001") < 6
