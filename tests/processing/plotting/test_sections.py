from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection

from processing.errors import InputError
from processing.gather import Gather
from processing.picks import Picks
from processing.plotting.sections import plot_section
from processing.traces.picked import picked_rows

X = np.array([-30e3, -20e3, 10e3, 20e3, 30e3])
TIMES = 1 + np.abs(X) / 5000


def spiked(rate=100):
    """One spike a trace, 1 s after a wave at 5 km/s, fading as 1 / offset."""
    data = np.zeros((len(X), 15 * rate))
    data[np.arange(len(X)), np.round(rate * (TIMES + 5)).astype(int)] = 1e4 / np.abs(X)
    return Gather(data, rate, [0, 0, 0], np.outer(X, [0.6, 0.8, 0]), start=-5, shot="$7$", file="a")


GATHER = spiked()
PICKS = Picks("99", "1", GATHER.source, GATHER.receivers, TIMES)


def drawn(gather=GATHER, **options):
    return plot_section(gather, **options).axes[0]


def peaks(axes):
    """Each wiggle's baseline, its greatest swing, and the height of that."""
    wiggles = next(c for c in axes.collections if isinstance(c, LineCollection)).get_segments()
    return np.array([[w[0, 0], np.ptp(w[:, 0]), w[np.argmax(w[:, 0]), 1]] for w in wiggles]).T


@pytest.mark.parametrize("rate", [100, 5000])
def test_reduction_flattens_a_wave_of_that_speed_with_its_picks(rate):
    axes = drawn(
        spiked(rate), reduction=5000, picks=PICKS, predicted=replace(PICKS, time=TIMES + 1)
    )
    x, swing, height = peaks(axes)
    assert x == pytest.approx(X / 1000)
    assert (swing, height) == (pytest.approx([10] * 5), pytest.approx([1] * 5))
    curve, marks = axes.lines
    assert marks.get_xydata() == pytest.approx(np.column_stack([x, height]))
    assert curve.get_ydata() == pytest.approx([2] * 5)
    assert "5 km/s" in axes.get_ylabel() and not axes.yaxis_inverted()
    assert max(len(wiggle) for wiggle in axes.collections[1].get_segments()) < 3000


def test_unreduced_time_runs_downward():
    axes = drawn(window=(0, 9))
    assert (axes.get_ylim(), peaks(axes)[2]) == ((9, 0), pytest.approx(TIMES))


def test_true_amplitudes_keep_their_proportions_until_spreading_is_undone():
    assert peaks(drawn(amplitude="true", gain=0.5))[1] == pytest.approx(1e5 / np.abs(X))
    assert peaks(drawn(amplitude="true", spreading=1))[1] == pytest.approx([10] * 5)


def test_variable_area_fills_the_positive_swings_exactly():
    gather = Gather([[0, 1, -1, 0, 0]], 1, [0, 0, 0], [1, 0, 0])
    fill = next(c for c in drawn(gather).collections if isinstance(c, PolyCollection))
    x, y = fill.get_paths()[0].vertices.T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(0.75)


def test_an_image_puts_each_spike_in_its_strip_and_leaves_gaps_blank():
    axes = drawn(style="image", reduction=5000, window=(0, 4))
    image = axes.images[0].get_array()
    assert image[:, ::2].argmax(axis=0) == pytest.approx([250] * 5, abs=1)
    assert image.mask[:, 1::2].all()


def test_a_fan_across_north_stays_in_one_piece():
    angles = np.radians([350, 355, 0, 5, 10])
    fan = replace(GATHER, receivers=1e4 * np.column_stack([np.sin(angles), np.cos(angles), 0 * X]))
    assert peaks(drawn(fan, by="azimuth"))[0] == pytest.approx([350, 355, 360, 365, 370])


def test_dead_traces_are_blank_and_traces_without_positions_stand_in_order():
    axes = drawn(replace(GATHER, receivers=[0, 0, 0], live=[True, False, True, True, False]))
    assert (axes.get_xlabel(), peaks(axes)[0].tolist()) == ("Trace", [0, 2, 3])


def test_later_phases_are_named_on_their_curves_if_they_are_in_view():
    later = [replace(PICKS, phase=name, time=TIMES + lag) for name, lag in (("PmP", 1), ("Sg", 9))]
    (name,) = drawn(reduction=5000, window=(0, 4), predicted=Picks.concatenate(later)).texts
    assert (name.get_text(), name.get_position()[1]) == ("PmP", pytest.approx(2))


def test_a_name_is_not_mathematics():
    assert drawn().get_title("left") == r"Shot \$7\$"


@pytest.mark.parametrize(
    ("changes", "rows"),
    [
        ({}, [0, 1, 2, 3, 4]),
        ({"source": [5e3, 0, 0]}, [-1] * 5),
        ({"receiver": np.outer(X, [0.8, -0.6, 0])}, [-1] * 5),
        ({"file": r"C:\data\a", "trace": [4, 3, 2, 1, 9]}, [4, 3, 2, 1, -1]),
        ({"file": "b", "shot": ["$7$", "$7$", "8", "8", "8"]}, [0, 1, -1, -1, -1]),
        ({"shot": ["$7$", "$7$", "8", "8", "8"]}, [0, 1, -1, -1, -1]),
    ],
)
def test_picks_find_their_traces_by_file_or_by_place(changes, rows):
    assert picked_rows(GATHER, replace(PICKS, **changes)).tolist() == rows


@pytest.mark.parametrize(
    "options",
    [
        {"window": (20, 30)},
        {"window": (2, 1)},
        {"reduction": -1},
        {"gain": 0},
        {"by": "colour"},
        {"style": "dots"},
    ],
)
def test_bad_options_are_explained(options):
    with pytest.raises(InputError, match=r"give|choose"):
        drawn(**options)
