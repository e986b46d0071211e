"""Field files, against ObsPy, segyio and the figures that came with them."""

import csv
import warnings

import numpy as np
import obspy
import pytest
import segyio

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def doubts(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        list(read_gathers(path, **options))
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("name", "format", "start"),
    [
        ("formats/obspy/ld0042_file_00018.sgy_first_trace", "SEGY", 0),
        ("formats/obspy/example.y_first_trace", "SEGY", 0),
        ("formats/obspy/1.sgy_first_trace", "SEGY", -0.1),
        ("formats/obspy/00001034.sgy_first_trace", "SEGY", 0),
        ("formats/obspy/planes.segy_first_trace", "SEGY", 0),
        ("formats/obspy/1.su_first_trace", "SU", -0.1),
        ("formats/obspy/20180307_031245000.0.seg2", "SEG2", -0.01),
        ("formats/obspy/20130107_103041000.CET.3c.cont.0.seg2", "SEG2", 0),
        ("formats/real_gather.sgy", "SEGY", 0),
        ("formats/daqlink_30m.sg2", "SEG2", -0.8),
        ("formats/sac/TA.O23A.big.BHZ", "SAC", 502.445),
        ("formats/sac/TA.O23A.little.BHZ", "SAC", 502.445),
        ("shots_fontaines_salees/Rec_00008.seg2", "SEG2", -0.2),
        ("shots_refrapy_rollalong/10.dat", "SEG2", 0),
        ("shots_scp_line12_segy/80_extracted.sgy", "SEGY", -0.01),
    ],
)
def test_samples_agree_with_obspy(field_data, name, format, start):
    (gather,) = read_gathers(field_data / name)
    stream = obspy.read(field_data / name, format)
    np.testing.assert_array_equal(gather.data, [trace.data for trace in stream])
    assert (gather.sample_rate, gather.start) == (stream[0].stats.sampling_rate, start)


def test_every_encoding_of_f3_agrees_with_segyio(field_data):
    paths = sorted((field_data / "formats/segyio").glob("*.sgy"))
    assert len(paths) == 9
    for path in paths:
        gathers = list(read_gathers(path))
        with segyio.open(path, endian="little" if "lsb" in path.name else "big") as file:
            np.testing.assert_array_equal(np.vstack([g.data for g in gathers]), file.trace.raw[:])
            assert 1000 * gathers[-1].times == pytest.approx(file.samples)


def test_miniseed_gives_a_gather_for_each_event(field_data):
    path = field_data / "rf_pb01_chile/example_data.mseed"
    gathers, stream = list(read_gathers(path)), obspy.read(path)
    assert [sorted(gather.components) for gather in gathers] == [["E", "N", "Z"]] * 13
    np.testing.assert_array_equal(gathers[5].data[0], stream[gathers[5].traces[0]].data)


@pytest.mark.parametrize("folder", ["fontaines_salees", "refrapy_rollalong", "scp_line12_segy"])
def test_geometry_and_time_zero_agree_with_the_supplied_picks(field_data, typed, folder):
    folder = field_data / f"shots_{folder}"
    geometry = sorted(folder.glob("*.geo"))
    geometry += [typed("file,shot\nRec_00023.seg2,21")] * bool(geometry)
    with (folder / "picks_by_trace.csv").open() as file:
        rows = list(csv.DictReader(file))
    names = {row["file"] for row in rows}
    gathers = {name: next(read_gathers(folder / name, geometry=geometry)) for name in names}
    for row in rows:
        gather = gathers[row["file"]]
        assert gather.source[0] == float(row["source_x_m"])
        assert gather.receivers[int(row["trace"]), 0] == float(row["receiver_x_m"])
        assert abs(float(row["t_shot_s"]) - float(row["t_first_sample_s"]) - gather.start) < 2e-6


def test_misleading_headers_are_pointed_out(field_data):
    folder = field_data / "shots_fontaines_salees"
    tables = {"geometry": sorted(folder.glob("*.geo")), "start": -0.2}
    assert "station numbers" in doubts(folder / "Rec_00001.seg2")
    assert "before the shot" in doubts(folder / "Rec_00001.seg2")
    wrong = {path.name: doubts(path, **tables) for path in folder.glob("*.seg2")}
    assert "x = 40.09 m is louder" in wrong.pop("Rec_00023.seg2")
    assert not any(wrong.values())
    assert "GPS fixes" in doubts(field_data / "formats/daqlink_30m.sg2")
    assert "another unit" in doubts(field_data / "formats/real_gather.sgy")


def test_sound_headers_raise_no_doubt(field_data):
    paths = [*field_data.glob("shots_refrapy*/*.dat"), *field_data.glob("shots_scp*/*.sgy")]
    assert [doubts(path) for path in paths] == [""] * 11


def test_a_passcal_trace_has_the_range_that_its_header_states(field_data):
    (gather,) = read_gathers(field_data / "nodal_formats/03.334.12.09.00.0362.1")
    assert (gather.data.shape, gather.sample_rate) == ((1, 247_698), 100)
    assert (gather.data.min(), gather.data.max()) == (-416_512, 396_817)


def test_a_node_s_slices_are_joined_with_its_vertical_up(field_data):
    path = field_data / "nodal_formats/1111.0.0.fcnt"
    (gather,), stream = read_gathers(path), obspy.read(path, "RG16").merge()
    for component, sign, channel in (("Z", -1, "GP2"), ("N", 1, "GP3"), ("E", 1, "GP4")):
        (row,) = gather.data[gather.components == component]
        np.testing.assert_array_equal(row, sign * stream.select(channel=channel)[0].data)
    assert np.datetime64(gather.shot_time, "ns") == np.datetime64("2019-07-04T16:00:00.33")
    assert gather.receivers[0] == pytest.approx([327_519.7, 3_773_952.7, 0])


@pytest.mark.parametrize(
    ("pattern", "message"), [("*.segd", "is SEG-D.*export it"), ("*.TRD", r"\(Texan\) TRD.*PH5")]
)
def test_formats_that_are_not_read_are_named_by_their_contents(
    field_data, tmp_path, pattern, message
):
    (path,) = (field_data / "nodal_formats").glob(pattern)
    (tmp_path / "1.dat").write_bytes(path.read_bytes())
    for given in (tmp_path / "1.dat", tmp_path):
        with pytest.raises(InputError, match=message):
            read_gathers(given)
    assert f"{path.name}: left out" in doubts(path.parent)


def test_a_reversed_delay_is_found_without_knowing_the_instrument(field_data, tmp_path):
    raw = (field_data / "shots_fontaines_salees/Rec_00018.seg2").read_bytes()
    (tmp_path / "other.seg2").write_bytes(raw.replace(b"INSTRUMENT", b"XXXXXXXXXX"))
    assert "the traces show" in doubts(tmp_path / "other.seg2")
    assert next(read_gathers(tmp_path / "other.seg2")).start == -0.2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/sac/TA.O23A.big.BHZ", "need 24,632 bytes"),
        ("formats/daqlink_30m.sg2", "trace 48 of 48"),
        ("wideangle_goc_obs30/ew0210_o30.segy", "trace 916 "),
        ("nodal_formats/03.334.12.09.00.0362.1", r"trace 1 \(247,698 samples"),
        ("nodal_formats/1111.0.0.fcnt", "truncated"),
    ],
)
def test_a_truncated_copy_is_explained(field_data, tmp_path, name, message):
    (tmp_path / "cut").write_bytes((field_data / name).read_bytes()[:-100])
    with pytest.raises(InputError, match=message):
        list(read_gathers(tmp_path / "cut"))
