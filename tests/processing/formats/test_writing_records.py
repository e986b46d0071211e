import string
from dataclasses import fields, replace
from fractions import Fraction

import numpy as np
import obspy
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st
from obspy.core.inventory import Response
from obspy.io.stationxml.core import validate_stationxml

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers, write_mseed, write_segy, write_stationxml
from processing.formats.convert import convert_gathers
from processing.formats.seed import seed_codes
from processing.formats.segy.writing import write_stack
from processing.gather import Gather

GATHER = Gather(
    np.random.default_rng(0).normal(size=(4, 720)),
    Fraction(120),
    source=[499_000.25, 5_000_000, -300.5],
    receivers=[[498_000, 5e6, -290], *[[500_000, 5e6, -310.125]] * 3],
    start=-5.0,
    shot="Lac Écho | 7!",
    stations=["AB001", "XY002", "XY002", "XY002"],
    components=["Z", "Z", "N", "E"],
    live=[True, True, False, True],
    clock_corrections=[np.nan, 0.0, -0.0123456, 0.2],
    shot_time=718_000_000_123_456_000,
    units="m/s",
    history=("clock drift removed", "resampled [120/s]; 100%"),
    source_depth=12.5,
    sensor_frequency=4.5,
    padding=[[0, 0], [0.5, 0], [0, 0], [0.25, 1]],
)
EBCDIC = ("cp037", "cp273", "cp424", "cp500", "cp875", "cp1026", "cp1140")
FIRST_SAMPLE = obspy.UTCDateTime("1992-10-02T04:26:35.123456")


def test_everything_survives_segy(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    (back,) = read_gathers(tmp_path / "a.sgy")
    for name in {field.name for field in fields(Gather)} - {"file"}:
        np.testing.assert_array_equal(getattr(back, name), getattr(GATHER, name), name)


@pytest.mark.filterwarnings("ignore:.*no wave could cross")
@pytest.mark.filterwarnings("ignore:.*before the shot")
@given(
    rate=st.fractions(31, 100_000, max_denominator=50),
    start=st.floats(-3000, 3000),
    shots=st.lists(st.text(max_size=12), min_size=1, max_size=3),
)
def test_any_rate_start_and_names_survive_segy(tmp_path_factory, rate, start, shots):
    path = tmp_path_factory.getbasetemp() / "any.sgy"
    write_segy(path, [replace(GATHER, sample_rate=rate, start=start, shot=name) for name in shots])
    back = [(g.shot, g.sample_rate, g.start, g.shot_time) for g in read_gathers(path)]
    assert back == [(name, rate, start, GATHER.shot_time) for name in shots]


def test_what_is_read_writes_the_same_bytes(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    write_segy(tmp_path / "b.sgy", read_gathers(tmp_path / "a.sgy"))
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "b.sgy").read_bytes()


def test_segyio_reads_our_segy(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], GATHER.data)
        assert file.samples[:2] == pytest.approx([-5000, -4991.667])
        assert file.attributes(segyio.su.offset)[:].tolist() == [-1000, 1000, 1000, 1000]
        assert file.attributes(segyio.su.trid)[:].tolist() == [1, 1, 2, 1]
        assert file.header[0][segyio.su.sx] / -file.header[0][segyio.su.scalco] == 499_000.25
    assert np.fromfile(tmp_path / "a.sgy", ">f8", 1, offset=3272) == 1e6 / 120


def test_obspy_recognises_our_segy_unprompted(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    stream = obspy.read(tmp_path / "a.sgy")
    np.testing.assert_array_equal([trace.data for trace in stream], GATHER.data)
    assert stream[0].stats.starttime == FIRST_SAMPLE.replace(microsecond=0)


@given(shot=st.text(max_size=40), step=st.text(max_size=40))
def test_the_text_header_reads_alike_in_every_code_page(tmp_path_factory, shot, step):
    gather = replace(GATHER, shot=shot, history=(step, string.punctuation))
    path = tmp_path_factory.getbasetemp() / "text.sgy"
    for write in (lambda: write_stack(path, gather, 1), lambda: write_segy(path, gather)):
        write()
        (text,) = {path.read_bytes()[:3200].decode(page) for page in EBCDIC}
        assert text.isascii()
    assert next(read_gathers(path)).history == gather.history


@pytest.mark.parametrize("encoding", ["EBCDIC", "ASCII"])
@pytest.mark.filterwarnings("ignore:The end header mark.*END EBCDIC")
def test_obspy_writes_our_segy_back_whole(tmp_path, encoding):
    write_segy(tmp_path / "a.sgy", GATHER)
    stream = obspy.read(tmp_path / "a.sgy")
    assert stream.stats.textual_file_header.startswith(b"C 1 SHOTPOINT SEG-Y")
    stream.write(tmp_path / "b.sgy", "SEGY", textual_header_encoding=encoding)
    (back,) = read_gathers(tmp_path / "b.sgy")
    for name in {field.name for field in fields(Gather)} - {"file"}:
        np.testing.assert_array_equal(getattr(back, name), getattr(GATHER, name), name)


def test_our_segy_is_known_to_be_cut_even_between_gathers(tmp_path):
    write_segy(path := tmp_path / "a.sgy", [GATHER, GATHER])
    path.write_bytes(path.read_bytes()[: 1800 + path.stat().st_size // 2])
    with pytest.warns(InputWarning, match=f"promises {2 * len(GATHER)} traces.*truncated"):
        assert [len(gather) for gather in read_gathers(path)] == [len(GATHER)]


@pytest.mark.filterwarnings("ignore:.*the traces' own 16666 is used")
def test_a_rate_that_another_program_changed_is_believed(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    obspy.read(tmp_path / "a.sgy").decimate(2, no_filter=True).write(tmp_path / "b.sgy", "SEGY")
    (back,) = read_gathers(tmp_path / "b.sgy")
    assert back.sample_rate == 60
    np.testing.assert_array_equal(back.data, GATHER.data[:, ::2])


def test_a_buried_shot_has_the_ground_s_elevation_and_its_own_depth(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        header = file.header[0]
        assert [header[byte] / -header[69] for byte in (45, 49)] == [313, 12.5]


@pytest.mark.parametrize(
    ("table", "ground", "depth"),
    [
        ("file,source_depth_m\na.sgy,20", 313, 20),
        ("file,source_elev_m,source_depth_m\na.sgy,400,20", 400, 20),
        ("x_m,elev_m\n498000,350\n500000,350", 350, 12.5),
    ],
)
def test_a_geometry_keeps_ground_and_depth_apart(tmp_path, typed, table, ground, depth):
    write_segy(tmp_path / "a.sgy", GATHER)
    (back,) = read_gathers(tmp_path / "a.sgy", geometry=typed(table))
    assert (back.source_depth, -back.source[2]) == (depth, ground - depth)


def test_a_delay_that_another_program_changed_is_believed(tmp_path):
    write_segy(tmp_path / "a.sgy", GATHER)
    with segyio.open(tmp_path / "a.sgy", "r+", ignore_geometry=True) as file:
        for header in file.header:
            header[segyio.su.delrt] = -4000
    assert next(read_gathers(tmp_path / "a.sgy")).start == -4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sample_rate": 20}, "sample interval.*50,000"),
        ({"stations": "x" * 23}, "longer than the header's 22"),
        ({"source": [np.nan, 0, 0]}, "not a finite number"),
    ],
)
def test_what_segy_cannot_hold_is_refused_and_leaves_no_file(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        convert_gathers([replace(GATHER, **change)], tmp_path / "a.sgy")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("samples", [40_000, 70_000])
def test_long_traces_are_written_with_a_warning_of_who_cannot_read_them(tmp_path, samples):
    gather = replace(GATHER, data=np.resize(GATHER.data, (4, samples)), sample_rate=1000)
    with pytest.warns(InputWarning, match=f"115-116.* is {samples:,}.*ObsPy.*miniSEED"):
        write_segy(tmp_path / "a.sgy", gather)
    np.testing.assert_array_equal(next(read_gathers(tmp_path / "a.sgy")).data, gather.data)
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], gather.data)
    with pytest.raises(InputError, match=f"115-116.* is {samples:,}.*miniSEED"):
        convert_gathers([gather], tmp_path / "a.su")


def test_unlike_gathers_cannot_share_a_file(tmp_path):
    with pytest.raises(InputError, match="a file for each shot"):
        write_segy(tmp_path / "a.sgy", [GATHER, replace(GATHER, sample_rate=125)])


def test_su_opens_in_obspy_and_admits_its_rounding(tmp_path):
    with pytest.warns(InputWarning, match="8333 microseconds"):
        convert_gathers([GATHER], tmp_path / "a.su")
    np.testing.assert_array_equal(obspy.read(tmp_path / "a.su", "SU")[3].data, GATHER.data[3])
    assert next(read_gathers(tmp_path / "a.su")).offsets == pytest.approx(GATHER.offsets)


@pytest.mark.filterwarnings("ignore:Sample spacing read from SAC")
def test_sac_keeps_the_shot_as_its_origin(tmp_path):
    files = convert_gathers([replace(GATHER, shot="7")], tmp_path / "a.sac")
    assert abs(obspy.read(files[3])[0].stats.starttime - FIRST_SAMPLE) < 2e-6
    (back,) = read_gathers(files[3])
    assert (back.shot, back.stations, back.components, back.sample_rate) == ("7", "XY002", "E", 120)
    assert (back.start, back.offsets[0]) == pytest.approx((-5, 999.75))
    assert back.shot_time == pytest.approx(GATHER.shot_time, abs=1000)


def test_miniseed_and_stationxml_describe_the_same_channels(tmp_path):
    response = Response.from_paz([0j, 0j], [-4 + 4j, -4 - 4j], 1e9, output_units="COUNTS")
    write_mseed(tmp_path / "a.mseed", GATHER)
    for name in ("a.xml", "b.xml"):
        write_stationxml(tmp_path / name, GATHER, crs="EPSG:32617", response=response)
    assert validate_stationxml(str(tmp_path / "a.xml"))[0]
    assert (tmp_path / "a.xml").read_bytes() == (tmp_path / "b.xml").read_bytes()
    stream, inventory = obspy.read(tmp_path / "a.mseed"), obspy.read_inventory(tmp_path / "a.xml")
    assert [trace.id for trace in stream] == ["XX.AB001..EHZ", "XX.XY002..EHZ", "XX.XY002..EHE"]
    assert (stream[2].stats.starttime, stream[2].stats.sampling_rate) == (FIRST_SAMPLE, 120)
    np.testing.assert_array_equal(stream[2].data, GATHER.data[3])
    east = inventory.get_channel_metadata(stream[2].id, stream[2].stats.endtime)
    # Easting 500 km is the zone's central meridian.
    assert [east[key] for key in ("longitude", "elevation", "azimuth")] == pytest.approx(
        [-81, 310.125, 90]
    )
    assert inventory.get_response(stream[0].id, FIRST_SAMPLE).get_paz().poles == [-4 + 4j, -4 - 4j]


@pytest.mark.parametrize(
    ("rate", "sensor", "code", "description"),
    [
        (120, 2.0, "EHZ", "Seismometer, 2 Hz"),
        (500, 5.0, "DPZ", "Geophone, 5 Hz"),
        (100, 1 / 120, "HHZ", "Seismometer, 0.00833333 Hz"),
        (40, 1.0, "SHZ", "Seismometer, 1 Hz"),
        (4000, None, "GPZ", "Geophone, natural frequency not recorded"),
        (20_000, 40.0, "JPZ", "Geophone, 40 Hz"),
    ],
)
def test_stationxml_has_what_archives_require(tmp_path, rate, sensor, code, description):
    gather = replace(GATHER, sample_rate=rate, sensor_frequency=sensor)
    given = Response.from_paz([0j, 0j], [-4 + 4j, -4 - 4j], 1e9, output_units="COUNTS")
    write_stationxml(tmp_path / "a.xml", gather, crs="EPSG:32617", response=given)
    assert validate_stationxml(str(tmp_path / "a.xml"))[0]
    channel = obspy.read_inventory(tmp_path / "a.xml")[0][0][0]
    last = channel.response.response_stages[-1]
    assert (channel.code, channel.sensor.description) == (code, description)
    assert last.decimation_input_sample_rate / last.decimation_factor == rate
    written, meant = (
        response.get_evalresp_response_for_frequencies([0.5, 3.0, 15.0])
        for response in (channel.response, given)
    )
    assert written == pytest.approx(meant)
    assert len(given.response_stages) == 1


def test_a_long_station_name_is_never_cut_in_silence(tmp_path):
    gather = replace(GATHER, stations=["north-101", "south-101", "south-101", "south-101"], start=0)
    with pytest.raises(InputError, match="'north-101' needs a code"):
        write_mseed(tmp_path / "a.mseed", gather)
    with pytest.warns(InputWarning) as told:
        convert_gathers([gather], tmp_path / "b.mseed")
    assert any("north-101 is TH101 and south-101 is S0001" in str(each.message) for each in told)
    assert obspy.read(tmp_path / "b.mseed")[0].stats.station == "TH101"


@given(st.lists(st.text("aAB1-é", max_size=7)), st.lists(st.text("aAB1", max_size=3)))
def test_station_codes_are_distinct_and_never_change(first, later):
    given = seed_codes(first)
    codes = seed_codes(later, given)
    assert codes.items() >= given.items()
    assert len(set(codes.values())) == len({*first, *later})
    assert all(0 < len(code) <= 5 and code.isalnum() for code in codes.values())


def test_an_unknown_coordinate_system_is_explained(tmp_path):
    with pytest.raises(InputError, match="such as EPSG"):
        convert_gathers([GATHER], tmp_path / "a.mseed", crs="Sudbury")
    assert not list(tmp_path.iterdir())
