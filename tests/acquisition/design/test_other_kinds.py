"""The faults of cabled lines and of arrays, each confirmed by a simulation that suffers it."""

from datetime import UTC, datetime

import numpy as np
import pytest

import acquisition
from acquisition.design import change_plan, check_plan, write_check
from acquisition.field.reading import read_field
from acquisition.merging.restoring import restore
from processing import receiver_functions as rf
from processing.formats import read_picks
from processing.tomography import Settings, invert

ROAD = """
kind = "cabled"
line = { stations = 100, interval_m = 50, road_km = [[0.5, 0.5], [0.5, 5.5]] }
spread = { shot_every = 10, channels = 81 }
picks = { sigma_ms = 1 }
grid = { volume_km = [[0, 1], [0, 6], [-0.1, 0.9]], spacing_m = 100, truth_spacing_m = 100 }
earth = { vp_km_s = 4, gradient_per_s = 2 }
"""
ARRAY = """
kind = "earthquakes"
stations = [
  { name = "WEST", latitude = 45.0, longitude = -78.5 },
  { name = "EAST", latitude = 45.0, longitude = -77.9 },
]
earthquakes = [
  { time = 2005-03-21T12:23:54Z, latitude = -24.9, longitude = -63.5, depth_km = 579, magnitude = 6.9 },
  { time = 2005-06-14T17:10:12Z, latitude = 51.2, longitude = 179.3, depth_km = 17, magnitude = 6.8 },
]
earth = { layers = [{ vp_km_s = 6.4, vp_vs = 1.75 }, { vp_km_s = 8.1, vp_vs = 1.8 }], moho_km = 40 }
"""  # noqa: E501


@pytest.fixture
def tried(tmp_path):
    """The faults of a plan with some changes, once it has been simulated in ``field/``."""

    def attempt(text, changes):
        (tmp_path / "start.toml").write_text(text, "utf-8")
        plan = change_plan(tmp_path / "start.toml", changes)
        acquisition.simulate(plan, tmp_path)
        return {finding.kind: finding for finding in check_plan(plan).faults}

    return attempt


@pytest.mark.parametrize(("channels", "silent"), [(81, 0), (5, 50)])
def test_gaps_between_spreads(tried, tmp_path, channels, silent):
    faults = tried(ROAD, {"spread.channels": channels})
    picks = read_picks(tmp_path / "field/picks.csv")
    assert 100 - len({*picks.shot, *picks.station}) == silent
    assert faults["gaps"].problem.startswith(f"{silent} of") if silent else not faults


@pytest.mark.parametrize(("channels", "short"), [(41, True), (199, False)])
def test_a_spread_too_short_for_the_target(tried, tmp_path, channels, short):
    faults = tried(ROAD, {"spread.channels": channels, "target.depth_km": 0.5})
    model = invert(read_picks(tmp_path / "field/picks.csv"), Settings(spacing=50)).model
    assert set(faults) == ({"too_shallow"} if short else set())
    assert (model.z[model.covered.any(axis=0)].max() < 500) == short


@pytest.mark.parametrize(
    ("kind", "changes", "heard"),
    [
        (None, {}, {"WEST", "EAST"}),
        (None, {"instrument": "prs4"}, {"WEST", "EAST"}),
        (
            "too_few_earthquakes",
            {"stations.EAST.start": datetime(2006, 1, 1, tzinfo=UTC)},
            {"WEST"},
        ),
        ("no_trigger", {"instrument": "prs4", "earthquakes.*.magnitude": 4}, set()),
        ("too_weak", {"earthquakes.*.magnitude": 4, "sites.background": 0.9}, None),
    ],
)
def test_stations_that_hear_nothing(tried, tmp_path, kind, changes, heard):
    """Noise alone now and then passes for a weak P wave, so who hears one is left open."""
    faults = tried(ARRAY, changes)
    assert set(faults) == {kind} - {None}
    archive = restore(tmp_path / "field", read_field(tmp_path / "field"))
    functions = rf.compute(archive, rf.Settings(min_magnitude=0, min_fit=0)).radial
    unnamed = {name for name in ("WEST", "EAST") if not kind or name not in faults[kind].problem}
    assert set(np.unique(functions.stations)) == unnamed
    assert heard in (None, unnamed)


def test_the_page_of_another_kind_has_no_sheets(tmp_path):
    write_check(tmp_path, check_plan("red-lake"))
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"report.html", "summary.json"}
