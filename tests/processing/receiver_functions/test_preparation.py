"""Reading, selecting and rotating, mostly through ``rf compute``."""

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from processing.errors import InputError, InputWarning
from processing.formats.tables import read_table
from processing.receiver_functions import (
    Conventions,
    Ray,
    Settings,
    compute,
    read_functions,
    read_recordings,
)


def computed(paths, conventions=None, **settings):
    return compute(read_recordings(paths, conventions=conventions), Settings(**settings))


def rewrite(path, change=None, **headers):
    trace = SACTrace.read(str(path))
    trace.data = change(trace.data.copy()) if change else trace.data
    for key, value in headers.items():
        setattr(trace, key, value)
    trace.write(str(path))


@pytest.mark.parametrize("axes", [(0, 90), (213, 303), (100, 10)])
@pytest.mark.parametrize("frame", ["zrt", "lqt", "psv"])
def test_any_horizontals_with_any_starts_give_the_exact_answer(synthetic, tmp_path, axes, frame):
    result = computed(synthetic.write_event(tmp_path, axes=axes), frame=frame, surface_vs=3600)
    exact = synthetic.functions(synthetic.crust(), [Ray(synthetic.station, 60, 6e-5)], frame=frame)
    assert np.abs(result.radial.at(exact.lags) - exact.data).max() < 0.012
    assert np.abs(result.transverse.data).max() < 0.005
    assert result.sensors["ONE"].surface_vs == pytest.approx(3600, rel=0.03)


def test_a_vertical_that_points_down_or_gives_its_dip_is_understood(synthetic, tmp_path):
    paths = synthetic.write_event(tmp_path)
    expected = computed(paths).radial.data
    rewrite(paths[0], cmpinc=-90)
    np.testing.assert_allclose(computed(paths).radial.data, expected, atol=1e-4)
    rewrite(paths[0], np.negative, cmpinc=180)
    np.testing.assert_allclose(computed(paths).radial.data, expected, atol=1e-4)


@pytest.mark.parametrize("turn", [35, -120, 180])
def test_a_turned_sensor_is_found_and_turned_back(synthetic, tmp_path, turn):
    for day in range(1, 5):
        synthetic.write_event(tmp_path, 80 * day, day, turn=turn)
    with pytest.warns(InputWarning, match="--reorient"):
        sensor = computed([tmp_path]).sensors["ONE"]
    assert abs((sensor.misorientation - turn + 180) % 360 - 180) < 1
    mended = computed([tmp_path], reorient=True)
    assert np.abs(mended.transverse.data).max() < 0.02  # a degree of direct P, and noise
    assert (mended.radial.at([5.2]) > 0.1).all()


@pytest.mark.parametrize(
    ("value", "header", "said"),
    [(0.06, "user0", "s/km"), (6.6717, "user1", "s/deg"), (382.26, "user4", "s/rad")],
)
def test_slowness_in_any_unit_and_header(synthetic, tmp_path, value, header, said):
    archive = read_recordings(synthetic.write_event(tmp_path, **{"user0": None, header: value}))
    assert archive.recordings[0].ray.slowness == pytest.approx(6e-5, rel=1e-4)
    assert archive.conventions[f"slowness is {header}, in {said}"] == 1


@pytest.mark.parametrize(
    ("headers", "question", "answer"),
    [
        ({"user1": 5.0}, "--slowness-header", Conventions(slowness="user0")),
        ({"a": None, "t1": 50.0, "t2": 90.0}, "--onset t1", Conventions(onset="t1")),
        ({"gcarc": 60.0, "o": -520.0}, "--onset a or --onset taup", Conventions(onset="a")),
    ],
)
def test_ambiguous_headers_get_a_question(synthetic, tmp_path, headers, question, answer):
    paths = synthetic.write_event(tmp_path, **headers)
    with pytest.raises(InputError, match=question):
        read_recordings(paths)
    (recording,) = read_recordings(paths, conventions=answer).recordings
    assert (recording.channels[0].start, recording.ray.slowness) == pytest.approx((-50, 6e-5))


def test_poor_records_are_left_out_each_with_its_reason(synthetic, tmp_path, shotpoint):
    raw, out = tmp_path / "raw", tmp_path / "out"
    raw.mkdir()
    synthetic.write_event(raw, day=1)
    synthetic.write_event(raw, day=2, noise=5)
    synthetic.write_event(raw, day=3, gcarc=12.0)
    synthetic.write_event(raw, day=4, mag=4.2)
    synthetic.write_event(raw, day=5)[0].unlink()
    synthetic.write_event(raw, day=6)[2].unlink()
    for day, change in enumerate(
        [
            np.zeros_like,
            lambda data: np.where(np.arange(len(data)) == 600, np.nan, data).astype("f4"),
            lambda data: data[:550],
            lambda data: np.minimum(data, 60),
        ],
        start=7,
    ):
        rewrite(synthetic.write_event(raw, day=day)[1], change)
    result = shotpoint("rf", "compute", raw, "--out", out, "--json").json
    assert result["receiver_functions"] == 1
    assert sorted(result["reasons"]) == [
        "a horizontal is missing, or two point the same way", "clipped", "dead", "distance", "gap",
        "magnitude", "no vertical component", "noisy", "too short",
    ]  # fmt: skip
    assert len(read_table(out / "rejected.csv", ["reason"])) == 9
    nothing = shotpoint("rf", "compute", *raw.glob("3.*"), "--out", tmp_path / "none")
    assert nothing.status == 2
    assert "12.0 degrees is outside 30-100" in nothing.stderr
    assert not (tmp_path / "none").exists()


def test_files_put_p_at_zero_read_back_and_are_never_mixed(synthetic, tmp_path, shotpoint):
    first = synthetic.write_event(tmp_path, kstnm="../$x$")
    second, out = synthetic.write_event(tmp_path, 65, day=2, kstnm="../$x$"), tmp_path / "out"
    assert shotpoint("rf", "compute", *first, *second, "--out", out, "--gauss", 1.5).status == 0
    (trace,) = obspy.read(min(out.glob("*.R.sac")))
    assert trace.stats.sac.b + trace.data.argmax() * trace.stats.delta == pytest.approx(0, abs=1e-4)
    np.testing.assert_allclose(
        read_functions([out]).data, computed(first + second, gauss=1.5).radial.data, atol=1e-6
    )
    again = [
        "rf",
        "compute",
        *first,
        *second,
        "--out",
        out,
        "--method",
        "simultaneous",
        "--frame",
        "psv",
    ]
    assert "--force" in shotpoint(*again).stderr
    (out / "mine.R.sac.txt").write_text("kept")
    assert shotpoint(*again, "--force").status == 0
    joint = read_functions([out])
    assert (joint.counts.tolist(), joint.frame, joint.gauss) == ([2], "psv", 2.5)
    assert joint.back_azimuth == pytest.approx(62.5)
    assert (out / "mine.R.sac.txt").exists()


def test_an_absurd_sample_interval_is_explained(synthetic, tmp_path, shotpoint):
    raw = synthetic.write_event(tmp_path, delta=400.0, b=0.0)
    assert "too coarse" in shotpoint("rf", "compute", *raw, "--out", tmp_path / "out").stderr
    trace = SACTrace(data=np.ones(100, "f4"), delta=1e9, b=-10, user0=0.06, kcmpnm="RFR")
    trace.write(str(tmp_path / "odd.sac"))
    assert "odd.sac: delta is 1e+09" in shotpoint("rf", "hk", tmp_path / "odd.sac").stderr


def test_pb01_runs_from_its_three_files(field_data, tmp_path, shotpoint):
    files = sorted((field_data / "rf_pb01_chile").glob("example_*"))
    result = shotpoint("rf", "compute", *files, "--out", tmp_path, "--json").json
    assert result["receiver_functions"] >= 7
    assert result["receiver_functions"] + result["rejected"] == 13
    (station,) = result["stations"]
    assert station["station"] == "CX.PB01"
    assert abs(station["misorientation_deg"]) < 10
    mean = read_functions([tmp_path])
    assert abs(mean.lags[mean.data.mean(axis=0).argmax()]) <= 0.2
    lacking = shotpoint("rf", "compute", *files[:2], "--out", tmp_path / "other")
    assert (lacking.status, "StationXML" in lacking.stderr) == (2, True)


@pytest.mark.parametrize("name", ["example_events.xml", "example_inventory.xml"])
def test_truncated_xml_is_refused_in_plain_words(field_data, tmp_path, shotpoint, name):
    folder = field_data / "rf_pb01_chile"
    (tmp_path / name).write_bytes((folder / name).read_bytes()[:2000])
    others = [path for path in folder.glob("example_*") if path.name != name]
    refusal = shotpoint("rf", "compute", tmp_path / name, *others, "--out", tmp_path / "out")
    assert (refusal.status, f"{name}: damaged (" in refusal.stderr) == (2, True)
    assert "BufferedReader" not in refusal.stderr


def test_miniseed_in_pieces_gives_the_arrivals_that_rf_stored(field_data, tmp_path):
    folder = field_data / "rf_oplo_netherlands"
    for number, trace in enumerate(obspy.read(folder / "waveforms.mseed")):
        cut = trace.stats.starttime + 60
        trace.slice(None, cut).write(tmp_path / f"{number}a", "MSEED")
        trace.slice(cut + trace.stats.delta).write(tmp_path / f"{number}b", "MSEED")
    recordings = read_recordings([tmp_path, *folder.glob("*.xml")]).recordings
    table = read_table(folder / "arrivals.csv", ["p_onset"])
    rays = sorted((recording.ray for recording in recordings), key=lambda ray: ray.onset)
    assert {len(channel.data) for r in recordings for channel in r.channels} == {8001}
    assert [ray.back_azimuth for ray in rays] == pytest.approx(
        table.numbers("back_azimuth_deg"), abs=0.3
    )
    assert [111195 * ray.slowness for ray in rays] == pytest.approx(
        table.numbers("slowness_s_per_deg"), abs=0.03
    )


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ("rf_q20a_colorado/raw", {"depth is evdp, in m", "P is at header t0"}),
        (
            "rf_mmpy_yukon",
            {"depth is evdp, in km", "P is at header a", "slowness is user0, in s/km"},
        ),
        ("rf_deconvolution_references/uln*", {"slowness is user2, in s/km"}),
    ],
)
def test_the_conventions_of_real_sets_are_recognised(field_data, files, said):
    archive = read_recordings(field_data.glob(files))
    assert said <= set(archive.conventions)
    assert not archive.rejections
    assert (compute(archive).radial.at([0.0]) > 0.1).all()


@pytest.mark.parametrize(
    "options",
    [
        ["--gauss", 0],
        ["--window-s", 5, 2],
        ["--onset", "q"],
        ["--band-hz", 2, 1],
        ["--band-hz", 6, 0],
        ["--bin-deg", 0],
    ],
)
def test_bad_options_are_refused(synthetic, tmp_path, shotpoint, options):
    outcome = shotpoint(
        "rf", "compute", *synthetic.write_event(tmp_path), "--out", tmp_path / "o", *options
    )
    assert (outcome.status, outcome.stderr.count("Error:")) == (2, 1)
