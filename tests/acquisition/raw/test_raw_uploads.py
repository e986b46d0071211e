"""Raw uploads in info, convert and section. ObsPy reads what they write, and evalresp judges it."""

import shutil
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.stationxml.core import validate_stationxml

from acquisition.field.reading import read_field
from firmware_sim import Kind, Program
from firmware_sim.messages import SECOND
from firmware_sim.records import HEADER_BYTES
from hil import SimulatedBench
from processing.formats.projection import reproject
from tests.hil.drivers.brick import BrickDriver

STORED = Path(__file__).parents[2] / "release/stored/0.1"


def saved(bench, folder):
    (path := folder / "1.upload").write_bytes(bench.upload().to_bytes())
    return path


@pytest.mark.parametrize(
    "unit",
    [{"model": "prs4"}, {"model": "texan"}, {"model": "node"}, {"driver": BrickDriver}],
    ids=["prs4", "texan", "node", "driver"],
)
def test_obspy_gets_the_counts_and_from_them_the_ground_motion(unit, shotpoint, tmp_path):
    bench = SimulatedBench(**unit)
    bench.shake(lambda t: 2e-5 * np.sin(2 * np.pi * 8 * t))
    (record,) = bench.record(20)
    out = tmp_path / "a.mseed"
    assert shotpoint("convert", saved(bench, tmp_path), out, "--position", 46, -81, 300).status == 0
    stream, inventory = obspy.read(out), obspy.read_inventory(tmp_path / "a.xml")
    assert validate_stationxml(str(tmp_path / "a.xml"))[0]
    assert np.array_equal([trace.data for trace in stream], record.counts)
    assert {(t.data.dtype.kind, t.stats.starttime.ns) for t in stream} == {("i", record.start_ns)}
    profile, hertz = bench.unit.profile, np.geomspace(0.1, 0.4 * float(record.rate), 30)
    for trace, component in zip(stream, profile.components, strict=False):
        response = inventory.get_response(trace.id, trace.stats.starttime)
        found = response.get_evalresp_response_for_frequencies(hertz, "VEL")
        assert found == pytest.approx(profile.response(component).at(hertz), rel=1e-4)
    vertical = stream[0].remove_response(inventory, pre_filt=(2, 4, 20, 30))
    seconds = vertical.times() + (record.start_ns - bench.table.epoch_ns) / SECOND
    middle = slice(len(seconds) // 4, -len(seconds) // 4)
    assert np.abs(vertical.data - 2e-5 * np.sin(2 * np.pi * 8 * seconds))[middle].max() < 2e-6


def test_holes_pulses_and_rates_are_kept_apart(shotpoint, tmp_path):
    bench = SimulatedBench("prs1")
    bench.record(2)
    bench.unit.drop_out(HEADER_BYTES + 2 * 100, 2 * 20)
    bench.record(4, kind=Kind.CALIBRATION)
    bench.prepare(Program(60))
    bench.record(2)
    bench.unit.flip_bit(bench.status().used_bytes - 10, 0)
    outcome = shotpoint("convert", path := saved(bench, tmp_path), tmp_path / "a.mseed")
    assert "checksum of record 3 fails" in outcome.stderr
    assert "unknown position" in outcome.stderr
    stream, inventory = obspy.read(tmp_path / "a.mseed"), obspy.read_inventory(tmp_path / "a.xml")
    assert [(trace.id, len(trace)) for trace in stream] == [
        ("XX.1..EHZ", 100),
        ("XX.1..EHZ", 120),
        ("XX.1.CA.EHZ", 480),
        ("XX.1..SHZ", 120),
    ]
    assert stream[1].stats.starttime - stream[0].stats.starttime == pytest.approx(1)
    assert all(inventory.get_response(trace.id, trace.stats.starttime) for trace in stream)
    (unit,) = shotpoint("info", path, "--json").json["uploads"]
    assert [record["state"] for record in unit["records"]] == ["incomplete", "sound", "damaged"]
    drawn = shotpoint("section", path, "--out", tmp_path / "a.pdf", "--json").json
    assert drawn["units"] == ["prs1 1"] * 2


def test_a_continuous_run_is_one_record(shotpoint, tmp_path):
    bench = SimulatedBench("node")
    bench.prepare()
    bench.operator.start()
    bench.wait(21)
    (unit,) = shotpoint("info", saved(bench, tmp_path), "--json").json["uploads"]
    assert unit["records"][0]["samples"] == 3 * 5 * bench.unit.profile.sample_rate


def test_in_a_field_folder_a_unit_has_its_stations_position(shotpoint, tmp_path):
    field = STORED / "shots/field"
    outcome = shotpoint("convert", field / "uploads/1", tmp_path / "a.mseed")
    notes, network = read_field(field), obspy.read_inventory(tmp_path / "a.xml")[0]
    assert outcome.stderr == ""
    for placement in notes.placements:
        (station,) = network.select(station=str(placement.serial))
        place = np.array([[station.longitude, station.latitude, 0]])
        surveyed = notes.stations[placement.station]
        found = reproject(place, "EPSG:4326", notes.crs)[0, :2]
        assert found == pytest.approx([surveyed.x, surveyed.y], abs=0.5)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("convert 1.upload a.csv", "becomes .mseed"),
        ("convert 1.upload a.mseed --model prs4", "it has 1 channel(s), and a prs4 has 3"),
        ("convert 1.upload a.mseed --position 100 0 0", "off the globe"),
        ("convert 1.upload a.mseed --crs EPSG:32617", "--crs is not for raw uploads"),
        ("convert picks.csv a.sgt --model prs1", "--model is only for raw uploads"),
        ("convert empty.upload a.mseed", "no samples"),
        ("section empty.upload", "no samples"),
        ("section 1.upload --component N", "choose among Z"),
        ("info 1.upload picks.csv", "picks.csv: this is not a raw upload"),
        ("info cut.upload", "cut.upload: damaged or cut short"),
        ("info none.upload", "none.upload: no such file"),
    ],
)
def test_a_mistake_is_named(shotpoint, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / "shots/field/uploads/1/1001.upload", "1.upload")
    Path("cut.upload").write_bytes(Path("1.upload").read_bytes()[:-9])
    Path("empty.upload").write_bytes(SimulatedBench().upload().to_bytes())
    Path("picks.csv").touch()
    outcome = shotpoint(*words.split())
    assert (outcome.status, list(Path().glob("a.*"))) == (2, [])
    assert message in outcome.stderr


@pytest.mark.parametrize(("model", "warned"), [("prs1", False), ("sgr", True)])
def test_another_models_response_is_given_with_a_warning(model, warned, shotpoint, tmp_path):
    bench = SimulatedBench("prs1")
    bench.record(1)
    outcome = shotpoint("convert", saved(bench, tmp_path), tmp_path / "a.mseed", "--model", model)
    assert (outcome.status, "it is from a prs1" in outcome.stderr) == (0, warned)
