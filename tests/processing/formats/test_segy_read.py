import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers

# Four samples seldom reach the shot.
pytestmark = pytest.mark.filterwarnings("ignore:.*the record ends .* before the shot")

PLACED = {81: ("i", 5)}


def shorts(byte, *values):
    return {byte + 2 * index: ("h", value) for index, value in enumerate(values)}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("code", "size", "signed"),
    [
        (2, 4, 1),
        (3, 2, 1),
        (7, 3, 1),
        (8, 1, 1),
        (9, 8, 1),
        (10, 4, 0),
        (11, 2, 0),
        (12, 8, 0),
        (15, 3, 0),
        (16, 1, 0),
    ],
)
def test_every_integer_format_in_both_byte_orders(segy, order, code, size, signed):
    top = 2 ** (8 * size - 1)
    values = [0, 1, -2, -top] if signed else [0, 1, 2, top]
    ends = "big" if order == ">" else "little"
    raw = b"".join(value.to_bytes(size, ends, signed=bool(signed)) for value in values)
    (gather,) = read_gathers(segy([PLACED], raw, order=order, code=code))
    assert gather.data.tolist() == [values]


@pytest.mark.parametrize(
    ("code", "words", "values"),
    [
        (1, "C276A000 41100000 00000000 3F800000", [-118.625, 1, 0, 1 / 32]),
        (4, "00000003 00018003 00020001 00000000", [3, -1.5, 0.25, 0]),
    ],
)
def test_ibm_and_fixed_point_words(segy, code, words, values):
    (gather,) = read_gathers(segy([PLACED], bytes.fromhex(words), code=code))
    assert gather.data.tolist() == [values]


def test_scalars_feet_and_the_depth_of_the_shot(segy):
    header = {41: ("i", 3), 45: ("i", 2), 49: ("i", 1), **shorts(69, 10, -100)}
    header |= {73: ("i", 1000), 81: ("i", 2000), 85: ("i", -500)}
    (gather,) = read_gathers(segy([header], binary={55: ("h", 2)}))
    assert gather.source / 0.3048 == pytest.approx([10, 0, -10])
    assert gather.receivers[0] / 0.3048 == pytest.approx([20, -5, -30])


def test_arc_seconds_become_metres(segy):
    """A second of latitude is 30.87 m at 45 degrees, and UTM shrinks its meridian by 0.9996."""
    place = {73: ("i", -81 * 3600), 77: ("i", 45 * 3600), 81: ("i", -81 * 3600), 89: ("h", 2)}
    (gather,) = read_gathers(segy([{**place, 85: ("i", 45 * 3600 + 1)}]))
    assert gather.offsets == pytest.approx(30.870 * 0.9996, abs=0.002)


def test_an_instrument_type_is_no_time_scalar(segy):
    path = segy([{**PLACED, 109: ("h", 100), 215: ("h", 16)}], binary={301: ("B", 1)})
    assert next(read_gathers(path, dialect="usgs")).start == 0.1
    with pytest.warns(InputWarning, match="215-216 hold 16.*check the dialect"):
        assert next(read_gathers(path)).start == 0.1


def test_the_standard_time_scalar_is_applied(segy):
    path = segy([{**PLACED, 109: ("h", -125), 215: ("h", -10)}], binary={301: ("B", 1)})
    assert next(read_gathers(path)).start == pytest.approx(-0.0125)


CLOCKS = {
    **PLACED,
    **shorts(157, 1992, 366, 23, 59, 58),
    181: ("i", 250_000),
    **shorts(187, 1993, 1, 0, 0, 3),
    197: ("i", 500_000),
    217: ("h", 12),
}


def test_usgs_times_keep_their_microseconds_across_a_new_year(segy):
    (gather,) = read_gathers(segy([CLOCKS]), dialect="usgs")
    assert gather.start == -5.25
    assert np.datetime64(gather.shot_time, "ns") == np.datetime64("1993-01-01T00:00:03.5")
    assert np.isnan(gather.clock_corrections).all()


def test_lithoprobe_clock_corrections_move_each_trace_and_are_recorded(segy):
    path = segy([CLOCKS, {**CLOCKS, 81: ("i", 9), 217: ("h", 14), 229: ("4s", b"A102")}])
    (gather,) = read_gathers(path, dialect="lithoprobe")
    assert gather.start == pytest.approx(-5.238)
    assert gather.data.tolist() == [[0, 1, 2, 3, 0, 0], [0, 0, 0, 1, 2, 3]]
    assert gather.clock_corrections == pytest.approx([0.012, 0.014])
    assert gather.stations[1] == "A102"


def test_a_passcal_trace_has_no_file_header_and_long_fields(segy):
    header = {**PLACED, 115: ("H", 32767), 229: ("i", 40_000), 117: ("H", 1), 201: ("i", 100_000)}
    header |= {181: ("6s", b"SUD01 "), 195: ("4s", b"EPN"), 205: ("h", 1)}
    path = segy([header], np.arange(40_000, dtype=">i4").tobytes(), binary=False)
    (gather,) = read_gathers(path, dialect="passcal")
    assert (gather.sample_rate, gather.stations, gather.components) == (10, ["SUD01"], ["N"])
    assert gather.data[0, -1] == 39_999


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("size", [2, 4])
def test_a_dated_passcal_trace_is_recognised_under_any_name(segy, order, size):
    header = {**PLACED, **shorts(157, 1998, 32, 1, 2, 3), 207: ("h", 40), 225: ("H", 7362)}
    header |= {205: ("h", size == 4), 229: ("i", 4)}
    samples = np.arange(4, dtype=f"{order}i{size}").tobytes()
    path = segy([header], samples, binary=False, order=order, name="01.02.03.7362.1")
    (gather,) = read_gathers(path.parent)
    assert (gather.data.tolist(), gather.stations) == ([[0, 1, 2, 3]], ["7362"])
    assert np.datetime64(gather.shot_time, "ns") == np.datetime64("1998-02-01T01:02:03.04")


def test_a_byte_map_moves_fields(segy, typed):
    path = segy([{181: ("f", 1.5), 185: ("i", 77), 189: ("h", -20)}])
    rows = "receiver_x,181,float32,1000\nstation,185,int32,\ndelay,189,int16,0.01"
    (gather,) = read_gathers(path, dialect=typed(f"Field,Byte,Type,Scale\n{rows}"), start=None)
    assert (gather.receivers[0, 0], gather.stations[0], gather.start) == (1500, "77", -0.2)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("reciever_x,181,int32", "line 2: no field.*nearest is receiver_x"),
        ("delay,239,int32", "within bytes 1 to 240"),
        ("delay,181,text4", "cannot be of type"),
    ],
)
def test_a_wrong_byte_map_is_explained(segy, typed, row, message):
    with pytest.raises(InputError, match=message):
        read_gathers(segy([PLACED]), dialect=typed(f"field,byte,type\n{row}"))


def test_8333_microseconds_means_120_samples_a_second(segy):
    path = segy([{**PLACED, 117: ("H", 8333)}], binary={17: ("H", 8333)})
    assert next(read_gathers(path)).sample_rate == 120


def test_revision_2_extensions(segy):
    binary = {301: ("B", 2), 73: ("d", 1e6 / 48_000), 17: ("H", 21), 307: ("i", 1)}
    path = segy([{81: ("i", 1)}], bytes(240) + np.arange(4, dtype=">f4").tobytes(), binary)
    (gather,) = read_gathers(path)
    assert (gather.sample_rate, gather.data.tolist()) == (Fraction(48_000), [[0, 1, 2, 3]])


def test_a_receiver_gather_is_read_by_reciprocity(segy):
    shots = [{9: ("i", n), 73: ("i", 10 * n), 81: ("i", 7)} for n in (1, 2, 3)]
    (gather,) = read_gathers(segy(shots))
    assert (gather.source[0], gather.receivers[:, 0].tolist()) == (7, [10, 20, 30])


def test_a_receiver_gather_names_its_stations_after_the_shots(segy):
    depths = {41: ("i", -900), 49: ("i", 6), **PLACED}
    shots = [{17: ("i", n), 73: ("i", x), **depths} for x, n in enumerate([71, 72, 72, 73])]
    (gather,) = read_gathers(segy(shots))
    assert gather.stations.tolist() == ["71", "72", "72-2", "73"]
    assert (gather.source[2], gather.receivers[0, 2], gather.source_depth) == (900, 6, 0)


def test_instruments_with_their_components_shot_by_shot_are_receiver_gathers(segy):
    traces = [
        {9: ("i", shot), 29: ("h", kind), 73: ("i", 2 * shot), 81: ("i", x)}
        for x in (3, 9)
        for shot in (1, 2, 3)
        for kind in (12, 13, 14)
    ]
    gathers = list(read_gathers(segy(traces)))
    assert [(gather.shot, gather.source[0]) for gather in gathers] == [("1", 3), ("2", 9)]
    assert gathers[1].receivers[gathers[1].components == "Z", 0].tolist() == [2, 4, 6]


def test_an_instrument_at_the_origin_is_known_by_its_offsets(segy):
    (gather,) = read_gathers(segy([{9: ("i", x), 37: ("i", -x), 73: ("i", x)} for x in (2, 4, 6)]))
    assert (gather.source[0], gather.offsets.tolist()) == (0, [2, 4, 6])


def test_offsets_stand_in_for_missing_positions(segy):
    with pytest.warns(InputWarning, match="offsets but no positions"):
        (gather,) = read_gathers(segy([{37: ("i", -4)}, {37: ("i", 6)}]))
    assert gather.signed_offsets.tolist() == [-4, 6]


@pytest.mark.parametrize(
    ("kept", "message"),
    [
        (1000, "within SEG-Y's 3,600"),
        (3600, "no traces"),
        (-6, "trace 3 .* lacks its last 6 bytes"),
    ],
)
@pytest.mark.parametrize("stale", [{}, {115: ("H", 9)}])
def test_a_truncated_file_names_what_is_missing(segy, kept, message, stale):
    path = segy([PLACED | stale] * 3)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=message):
        list(read_gathers(path))


def test_a_file_cut_between_traces_is_noticed(segy):
    with pytest.warns(InputWarning, match="promises 24 traces.*has 1"):
        list(read_gathers(segy([PLACED], binary={13: ("h", 24)})))


@pytest.mark.parametrize("promised", [0, 3])
@given(kept=st.integers(3 * 256, 9 * 256).filter(lambda kept: kept % 256))
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_a_file_cut_anywhere_gives_its_whole_gathers(segy, promised, kept):
    assume(promised or kept >= 3 * 256 + 240)  # or nothing shows the first gather to be whole
    traces = [{9: ("i", 11 + n // 3), 81: ("i", 1 + n % 3)} for n in range(9)]
    path = segy(traces, binary={13: ("h", promised)})
    path.write_bytes(path.read_bytes()[: 3600 + kept])
    with pytest.warns(InputWarning, match=f"trace {kept // 256 + 1} .* truncated.* whole gather"):
        gathers = list(read_gathers(path))
    assert [len(gather) for gather in gathers] == [3] * (kept // (3 * 256))
    assert gathers[-1].data.tolist() == [[0, 1, 2, 3]] * 3


def test_a_last_gather_shorter_than_promised_is_noticed(segy):
    traces = [{9: ("i", 1 + n // 3), 81: ("i", 1 + n % 3)} for n in range(8)]
    with pytest.warns(InputWarning, match="promises 3 traces.*has 2"):
        list(read_gathers(segy(traces, binary={13: ("h", 3)})))


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_absurd_sizes_take_no_memory(segy):
    claimed = segy([{115: ("H", 0)}], binary={301: ("B", 2), 69: ("i", 2**31 - 1)})
    years_apart = segy([CLOCKS, CLOCKS | {157: ("h", 2020)}], name="apart.sgy")

    def read():
        with pytest.raises(InputError, match="2,147,483,647 samples"):
            list(read_gathers(claimed))
        with pytest.raises(InputError, match="past the limit"):
            list(read_gathers(years_apart, dialect="usgs"))

    assert peak_bytes(read) < 2**20


def test_a_large_file_is_read_gather_by_gather(segy):
    headers = [{9: ("i", 1 + n // 4), 81: ("i", n)} for n in range(160)]
    path = segy(headers, count=20_000)
    shots = []
    peak = peak_bytes(lambda: shots.extend(gather.shot for gather in read_gathers(path)))
    assert shots == [str(n) for n in range(1, 41)]
    assert peak < path.stat().st_size / 4
