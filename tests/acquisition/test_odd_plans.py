"""Plans whose parts do not suit each other."""

import warnings

import numpy as np
import pytest

from acquisition import load_plan, simulate
from acquisition.design import check_plan
from acquisition.design.losses import bring_home
from acquisition.design.timetable import Timetable
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import timing_errors
from hil import read_upload
from processing.errors import InputWarning

SHOTS = """shots = [
    { name = "w", at_km = 0, source = "hammer", blows = 1 },
    { name = "e", at_km = 0.06, source = "hammer", blows = 1 },
]"""
QUAKE = """earthquakes = [
    { time = 2027-07-24T03:00:00Z, latitude = -25, longitude = -63, depth_km = 579, magnitude = 7 },
]"""
PLAN = """
version = 2
crs = "EPSG:32612"
{keys}
fleet = {{ node = 8 }}

[[lines]]
name = "A"
start = {{ x_m = 400_000, y_m = 4_760_000 }}
end = {{ x_m = 400_060, y_m = 4_760_000 }}
stations = 8

[[deployments]]
start = 2027-07-22T04:00:00Z
first_shot = 2027-07-23T12:00:00Z
retrieve = 2027-07-25T18:00:00Z
shot_interval_min = 600

[earth]
layers = [
    {{ name = "soil", thickness_km = {soil}, vp_km_s = 0.6 }},
    {{ name = "bedrock", base_km = 0.2, vp_km_s = 3.0 }},
]
"""


@pytest.fixture
def write(tmp_path):
    def write(*keys, soil=0.005):
        (path := tmp_path / "meadow.toml").write_text(PLAN.format(keys="\n".join(keys), soil=soil))
        return path

    return write


@pytest.mark.filterwarnings("ignore:.*no mantle")
@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ((SHOTS, "crust_vp_km_s = 6.1"), "crust_vp_km_s: .* no earthquakes"),
        ((SHOTS, "target.tolerance_m = 1"), "tolerance_m: .* no horizon"),
        ((SHOTS, "record.sample_rate_hz = 20_000"), "sample_rate_hz: .* interpolated"),
        ((SHOTS.replace("blows = 1", 'site = "wet"'),), "site: .* only a charge"),
        ((QUAKE, 'target.horizon = "bedrock"'), "horizon: .* no shots"),
        ((QUAKE, "trigger.ratio = 3"), "trigger: .* has a trigger"),
        ((QUAKE,), "no mantle"),
    ],
)
def test_a_key_that_gains_nothing_draws_a_warning(write, keys, words):
    with pytest.warns(InputWarning, match=words):
        load_plan(write(*keys))


@pytest.mark.parametrize("soil", [0.015, 0.04])
def test_a_check_finds_a_horizon_whose_crossover_is_off_the_line(write, soil):
    crossover = 2000 * soil * np.sqrt((3.0 + 0.6) / (3.0 - 0.6))
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        path = write(
            SHOTS.replace("hammer", "weight-drop"), 'target.horizon = "bedrock"', soil=soil
        )
        kinds = {finding.kind for finding in check_plan(path).faults}
    assert ("too_shallow" in kinds) == (crossover > 60)


def test_scores_and_fast_mode_see_the_holdovers_that_the_merge_sees(write, tmp_path):
    record = "record = { sample_rate_hz = 20_000, end_s = 0.05 }"  # which tolerates only 50 us
    with pytest.warns(InputWarning):
        plan = load_plan(write(SHOTS, record, "sites.under_trees = 1", 'ground.method = "rays"'))
        simulate(plan, tmp_path / "run")
        run = Run(tmp_path / "run")
        assert run.plan.name == "meadow"
    errors = np.array(
        [[timing_errors(run, shot, p) for p in run.notes.placements] for shot in run.notes.shots]
    )
    doubted = np.isnan(errors[..., 0])
    forecast = [own.problem == "badly timed" for _, own in bring_home(plan, Timetable.of(plan))]
    assert 0 < doubted.sum() < doubted.size
    assert np.array_equal(forecast, doubted)
    uploads = [read_upload(run.harvests[p].path) for p in run.notes.placements]
    logged = [[u.clock_at(shot.time).correction_s for u in uploads] for shot in run.notes.shots]
    assert (errors @ (1, -1))[~doubted] == pytest.approx(np.array(logged)[~doubted], abs=1e-12)
