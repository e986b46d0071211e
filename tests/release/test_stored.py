"""What a user stored with any release opens in this one.

``stored/0.1`` has a flow, and a small rehearsal of each kind less the pictures that nothing reads.
A later release's folder has a sample of each format that it changed. Never edit or remake one.
"""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import acquisition
from firmware_sim import load_profile, parse_profile
from hil import read_upload
from processing.formats import read_gathers, read_model, read_picks
from processing.formats.output import result_folder
from processing.receiver_functions import Image, read_functions
from processing.reflection import load_flow

STORED = Path(__file__).with_name("stored")
pytestmark = pytest.mark.filterwarnings("ignore:.*keeps the replaced files")
KINDS = ("shots", "earthquakes", "cabled")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(STORED / "0.1", tmp_path / "stored")


def flat(tree, path=""):
    """The leaves of nested tables and lists, by their paths."""
    if not isinstance(tree, dict | list | tuple):
        return {path: tree}
    items = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {at: leaf for key, item in items for at, leaf in flat(item, f"{path}/{key}").items()}


def summary_of(run):
    return flat(json.loads((run / "summary.json").read_text(encoding="utf-8")))


@pytest.mark.parametrize("kind", KINDS)
def test_a_processed_run_scores_as_it_did(stored, kind):
    before = summary_of(stored / kind)
    acquisition.report(stored / kind, force=True)
    after = summary_of(stored / kind)
    for key, value in before.items():
        assert after[key] == (pytest.approx(value, 1e-4) if type(value) is float else value), key


def test_field_data_merge_into_the_stored_gather(stored):
    (gather,) = read_gathers([stored / "shots/gathers/west.sgy"])
    ((merged, problems),) = acquisition.merge(stored / "shots/field")
    assert not problems
    assert (gather.shot, list(gather.stations)) == ("west", ["V1", "V2", "V3"])
    assert (gather.sample_rate, gather.start, gather.units) == (120, -5, merged.units)
    assert gather.shot_time == merged.shot_time
    assert gather.receivers == pytest.approx(merged.receivers, abs=0.01)
    assert gather.clock_corrections == pytest.approx(merged.clock_corrections, abs=1e-6)
    assert np.abs(gather.data - merged.data).max() < 1e-3 * np.abs(gather.data).max()


def test_both_versions_of_our_segy_give_the_same_gather():
    (old,) = read_gathers(STORED / "0.1/shots/gathers/west.sgy")
    (new,) = read_gathers(STORED / "0.2/gathers/west.sgy")
    for name in ("shot", "units", "history", "source", "shot_time", "stations", "sample_rate"):
        np.testing.assert_array_equal(getattr(new, name), getattr(old, name), name)
    assert np.abs(new.data - old.data).max() < 1e-3 * np.abs(old.data).max()
    assert (len(old.history), old.source_depth, old.sensor_frequency) == (3, 0, None)
    assert (new.source_depth, new.sensor_frequency) == (40, 2)


def test_a_manifest_still_tells_our_files_from_edited_ones(tmp_path):
    folder = shutil.copytree(STORED / "0.2/manifest", tmp_path / "out")
    (folder / "qc/edited.csv").write_text("mine")
    with result_folder(folder, ["summary.json", "qc"], force=True):
        pass
    assert [path.name for path in folder.rglob("*.*")] == [".shotpoint.json", "edited.csv"]


def test_an_array_s_field_data_give_the_stored_receiver_function(stored):
    folder = stored / "earthquakes/receiver_functions"
    before = read_functions([folder])
    acquisition.process(folder.parent, force=True)
    after = read_functions([folder])
    assert before.rays[0].back_azimuth == pytest.approx(165.6, abs=0.1)
    assert np.corrcoef(before.data[0], after.data[0])[0, 1] > 0.95


def test_a_cabled_line_s_field_data_give_the_stored_model(stored):
    path = stored / "cabled/tomography/3d/model.nc"
    before = read_model(path)
    acquisition.process(stored / "cabled", force=True)
    assert before.velocity.shape == (7, 17, 6)
    assert read_model(path).velocity == pytest.approx(before.velocity, rel=0.1, nan_ok=True)


def test_picks_keep_every_column(stored):
    picks = read_picks(stored / "shots/picks.csv")
    assert [*zip(picks.shot, picks.station, picks.phase, picks.file, picks.trace, strict=True)] == [
        ("west", f"V{number + 1}", "first", "west.sgy", number) for number in range(3)
    ]
    distances = np.linalg.norm(picks.receiver - picks.source, axis=1)
    assert picks.time == pytest.approx(distances / 5800, abs=0.02)
    assert picks.sigma == pytest.approx(0.005, abs=0.001)


def test_an_image_shows_the_plan_s_moho(stored):
    image = Image.read(stored / "earthquakes/images/ccp.nc")
    peaks = np.nanmax(np.nan_to_num(image.values["amplitude"]), axis=(0, 1))
    assert image.grid.z[np.argmax(peaks * (image.grid.z > 20e3))] == pytest.approx(40e3, abs=1e3)


def test_an_upload_and_its_profile_open(stored):
    profile = load_profile(stored / "shots/field/profiles/sgr.toml")
    (record,) = read_upload(stored / "shots/field/uploads/1/2001.upload").records()
    assert profile.channels[0].frequency_hz == 2
    assert record.intact
    assert record.counts.size == 60 * 125


def test_a_flow_keeps_every_value(stored):
    written = flat(tomllib.loads((stored / "flow.toml").read_text(encoding="utf-8")))
    read = flat(load_flow(stored / "flow.toml").model_dump())
    files = {"/shots", "/overlay/tomogram"}
    assert [key for key in written.keys() - files if read[key] != written[key]] == []


def test_a_stretch_from_a_node_and_its_profile_open():
    """The node stood on a table that shook at 20 Hz, by 0.1 mm/s."""
    profile = load_profile(STORED / "0.2/node/node.toml")
    upload = read_upload(STORED / "0.2/node/1.upload")
    (record,) = upload.records()
    assert record.intact
    assert record.counts.shape == (3, 1250)
    amplitude = np.sqrt(2) * record.counts.std(axis=1) / abs(profile.response().at(20))
    assert amplitude == pytest.approx(1e-4, rel=0.03)
    assert upload.clock_at(record.start_ns).since_fix_s == 100


def test_an_uploads_reference_clock_and_a_profiles_limits_open():
    upload = read_upload(STORED / "0.2/reference/1.upload")
    assert (upload.reference.name, upload.reference.uncertainty_ns) == ("nmea+pps", 1_150_000)
    assert upload.records()[0].intact
    limits = load_profile(STORED / "0.2/reference/limits.toml").limits
    assert (limits.distortion_percent, limits.crosstalk_db, limits.drift_ppm) == (0.2, -40, None)


def test_an_upload_through_a_driver_and_its_capture_open(shotpoint):
    """The ASCII logger stood on a table that shook at 20 Hz, by 0.1 mm/s."""
    upload = read_upload(STORED / "0.2/driver/1.upload")
    (record,) = upload.records()
    sensitivity = abs(parse_profile(upload.origin.profile).response().at(20))
    assert np.sqrt(2) * record.counts.std() / sensitivity == pytest.approx(1e-4, rel=0.03)
    decoded = shotpoint("recorder", "decode", STORED / "0.2/driver/bench.capture", "--json").json
    assert upload.origin.raw.hex() in "".join(entry["data"] for entry in decoded["entries"])
