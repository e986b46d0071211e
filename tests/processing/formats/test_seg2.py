import contextlib
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers
from processing.formats.records import exact_rate, on_one_axis


@pytest.mark.parametrize("order", "<>")
def test_keywords_in_both_byte_orders(seg2, order):
    clock = {"ACQUISITION_DATE": "02/Oct/1992", "ACQUISITION_TIME": "04:26:40.25"}
    (gather,) = read_gathers(seg2(order=order, UNITS="FEET", DELAY="-0,002", **clock))
    np.testing.assert_array_equal(gather.data, np.eye(4, 8))
    assert gather.offsets == pytest.approx(0.3048 * np.array([1, 3, 5, 7]))
    assert (gather.start, gather.shot_time) == (-0.002, 718_000_000_250_000_000)


@pytest.mark.parametrize(
    ("interval", "rate"),
    [
        ("0.000020833", 48_000),
        ("0.008333", 120),
        ("0.016667", 60),
        ("0.00002", 50_000),
        ("0.0003", Fraction(10_000, 3)),
        ("0.001024", Fraction(10**6, 1024)),
    ],
)
def test_a_rounded_interval_gives_the_rate_that_was_meant(interval, rate):
    assert exact_rate(interval) == rate


def test_a_trace_between_samples_is_interpolated():
    def pulse(time):
        return np.exp(-(((time - 0.5) / 0.05) ** 2))

    times = np.arange(100) / 100
    data, *_ = on_one_axis("f", [pulse(times), pulse(times + 0.024)], np.array([0, 0.024]), 100)
    assert data[1] == pytest.approx(data[0], abs=1e-4)


def test_flat_and_broken_traces_are_dead(seg2):
    (gather,) = read_gathers(seg2(np.array([[0, 1], [3, 3], [np.nan, 1]])))
    assert gather.live.tolist() == [True, False, False]
    assert np.isfinite(gather.data).all()


@pytest.mark.parametrize(
    ("burst", "start", "doubt"), [(110, -0.1, "traces show"), (0, 0.1, "is not recorded")]
)
def test_a_positive_delay_is_reversed_only_if_the_samples_say_so(seg2, burst, start, doubt):
    path = seg2(np.eye(4, 300, burst), DELAY=0.1)
    with pytest.warns(InputWarning, match=f"{doubt}.*--start-ms"):
        assert next(read_gathers(path)).start == start
    assert next(read_gathers(path, start=0.25)).start == 0.25


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::processing.errors.InputWarning")
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(seg2, segy, data):
    path = data.draw(st.sampled_from([seg2(DELAY=0.03), segy([{81: ("i", n)} for n in range(3)])]))
    raw = bytearray(path.read_bytes())
    places = st.integers(3200 * (path.suffix == ".sgy"), len(raw) - 1)
    for place, byte in data.draw(st.dictionaries(places, st.integers(0, 255), max_size=30)).items():
        raw[place] = byte
    path.write_bytes(raw)
    with contextlib.suppress(InputError):
        for gather in read_gathers(path):
            assert np.isfinite(gather.data).all() and np.isfinite(gather.offsets).all()
