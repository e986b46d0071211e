"""The Kapuskasing reconstruction against what Boland (1989) says of the survey."""

from collections import Counter
from importlib.resources import files

import numpy as np
import pytest

import acquisition
from processing.errors import InputError


@pytest.fixture(scope="module")
def plan():
    return acquisition.load_plan("kapuskasing-1984")


def test_sixty_recorders_cover_five_lines_and_two_fans(plan):
    assert "reconstruction" in plan.description
    assert len(plan.lines) == 5
    assert all(359e3 <= line.length <= 450e3 for line in plan.lines.values())
    assert {len(deployment.placements) for deployment in plan.deployments} == {60}
    visits = Counter(p.station for deployment in plan.deployments for p in deployment.placements)
    assert visits == Counter(station.name for station in plan.stations)
    lines = {station.name: station.line for station in plan.stations}
    occupied = {d.number: lines[d.placements[0].station] for d in plan.deployments}
    assert Counter(shot.line == occupied[shot.deployment] for shot in plan.shots) == {
        True: 18,
        False: 2,
    }


def test_the_crust_is_thickest_under_the_uplift(plan):
    west, uplift, east = plan.earth.moho(np.array([[0, 0], [110e3, 0], [360e3, 0]]))
    assert (west, uplift) == pytest.approx((48e3, 53e3), abs=200)
    assert east < 45e3


@pytest.mark.parametrize(
    ("span", "message"), [("[180, 0]", "rising pair"), ("[900, 950]", "no station")]
)
def test_a_span_that_holds_nothing_is_refused(tmp_path, span, message):
    text = (files("acquisition") / "scenarios/kapuskasing-1984.toml").read_text()
    (tmp_path / "plan.toml").write_text(text.replace("[-5, 180]", span, 1))
    with pytest.raises(InputError, match=message):
        acquisition.load_plan(tmp_path / "plan.toml")
