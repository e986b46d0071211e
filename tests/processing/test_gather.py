from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from processing.errors import InputError
from processing.gather import Gather

GATHER = Gather(
    np.arange(12).reshape(3, 4),
    Fraction(120),
    source=[10, 20, -5],
    receivers=[[13, 24, 0], [10, 19, 0], [4, 12, 90]],
    start=-5.0,
    components=["Z", "N", "E"],
    shot_time=10**18 + 123_456_000,
)


def test_offsets_are_horizontal_and_azimuths_run_clockwise_from_north():
    assert GATHER.offsets == pytest.approx([5, 1, 10])
    assert GATHER.signed_offsets == pytest.approx([5, -1, -10])
    assert np.degrees(GATHER.azimuths) == pytest.approx([36.8699, 180, 216.8699])


def test_times_count_from_the_shot():
    assert GATHER.times == pytest.approx(-5 + np.arange(4) / 120)


def test_a_selection_remembers_where_each_trace_came_from():
    chosen = GATHER.select([2, 0]).select([True, False])
    assert (chosen.traces, chosen.stations, chosen.components) == ([2], ["3"], ["E"])
    assert chosen.data.tolist() == [[8, 9, 10, 11]]


def test_an_empty_selection_is_an_empty_gather():
    assert GATHER.select([]).data.shape == (0, 4)


def test_steps_leave_the_original_alone():
    doubled = GATHER.with_data(2 * GATHER.data, "doubled")
    assert (doubled.history, GATHER.history) == (("doubled",), ())
    with pytest.raises(ValueError, match="read-only"):
        GATHER.data[0, 0] = 1


def test_a_clock_is_unchecked_until_said_otherwise():
    assert np.isnan(GATHER.clock_corrections).all()


def test_obspy_gets_the_time_of_the_first_sample():
    stats = GATHER.to_obspy()[1].stats
    assert str(stats.starttime) == "2001-09-09T01:46:35.123456Z"
    assert (stats.station, stats.channel, stats.sampling_rate) == ("2", "N", 120)


@pytest.mark.parametrize(
    "wrong",
    [{"data": [1, 2]}, {"sample_rate": 0}, {"receivers": [[0, 0]]}, {"stations": ["a", "b"]}],
)
def test_a_wrong_field_is_named(wrong):
    with pytest.raises(InputError, match=f"Gather.{next(iter(wrong))}"):
        replace(GATHER, **wrong)
