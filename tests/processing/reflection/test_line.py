"""Sorting a line: its store, its track and its bins."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.reflection.bins import Bins, smooth_track
from processing.reflection.line import collect
from processing.reflection.midpoints import OUTSIDE, Field, Midpoints, Moveout
from processing.reflection.store import TraceStore
from tests.processing.reflection.shapes import gather_of, roll_along, traces_at


@given(st.permutations(range(12)), st.lists(st.integers(0, 14), max_size=20))
def test_a_store_gives_back_any_rows_in_any_order(written, wanted):
    data = np.vstack([np.arange(36.0).reshape(12, 3) + 1, np.zeros((3, 3))])
    with TraceStore(3) as store:
        store.write(np.array(written), data[written])
        assert store.read(np.array(wanted, int)).tolist() == data[wanted].tolist()


@given(st.floats(-np.pi, np.pi), st.floats(0, 1000), st.floats(-300, 300))
def test_bins_tell_along_from_left_on_any_bearing(angle, along, left):
    forward, origin = np.array([np.cos(angle), np.sin(angle)]), np.array([5e5, 5.6e6])
    bins = Bins.along(np.array([origin, origin + 1000 * forward]), 12.5)
    point = origin + along * forward + left * forward[::-1] * [-1, 1]
    assert np.ravel(bins.locate(point[None])) == pytest.approx([along, left], abs=1e-4)


def test_a_track_follows_a_half_circle_of_shuffled_stations_and_not_its_wiggles():
    angle = np.random.default_rng(0).permutation(np.linspace(0, np.pi, 600))
    road = (10_000 + 200 * np.sin(40 * angle))[:, None] * np.column_stack(
        [np.cos(angle), np.sin(angle)]
    )
    bins = Bins.along(smooth_track(road, 800), 25)
    strays = np.abs(np.hypot(*bins.centres.T) - 10_000)
    assert strays[100:-100].max() < 50
    assert strays.max() < 200  # An end has stations on one side only, and follows them.
    assert bins.distances[-1] == pytest.approx(np.pi * 10_000, rel=0.01)


def test_a_straight_line_has_the_textbook_fold_and_narrow_bins_drop_far_midpoints():
    with collect(roll_along(lambda _, heard: np.ones((len(heard), 20)))) as line:
        bins = Bins.along(smooth_track(line.places, 150), 12.5)
        assert Midpoints.of(line, bins).by_bin.sizes[40:80].mean() == 25 / (2 * 2)
        beside = Bins(bins.centres - [0, 60], 12.5)
        assert (Midpoints.of(line, beside, width=130).numbers != OUTSIDE).all()
        assert Midpoints.of(line, beside).crosslines == pytest.approx(60)
        with pytest.raises(InputError, match="no midpoint"):
            Midpoints.of(line, beside, width=110)


def test_shots_are_put_on_one_time_axis_and_lose_their_unusable_traces():
    early = gather_of(traces_at([0.31] * 3), [0, 9, 18], start=-0.01, components=["Z", "N", "Z"])
    short = gather_of(traces_at([0.3] * 2, 200), [18, 27], live=[True, False])
    with collect([early, short]) as line:
        assert line.ends.tolist() == [[0, 2], [0, 3], [1, 3]]
        assert line.store.read(np.arange(3)) == pytest.approx(traces_at([0.3] * 3, 297), abs=0.01)
    with (
        pytest.raises(InputError, match="resample"),
        collect([early, replace(short, sample_rate=500)]),
    ):
        pass


def test_memory_goes_with_the_gather_and_the_section_and_not_with_the_line():
    data = np.ones((25, 2000), np.float32)

    def peak(passes):
        shots = (
            s for _ in range(passes) for s in roll_along(lambda _, k: data[: len(k)], every=10)
        )
        tracemalloc.start()
        with collect(shots) as line:
            line.rewrite(lambda gather: gather)
            midpoints = Midpoints.of(line, Bins.along(line.stations[[0, -1], :2], 12.5))
            midpoints.stack(Moveout(Field.constant(6000)))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(10) < 1.5 * peak(1)
