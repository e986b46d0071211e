"""The linear theory against closed forms, and optimised plans against their budgets."""

import numpy as np
import pytest

from acquisition import load_plan
from acquisition.design import Budget, optimise, optimising, write_plan
from acquisition.design.budget import Spending
from acquisition.design.reach import Slice
from acquisition.design.resolution import Unknowns
from processing.errors import InputError

CRUST = [
    {"name": "crust", "base_km": 10, "vp_km_s": 6.0, "vp_base_km_s": 6.01},
    {"name": "mantle", "base_km": 50, "vp_km_s": 8.0, "vp_base_km_s": 8.2},
]


@pytest.fixture
def crowded(varied, monkeypatch):
    """A line of 80 km, both of whose shots are at one end."""
    monkeypatch.setattr(optimising, "_STEPS", 400)
    line = {"lines.A.end": {"x_m": 80_000, "y_m": 0}, "shots.east.at_km": 3}
    return varied(line | {"earth.layers": CRUST, "target.moho": True})


def test_derivatives_of_a_level_reflection(crowded):
    under = Slice.under(crowded, "A")
    unknowns, reach = Unknowns.under(under), under.reach(0, 0, under.span)
    pmp, path = unknowns.derivatives(reach)["PmP"], np.hypot(reach.x, 20e3)
    assert pmp[:, unknowns.moho].sum(axis=1) == pytest.approx(40e3 / 6005 / path, rel=0.03)
    assert pmp[:, : unknowns.moho.start].sum(axis=1) == pytest.approx(-path / 6005**2, rel=0.01)


def test_drawn_errors_have_the_posterior_variance(crowded):
    unknowns, random = Unknowns.under(Slice.under(crowded, "A")), np.random.default_rng(1)
    weighted = random.normal(0, 1e-3, (40, len(unknowns.prior)))
    errors = [unknowns.error(weighted, random.normal(size=40), random) for _ in range(300)]
    expected = np.diag(unknowns.posterior(weighted.T @ weighted))
    assert np.mean(np.var(errors, axis=0) / expected) == pytest.approx(1, abs=0.1)


def test_shots_move_apart_within_the_plans_own_budget(crowded, shotpoint, tmp_path):
    write_plan(tmp_path / "old.toml", crowded)
    arguments = tmp_path / "old.toml", "--out", tmp_path / "new.toml", "--json"
    result = shotpoint("plan", "optimise", *arguments).json
    better = load_plan(tmp_path / "new.toml")
    assert result["expected_error_after_m"] < 0.7 * result["expected_error_before_m"]
    assert np.ptp([shot.x for shot in better.shots]) > 30e3
    spent, limits = vars(Spending.of(better)), vars(Spending.of(crowded))
    assert all(spent[key] <= limits[key] for key in limits if key != "shots")


def test_only_permitted_sites_and_charges_are_used(crowded, tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("Name;at_km;Charge;Site\npit;10;40;wet\nlake;70;500;lake\nhole;40;90;rock\n")
    best = optimise(
        crowded, "velocity", Budget(explosives=300, shots=3, recorders=20, crew_days=2, sites=sites)
    )
    most = {"pit": 40, "lake": 500, "hole": 90}
    assert all(shot.charge <= most[shot.name] for shot in best.plan.shots)
    assert sum(shot.charge for shot in best.plan.shots) <= 300
    assert 12 < len(best.plan.stations) <= 20


def test_fewer_crew_days_mean_fewer_stations(crowded, tmp_path):
    (sites := tmp_path / "sites.csv").write_text("name,at_km,charge_kg\na,0,200\nb,80,200\n")
    days = Spending.of(crowded).crew_days
    best = optimise(crowded, budget=Budget(crew_days=0.93 * days, sites=sites))
    assert len(best.plan.stations) < 12
    assert Spending.of(best.plan).crew_days <= 0.93 * days
    with pytest.raises(InputError, match="crew-days"):
        optimise(crowded, budget=Budget(crew_days=0.1, sites=sites))
