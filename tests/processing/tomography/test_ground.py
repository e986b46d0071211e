"""Which ground a layout gets: recognised, given, or asked for."""

from dataclasses import replace

import numpy as np
import pytest

from processing.errors import InputError
from processing.tomography import Settings, invert
from processing.tomography.layout import Layout
from processing.tomography.scatter import uncertainty_from_scatter
from tests.processing.tomography import layouts
from tests.processing.tomography.layouts import Survey, draw, shoot

pytestmark = pytest.mark.filterwarnings("ignore:.*no uncertainty")


def points(x, z, y=0.0):
    return np.column_stack(np.broadcast_arrays(np.atleast_1d(x), y, z)).astype(float)


def picks_of(shots, stations):
    return shoot(Survey(shots, stations), np.random.default_rng(0))[0]


DOWN = np.arange(4.0, 41, 2)
VSP = picks_of(points(np.arange(5, 60, 10), -100), points(20, DOWN - 100))
SLANTING = picks_of(points([-40, -20, -5], 0), points(DOWN, 0.8 * DOWN))


@pytest.mark.parametrize("kind", layouts.UNDERGROUND + layouts.SURFACE)
def test_sensors_are_as_deep_as_they_were_laid(kind):
    for seed in range(8):
        survey, picks, *_ = draw(kind, seed)
        layout = Layout.of(picks, Settings())
        assert layouts.ground_is_right(kind, survey, picks, layout), seed
        assert layout.ndim == (3 if "3d" in kind.__name__ else 2)


def test_the_map_and_the_order_of_picks_make_no_difference():
    picks = draw(layouts.deviated_well, 0)[1]
    turn, corner = np.array([[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]), (5e5, 5.1e6, 0)
    moved = replace(
        picks, source=picks.source @ turn + corner, receiver=picks.receiver @ turn + corner
    )
    order = np.random.default_rng(0).permutation(len(picks))
    depths = Layout.of(moved.select(order), Settings()).depths
    assert depths == pytest.approx(Layout.of(picks, Settings()).depths[order], abs=1e-4)


@pytest.mark.parametrize(
    "stations",
    [points(33, 50), points([33, 33.1], [40, 50]), points(np.arange(10, 90, 3), 30)],
    ids=["one geophone", "two", "a tunnel"],
)
def test_stations_under_a_line_of_shots_make_no_pit(stations):
    layout = Layout.of(picks_of(points(np.arange(0, 101, 10), 0), stations), Settings())
    assert not layout.ground.at(np.arange(100.0)[:, np.newaxis]).any()


@pytest.mark.parametrize(
    ("picks", "question"),
    [
        (SLANTING, "station 0 to station 18 descend at 39 degrees"),
        (picks_of(points(15, 30), points(0, DOWN)), "on the ground, or buried"),
        (
            picks_of(points([5, 31, 55], [0, -30, 0]), points(np.arange(0, 60, 2), 0)),
            "shot 1 stands",
        ),
    ],
)
def test_a_layout_with_two_meanings_is_asked_about(picks, question):
    with pytest.raises(InputError, match=f"{question}.*--ground"):
        invert(picks)
    for answer in ("none", "stations", 30):
        assert Layout.of(picks, Settings(ground=answer)).ground.reason == "as asked"


def test_the_answer_decides_between_a_slope_and_a_well():
    slope, well = (invert(SLANTING, Settings(ground=g, iterations=0)) for g in ("stations", 0))
    assert np.isnan(slope.model.velocity_at(30, 15))
    assert np.isfinite(well.model.velocity_at(30, 15))
    assert (slope.ground["buried_stations"], well.ground["buried_stations"]) == (0, 19)


def test_a_table_may_be_rows_a_file_or_a_map(tmp_path):
    (tmp_path / "named.csv").write_text("X (m);Elevation (m)\n-500;100\n20;100\n520;200\n")
    (tmp_path / "bare.txt").write_text("-500 100\n20 100\n520 200\n")
    x, y = np.indices((41, 21)).reshape(2, -1) * 2.0 - [[10], [20]]
    rows = [(-500, 100), (20, 100), (520, 200)]
    hillside = np.column_stack([x, y, 100 + 0.2 * (x - 20).clip(min=0) + 0.3 * y])
    for ground in (rows, tmp_path / "named.csv", str(tmp_path / "bare.txt"), hillside):
        layout = Layout.of(VSP, Settings(ground=ground))
        assert layout.ground.at(np.array([[10.0], [50]])) == pytest.approx([-100, -106], abs=0.1)


def test_a_ground_far_above_the_wells_costs_no_nodes():
    picks = picks_of(points(0, DOWN + 2000), points(20, DOWN + 2000))
    model = invert(picks, Settings(ground=0, iterations=0)).model
    assert model.z[0] > 1990
    assert np.isfinite(model.velocity).all()


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"ground": -100}, "shot 0, at an elevation of 100 m, stands 200 m above"),
        ({"ground": [(1000, 100), (2000, 100)]}, "does not reach over the survey"),
        ({"ground": [(0, 100), (60, 100)], "dimensions": 3}, "needs y_m"),
        ({"ground": [1, 2, 3]}, "rows of"),
        ({"ground": np.nan}, "an elevation in metres"),
    ],
)
def test_a_ground_that_cannot_be_right_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        invert(VSP, Settings(**choice))


@pytest.mark.parametrize("kind", layouts.UNDERGROUND)
def test_the_noise_is_found_in_any_layout(kind):
    drawn = [draw(kind, seed)[1:3] for seed in range(5)]
    found = [uncertainty_from_scatter(picks, False, True) / noise for picks, noise in drawn]
    assert 0.9 < np.median(found) < 1.6


def test_times_rounded_to_whole_samples_are_not_taken_for_exact():
    picks = picks_of(points([0, 100], 0), points(np.arange(1, 100, 0.5), 0))
    rounded = replace(picks, time=np.round(picks.offsets / 4000, 3))
    assert uncertainty_from_scatter(rounded, False) == pytest.approx(2e-3 / np.sqrt(12))
