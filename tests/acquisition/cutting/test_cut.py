"""``cut`` against ObsPy's own slicing and removal of responses."""

import csv
import shutil

import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from pyproj import Geod

from acquisition import cut
from processing import InputError, InputWarning
from processing.formats import read_gathers

MIDNIGHT = obspy.UTCDateTime("2024-05-02")
RATE = 250
STATIONS = "station,x_m,y_m,elevation_m\n101,100,0,5\n102,200,0,6\n"
SHOTS = "shot,x_m,y_m,time\nA,0,0,2024-05-01T23:59:59.5Z\nB,300,0,2024-05-02T00:00:30Z\n"
SPAN = {"start": -1, "end": 4}


def noise(station, channel="DPZ"):
    """Two minutes about midnight, with an offset."""
    random = np.random.default_rng([int(station), ord(channel[-1])])
    codes = {"network": "XX", "station": station, "channel": channel}
    counts = np.round(random.normal(3000, 1000, 120 * RATE)).astype(np.int32)
    return obspy.Trace(counts, codes | {"starttime": MIDNIGHT - 60, "sampling_rate": RATE})


@pytest.fixture
def survey(tmp_path):
    """Cut some traces, each written to its own file, with two tables."""

    def run(traces, format="MSEED", stations=STATIONS, shots=SHOTS, **options):
        (tmp_path / "raw/deep").mkdir(parents=True, exist_ok=True)
        for number, trace in enumerate(traces):
            trace.write(str(tmp_path / "raw/deep" / str(number)), format)
        (tmp_path / "stations.csv").write_text(stations)
        (tmp_path / "shots.csv").write_text(shots)
        tables = tmp_path / "shots.csv", tmp_path / "stations.csv"
        result = cut(tmp_path / "raw", *tables, tmp_path / "out", force=True, **options)
        files = sorted((tmp_path / "out").glob("*.sgy"))
        with (tmp_path / "out/problems.csv").open() as file:
            problems = [
                (r["shot"], r["station"], r["problem"], r["cause"]) for r in csv.DictReader(file)
            ]
        return result, [next(iter(read_gathers(path))) for path in files], problems

    return run


def sliced(trace, gather):
    first = obspy.UTCDateTime(ns=gather.shot_time) + gather.start
    return trace.slice(first, first + gather.times[-1] - gather.start).data


@pytest.mark.parametrize("format", ["MSEED", "SAC"])
def test_traces_are_the_slices_that_obspy_takes_even_across_midnight(survey, format):
    whole = [noise(station, f"DP{c}") for station in ("0101", "102") for c in "ZNE"]
    days = [t.slice(*ends) for t in whole for ends in ((None, MIDNIGHT - 0.003), (MIDNIGHT, None))]
    result, gathers, problems = survey([*days, noise("102", "LCQ")], format, **SPAN)
    assert (result["gathers"], result["traces"], result["units"], problems) == (2, 12, "counts", [])
    for gather in gathers:
        assert ("".join(gather.components), gather.sample_rate) == ("ZNEZNE", RATE)
        assert np.array_equal(gather.data, [sliced(trace, gather) for trace in whole])
    assert gathers[0].offsets.tolist() == [100] * 3 + [200] * 3
    assert [gather.source[2] for gather in gathers] == [-5, -6]


def test_a_shot_between_samples_and_a_faster_station_share_one_time_axis(survey):
    def wave(seconds):
        return 1e4 * np.sin(2 * np.pi * 31 * seconds)

    slow, fast = noise("101"), noise("102")
    slow.data = wave(np.arange(120 * RATE) / RATE - 60)
    fast.data = wave(np.arange(120_000) / 1000 - 60) + 1e4 * np.sin(np.arange(120_000))  # 159 Hz
    fast.stats.sampling_rate = 1000
    _, (gather, _), _ = survey([slow, fast], shots=SHOTS.replace("59.5Z", "59.5013Z"), **SPAN)
    assert gather.sample_rate == RATE
    assert np.abs(gather.data - wave(gather.times - 0.4987)).max() < 10


def test_gaps_overlaps_and_what_has_no_data_are_reported(survey):
    one, two, flat = noise("101"), noise("102"), noise("104")
    other = two.slice(MIDNIGHT + 31, MIDNIGHT + 32 - 0.004).copy()
    other.data += 1
    flat.data[:] = 7
    traces = [one.slice(None, MIDNIGHT + 0.996), one.slice(MIDNIGHT + 1.2, MIDNIGHT + 32.996)]
    traces += [two, two.slice(MIDNIGHT, MIDNIGHT + 0.496), other, flat, noise("999")]
    tables = {
        "stations": STATIONS + "103,250,0,0\n104,260,0,0\n",
        "shots": SHOTS + "C,0,0,2024-05-03T00:00:00Z\n",
    }
    with pytest.warns(InputWarning) as said:
        result, (first, _), problems = survey(traces, **tables, **SPAN)
    assert (result["empty_shots"], result["empty_stations"]) == (["C"], ["103", "104"])
    assert "no row for 1 station of the files: 999" in str(said[0].message)
    assert problems[:6] == [
        ("A", "101", "incomplete", "a gap of 0.2 s, from +1.5 s"),
        ("A", "102", "overlap", "records overlap for 0.5 s, from +0.5 s, with the same samples"),
        ("A", "103", "missing", "the files hold nothing of this station"),
        ("A", "104", "dead", "every sample is the same"),
        ("B", "101", "incomplete", "only 4 s were recorded, from -1 s"),
        ("B", "102", "incomplete", problems[5][3]),
    ]
    assert "disagree" in problems[5][3]
    assert [problem for shot, _, problem, _ in problems if shot == "C"] == ["missing"] * 4
    assert not first.data[0, (first.times > 1.499) & (first.times < 1.699)].any()
    assert abs(first.data[0].mean()) < 50  # An offset would make a step at the gap.
    assert first.live.tolist() == [True, True, False, False]


def geophone(code, frequency, gain, dip):
    pole = 2 * np.pi * frequency * complex(-0.7, 0.714)
    response = Response.from_paz(
        [0j, 0j], [pole, pole.conjugate()], gain, 100, "M/S", "COUNTS", normalization_frequency=100
    )
    channel = Channel("DPZ", "", 46, 7, 0, 0, dip=dip, sample_rate=RATE, response=response)
    return Station(code, 46, 7, 0, channels=[channel])


def test_responses_are_removed_as_obspy_removes_them(survey, tmp_path):
    stations = [geophone("101", 5, 2.6e8, -90), geophone("102", 10, 3e7, 90)]
    inventory = Inventory([Network("XX", stations)])
    inventory.write(tmp_path / "nodes.xml", "STATIONXML")
    traces = [
        noise(code).detrend().filter("bandpass", freqmin=8, freqmax=50)
        for code in ("101", "102", "103")
    ]
    for trace in traces:
        trace.stats.pop("processing")
    options = {"stations": STATIONS + "103,0,9,0\n", "stationxml": tmp_path / "nodes.xml"}
    with pytest.warns(InputWarning, match="no response for XX.103..DPZ|no data for 1 station"):
        _, (gather, _), problems = survey(traces, **options, **SPAN)
    assert (gather.units, problems[0][1:3]) == ("nm/s", ("103", "missing"))
    assert gather.sensor_frequency == pytest.approx(1, rel=0.05)
    for ours, trace, upward in zip(gather.data, traces, (1, -1), strict=False):
        velocity = trace.remove_response(inventory, "VEL")
        assert np.corrcoef(ours, upward * sliced(velocity, gather))[0, 1] > 0.99
        # What differs is the causal high-pass that keeps the noise below the sensors out.
        corner = 2 * np.pi * gather.sensor_frequency
        poles = [corner * complex(-0.7, 0.714), corner * complex(-0.7, -0.714), -corner / 4]
        velocity.simulate(None, {"poles": poles, "zeros": [0j] * 3, "gain": 1, "sensitivity": 1e9})
        assert np.abs(ours - upward * sliced(velocity, gather)).max() < 0.005 * ours.max()


def test_a_real_node_is_cut_across_its_slices(field_data, tmp_path):
    path = field_data / "nodal_formats/1111.0.0.fcnt"
    (tmp_path / "stations.csv").write_text("name,x,y,elev\n1.1111,50,0,0\n")
    (tmp_path / "shots.csv").write_text("name,x,y,date,time\n1,0,0,2019-07-04,16:00:29\n")
    cut(path, tmp_path / "shots.csv", tmp_path / "stations.csv", tmp_path / "out", **SPAN)
    (gather,) = read_gathers(tmp_path / "out/1.sgy")
    stream = obspy.read(path, "RG16", contacts_north=True, merge=True)
    assert np.array_equal(
        gather.data, [sliced(stream.select(component=c)[0], gather) for c in "ZNE"]
    )


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
def test_a_real_survey_s_tables_are_read_as_they_are(field_data, tmp_path):
    """The shots are a workbook with days of the year and no year; the nodes have no elevations."""
    tables = field_data / "nodal_imush_geometry"
    trace = noise("4001")
    trace.stats.starttime = obspy.UTCDateTime("2014-07-25T08:49:50")
    trace.write(tmp_path / "node.mseed", "MSEED")
    nodes = tmp_path / "nodes.csv"
    nodes.write_text("".join((tables / "nodes/X1.csv").read_text().splitlines(True)[:4]))
    result = cut(
        tmp_path / "node.mseed", tables / "iMUSH_shot_metadata.xlsx", nodes, tmp_path / "out"
    )
    (gather,) = read_gathers(tmp_path / "out/AI1.sgy")
    assert (result["gathers"], result["crs"]) == (1, "EPSG:32610")
    assert gather.shot_time == obspy.UTCDateTime("2014-07-25T08:50:00.02").ns
    distance = Geod(ellps="WGS84").inv(-122.132806, 46.081308, -122.189499, 46.166599)[2]
    assert gather.offsets[0] == pytest.approx(distance, rel=1e-3)
    assert 30 < gather.times[-1] < 50  # The S wave takes 25 s to reach 80 km.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shots": SHOTS.replace("2024", "2023")}, "no shot was recorded: they run from 2023"),
        ({"shots": "shot,x_m,y_m\nA,0,0\n"}, "the shots have no times"),
        ({"shots": SHOTS.replace("B,", "a,")}, "line 3: this name is also on line 2"),
        ({"shots": SHOTS.replace("x_m,y_m", "lon,lat")}, "--crs"),
        ({"shots": SHOTS.replace("300,", "3e6,")}, "line 3: this shot is 3,000 km from a station"),
        (
            {"stations": STATIONS.replace("\n10", "\nG")},
            r"stations \(101\) are not those of the table",
        ),
        ({"stations": "station,elev\n101,0\n"}, "no positions"),
        ({"channels": "HH?"}, "correct --channels"),
        ({"crs": "EPSG:4326"}, "not in metres"),
        ({"start": 5, "end": 4}, "before their end"),
        ({"sample_rate": 9e4, "end": 60}, "5,940,000 samples"),
        ({"stationxml": __file__}, "damaged"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(survey, tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        survey([noise("101")], **change)
    assert not (tmp_path / "out").exists()


def test_cutting_again_leaves_no_gather_of_a_shot_that_has_gone(survey, tmp_path):
    survey([noise("101"), noise("102")])
    shutil.copy(tmp_path / "out/B.sgy", tmp_path / "out/mine.sgy")
    survey([], shots=SHOTS.replace("B,", "C,"))
    assert sorted(p.name for p in (tmp_path / "out").glob("*.sgy")) == [
        "A.sgy",
        "C.sgy",
        "mine.sgy",
    ]
