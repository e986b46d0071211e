"""The linear theory against closed forms, and optimised plans against their budgets."""

from datetime import timedelta

import numpy as np
import pytest

from acquisition import load_plan
from acquisition.design import (
    Budget,
    budget,
    change_plan,
    check_plan,
    optimise,
    optimising,
    write_plan,
)
from acquisition.design.budget import Spending
from acquisition.design.layers import Layers
from acquisition.design.linear import Estimator, Evidence, Rows
from acquisition.design.reach import PMP, Slice
from processing.errors import InputError

CRUST = [
    {"name": "crust", "base_km": 22, "vp_km_s": 6.0, "vp_base_km_s": 6.4},
    {"name": "mantle", "base_km": 50, "vp_km_s": 8.0, "vp_base_km_s": 8.2},
]


@pytest.fixture
def crowded(varied, monkeypatch):
    """A line of 110 km, both of whose shots are at one end."""
    monkeypatch.setattr(optimising, "_STEPS", 400)
    monkeypatch.setattr(budget, "_SITES_A_LINE", 5)
    line = {"lines.A.end": {"x_m": 110_000, "y_m": 0}, "shots.east.at_km": 3}
    return varied(line | {"earth.layers": CRUST, "target.moho": True})


def test_a_deeper_moho_delays_its_reflection_by_twice_the_vertical_slowness(crowded):
    under = Slice.under(crowded, "A")
    reach = under.reach(0, 0, under.span)
    layers = Layers.fit(under, [reach], shots=1)
    pmp, times = layers.times[reach][PMP], reach.times[PMP]
    lit = pmp.model.any(axis=1)
    # The parameters that lower the whole Moho by a metre.
    moho = layers.moho_at(np.linspace(*under.span, 50)).model
    lowered = np.linalg.lstsq(moho, np.ones(50))[0]
    horizontal = np.gradient(times[lit], reach.x[lit])
    expected = 2 * np.sqrt(6400.0**-2 - horizontal**2)
    assert lit.sum() > 20
    assert (pmp.model[lit] @ lowered)[1:-1] == pytest.approx(expected[1:-1], rel=0.2)


def test_foretold_errors_are_those_that_damped_least_squares_makes():
    random = np.random.default_rng(1)
    picks, target = (Rows(*random.normal(size=(2, rows, 4))) for rows in (30, 5))
    weights, start, late = random.uniform(1, 9, 30), random.normal(size=4), random.normal(size=30)
    earth, mixing = np.append(1, random.normal(size=3)), random.normal(0, 0.05, (30, 30))
    evidence = Evidence.of(picks, weights / 2, late, mixing @ mixing.T).weighed(2)
    errors, variances = Estimator(start).errors(evidence, target)

    times = picks.truth @ earth + late + random.normal(size=(4000, 30)) @ mixing.T
    design = np.vstack([np.sqrt(weights)[:, np.newaxis] * picks.model, np.eye(4)])
    data = np.hstack([np.sqrt(weights) * times, np.tile(start, (4000, 1))])
    made = (target.model @ np.linalg.lstsq(design, data.T)[0]).T - target.truth @ earth
    assert made.mean(axis=0) == pytest.approx(errors @ earth, abs=0.01)
    assert made.var(axis=0) == pytest.approx(variances, rel=0.08)


def test_deployments_of_one_span_at_a_time_keep_their_stations(crowded):
    (keys,) = budget.plan_keys(crowded).deployments
    times = {key: getattr(keys, key) for key in ("start", "first_shot", "retrieve")}
    later = {key: time + timedelta(days=5) for key, time in times.items()}
    spans = [times | {"span_km": [0, 55]}, later | {"span_km": [55, 110]}]
    plan = change_plan(
        crowded, {"deployments": spans, "shots.west.deployment": 1, "shots.east.deployment": 2}
    )
    best = optimise(plan)
    assert best.error_after < best.error_before
    assert best.plan.stations == plan.stations
    assert {shot.deployment for shot in best.plan.shots} == {1, 2}
    assert [len(each.placements) for each in best.plan.deployments] == [6, 6]


def test_shots_move_apart_within_the_plans_own_budget(crowded, shotpoint, tmp_path):
    write_plan(tmp_path / "old.toml", crowded)
    arguments = tmp_path / "old.toml", "--out", tmp_path / "new.toml", "--json"
    result = shotpoint("plan", "optimise", *arguments).json
    better = load_plan(tmp_path / "new.toml")
    assert result["expected_error_after_m"] < 0.7 * result["expected_error_before_m"]
    assert np.ptp([shot.x for shot in better.shots]) > 30e3
    assert result["spent"]["shots"] == len(better.shots)
    assert result["stations_by_line"] == {"A": len(better.stations)}
    spent, limits = vars(Spending.of(better)), vars(Spending.of(crowded))
    assert all(spent[key] <= limits[key] for key in limits if key != "shot_count")


def test_a_shallow_body_does_not_cost_the_depth_that_the_plan_must_reach(monkeypatch):
    monkeypatch.setattr(optimising, "_STEPS", 2000)
    noisy = change_plan("quickstart", {"sites.background": 0.6})  # Small charges then fall short.
    blind = change_plan(noisy, {"target.depth_km": None})
    careless = change_plan(optimise(blind).plan, {"target.depth_km": 2})
    assert [fault.kind for fault in check_plan(careless).faults] == ["too_shallow"]
    assert check_plan(optimise(noisy).plan).faults == ()


def test_only_permitted_sites_and_charges_are_used(crowded, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("Name;at_km;Charge;Site\npit;10;40;wet\nlake;70;500;lake\nhole;40;90;rock\n")
    best = optimise(
        crowded,
        "velocity",
        budget=Budget(explosives=300, shot_count=3, recorder_count=20, crew_days=2, sites=sites),
    )
    most = {"pit": 40, "lake": 500, "hole": 90}
    assert all(shot.charge <= most[shot.name] for shot in best.plan.shots)
    assert sum(shot.charge for shot in best.plan.shots) <= 300
    assert 12 < len(best.plan.stations) <= 20


def test_fewer_crew_days_mean_fewer_stations(crowded, tmp_path):
    (sites := tmp_path / "sites.csv").write_text("name,at_km,charge_kg\na,0,200\nb,110,200\n")
    days = Spending.of(crowded).crew_days
    best = optimise(crowded, budget=Budget(crew_days=0.93 * days, sites=sites))
    assert len(best.plan.stations) < 12
    assert Spending.of(best.plan).crew_days <= 0.93 * days
    with pytest.raises(InputError, match="crew-days"):
        optimise(crowded, budget=Budget(crew_days=0.1, sites=sites))
