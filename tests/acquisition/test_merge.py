import shutil

import numpy as np
import obspy
import pytest
import segyio
from scipy import signal

from acquisition import load_plan, merge, process, simulate
from acquisition.field.reading import read_field
from acquisition.merging.common import of_band
from acquisition.motion.ground import Ground
from acquisition.simulation.season import make_ground
from acquisition.times import SECOND
from acquisition.truth import read_truth
from processing import InputError, InputWarning
from processing.formats import read_gathers

common_response = of_band(2, 40, 60).at


@pytest.fixture(scope="module")
def survey(small_plan, tmp_path_factory):
    plan = load_plan(small_plan(("seed = 3", 'seed = 3\ncrs = "EPSG:32617"')))
    run = tmp_path_factory.mktemp("run")
    simulate(plan, run)
    return plan, run


@pytest.fixture
def field(survey, tmp_path):
    return shutil.copytree(survey[1] / "field", tmp_path / "field")


def ideal_trace(start, rate, motion, shot_time):
    """True ground motion through the common response, with no recorder in between."""
    frequencies = np.fft.rfftfreq(len(motion), 1 / rate)
    spectrum = np.fft.rfft(motion) * common_response(frequencies)
    fine = 1e9 * 8 * np.fft.irfft(spectrum, 8 * len(motion))
    times = (start - shot_time) / SECOND + np.arange(len(fine)) / (8 * rate)
    return np.interp(-5 + np.arange(7200) / 120, times, fine)


def lag_and_gain(trace, ideal):
    """Of the trace behind the ideal, from their cross-spectrum between 3 and 20 Hz."""
    frequencies = np.fft.rfftfreq(len(trace), 1 / 120)
    band = (frequencies > 3) & (frequencies < 20)
    taper = signal.windows.tukey(len(trace), 0.05)
    ours, true = (np.fft.rfft(taper * samples)[band] for samples in (trace, ideal))
    lags = np.arange(-0.1, 0.1, 1e-4)
    match = (np.exp(2j * np.pi * np.outer(lags, frequencies[band])) @ (ours * true.conj())).real
    return lags[match.argmax()], match.max() / np.sum(np.abs(true) ** 2)


def test_every_instrument_gives_the_true_ground_motion_on_time(small_plan, tmp_path, monkeypatch):
    plan, run, felt, velocity = load_plan(small_plan()), tmp_path, {}, Ground.velocity

    def eavesdrop(ground, station, start, rate, count, components):
        motion = velocity(ground, station, start, rate, count, components)
        if start < plan.shots[0].time:
            for component, samples in zip(components, motion, strict=True):
                felt[station, component] = start, rate, samples.copy()
        return motion

    monkeypatch.setattr(Ground, "velocity", eavesdrop)
    simulate(plan, run)
    fired = read_truth(run / "truth").shot_times["west"]
    instrument = {p.station: p.instrument for p in plan.deployments[0].placements}
    gather, problems = next(merge(run / "field"))
    assert (gather.sample_rate, gather.start, gather.data.shape) == (120, -5, (18, 7200))
    assert [(p.station, p.problem) for p in problems] == [("A001", "clipped")]  # it is on the shot
    loud = gather.select((gather.offsets > 1e3) & (gather.offsets < 15e3))
    assert {instrument[station] for station in loud.stations} == set(plan.profiles)
    assert np.abs(loud.clock_corrections).max() > 0.008
    for trace, station, component in zip(loud.data, loud.stations, loud.components, strict=True):
        lag, gain = lag_and_gain(trace, ideal_trace(*felt[station, component], fired))
        assert abs(lag) < 0.004
        assert gain == pytest.approx(1, abs=0.06)


def test_equalising_adds_nothing_ahead_of_a_strong_onset(survey):
    plan, run = survey
    gather, _ = next(merge(run / "field"))
    ground = make_ground(plan)
    near = gather.select((gather.offsets > 1e3) & (gather.offsets < 12e3))
    for trace, station in zip(near.data, near.stations, strict=True):
        onset = ground.first_arrival(gather.shot, station)
        ahead = trace[(near.times > onset - 0.5) & (near.times < onset - 0.02)]
        noise = np.abs(trace[near.times < onset - 0.5]).max()
        assert np.abs(ahead).max() < noise + 0.005 * np.abs(trace).max()


FAULTS = {
    "A001": ("power_loss", "missing", "power"),  # a PRS1's memory goes with its power
    "A002": ("weak_battery", "missing", "no answer"),
    "A003": ("tape_jam", "missing", "tape"),
    "A004": ("dead_link", "badly timed", "no closing clock comparison"),  # but a tape survives
    "A005": ("dead_link", "missing", "no answer"),
    "A009": ("clock_jump", "badly timed", "clock jumped"),
    "A007": ("no_closing_comparison", "badly timed", "no closing clock comparison"),
    "A008": ("unplugged_geophone", "dead", "plugged in"),
}


def test_each_fault_is_found_from_the_field_records_alone(small_plan, tmp_path):
    script = "".join(
        f'[[faults.scripted]]\nstation = "{station}"\nkind = "{kind}"\n'
        for station, (kind, _, _) in FAULTS.items()
    )
    simulate(small_plan(more=script), tmp_path)
    gather, problems = list(merge(tmp_path / "field"))[-1]
    worst = {p.station: p for p in reversed(problems)}
    assert worst.keys() == FAULTS.keys()
    for station, (_, problem, cause) in FAULTS.items():
        assert (worst[station].problem, cause in worst[station].cause) == (problem, True), station
        trace = list(gather.stations).index(station)
        assert gather.live[trace] == (problem == "badly timed")
        assert np.isnan(gather.clock_corrections[trace]) == (problem != "dead")


def test_a_damaged_or_misplaced_upload_costs_only_its_own_traces(field):
    uploads = field / "uploads" / "1"
    (uploads / "1001.upload").write_bytes((uploads / "1001.upload").read_bytes()[:5000])
    (uploads / "3001.upload").replace(uploads / "3002.upload")
    gather, problems = next(merge(field))
    causes = {problem.serial: problem.cause for problem in problems}
    assert causes.keys() == {"1001", "3001", "3002"}
    assert "1001.upload" in causes["1001"]
    assert "no upload" in causes["3001"]
    assert "is from sgr 3001" in causes["3002"]
    assert gather.live.sum() == len(gather) - 3


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("placements.csv", "A002", "A002x", r"placements.csv, line 3: .* 'A002'"),
        ("placements.csv", "A002", "A001", "line 3: this station is also on line 2"),
        ("clocks.csv", "closing", "closed", r"clocks.csv, line 3: .* 'closing'"),
        ("shots.csv", "1992-07-20T12:00:00Z", "noon", r"shots.csv, line 2: time: 'noon'"),
        ("shots.csv", ",1,1992-07-20T12:00", ",2,1992-07-20T12:00", "no unit in deployment 2"),
        ("stations.csv", "elevation_m", "height", "no column elevation_m"),
        ("stations.csv", "A003,A,", "A003,A,500", "line 4: A003 is 4,980 km from the lines"),
        ("survey.json", '"version": 2', '"version": 9', "upgrade"),
        ("survey.json", '"lines"', "lines", "survey.json, line 5: not valid JSON"),
        ("survey.json", "24000.0", "NaN", "survey.json: lines: A: .* finite"),
        ("survey.json", '"A"', '"3D"', "rename the line"),
        ("survey.json", '"EPSG:32617"', "32617", "survey.json: crs"),
        ("survey.json", '"volume_m": null', '"volume_m": [[1, 0]]', "three rising pairs"),
    ],
)
def test_a_mistake_in_the_field_records_is_named(field, file, old, new, message):
    (field / file).write_text((field / file).read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_field(field)


def test_a_list_of_placements_that_was_cut_short_is_pointed_out(field):
    table = field / "placements.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-2]))
    with pytest.warns(InputWarning, match="placements.csv: it has no row for 2 uploads"):
        read_field(field)


def test_stations_in_kilometres_are_pointed_out(field):
    rows = [f"A{n + 1:03d},A,{2.18 * n},{1.64 * n},0\n" for n in range(12)]
    (field / "stations.csv").write_text("name,line,x_m,y_m,elevation_m\n" + "".join(rows))
    with pytest.warns(InputWarning, match="span 30 m of line A's 30,000 m"):
        read_field(field)


def test_shots_that_share_a_record_are_pointed_out(field):
    shots = field / "shots.csv"
    shots.write_text(shots.read_text().replace("T12:10:00Z", "T12:00:20Z"))
    with pytest.warns(InputWarning, match="shot east is 20 s after west"):
        next(merge(field))


def test_gathers_open_in_segyio_and_obspy_and_archive_with_their_response(field):
    merged, _ = next(merge(field))
    process(field.parent, mseed=True)
    path = field.parent / "gathers" / "west.sgy"
    with segyio.open(path, ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], merged.data)
        assert file.samples[0] == -5000
    assert np.array_equal([trace.data for trace in obspy.read(path)], merged.data)
    (gather,) = read_gathers(path)
    assert gather.sample_rate == 120
    assert gather.clock_corrections == pytest.approx(merged.clock_corrections, abs=1e-6)
    assert gather.source_depth == read_field(field).shots[0].depth > 0

    stream = obspy.read(field.parent / "mseed" / "west.mseed")
    assert abs(stream[0].stats.starttime.ns - (merged.shot_time - 5 * SECOND)) < 1000
    inventory = obspy.read_inventory(field.parent / "mseed" / "stations.xml")
    response = inventory.get_response(stream[0].id, stream[0].stats.starttime)
    assert stream[0].stats.channel == "EHZ"
    assert response.response_stages[-1].decimation_input_sample_rate == 120
    frequencies = np.array([1.0, 5.0, 20.0])
    evaluated = response.get_evalresp_response_for_frequencies(frequencies, "VEL")
    assert evaluated == pytest.approx(1e9 * common_response(frequencies), rel=1e-4)
