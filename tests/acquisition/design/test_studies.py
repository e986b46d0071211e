"""Fast runs against a full one, and the statistics of many."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from acquisition.design import error_budget, write_plan
from acquisition.design.fast import FastModel
from acquisition.design.full import full_run, measure_run
from acquisition.design.losses import bring_home
from acquisition.design.measures import usable_offset
from acquisition.design.picker import CLARITIES, SCORES, Picker
from acquisition.design.statistics import Estimate, differences
from acquisition.design.switches import SOURCES, switch_off
from acquisition.design.timetable import Timetable
from acquisition.scoring.bodies import detected
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import compare
from acquisition.scoring.sections import read_sections
from acquisition.survey import FaultKind


def test_fast_runs_agree_with_a_full_one(quick_run):
    run = Run(quick_run)
    full, fast = measure_run(run), FastModel.of(run.plan).run(run.plan.seed)
    assert fast["usable_share"] == full["usable_share"]
    assert fast["picked_share"] == pytest.approx(full["picked_share"], abs=0.15)
    assert 0.5 < fast["timing_error_s"] / full["timing_error_s"] < 2
    assert 0.5 < fast["velocity_error_m_s"] / full["velocity_error_m_s"] < 2


@pytest.mark.filterwarnings("ignore:line A has no section")
def test_the_same_faults_strike_fast_and_full_runs(varied, tmp_path):
    plan = varied({f"faults.{kind}": 0.15 for kind in FaultKind.__args__})
    full_run(plan, tmp_path)
    found = compare(Run(tmp_path)).problem
    foretold = np.concatenate([t.problem for _, t in bring_home(plan, Timetable.of(plan))])
    assert len(set(foretold)) >= 3
    assert foretold.tolist() == np.where(found == "clipped", "", found).tolist()


def test_with_every_source_off_a_full_run_is_exact(varied, tmp_path):
    plan = switch_off(varied({"faults.power_loss": 0.5}), SOURCES)
    measures = full_run(plan, tmp_path, exact_picks=True)
    assert measures["usable_share"] == 1
    assert measures["timing_error_s"] < 1e-5
    assert np.nanmax(np.abs(compare(Run(tmp_path)).pick_error)) < 1e-5


def test_a_budget_finds_the_source_that_matters(varied, tmp_path):
    sources = error_budget(varied({"faults.unplugged_geophone": 0.4}), tmp_path, fast=True)[
        "sources"
    ]
    costs = {name: sources[name]["unpicked_share"]["mean"] for name in SOURCES}
    assert max(costs, key=costs.get) == "losses"
    assert sources["losses"]["usable_share"]["mean"] < -0.2
    assert sources["clocks"]["timing_error_s"]["mean"] > 1e-4
    assert sources["noise"]["timing_error_s"]["mean"] == 0


def test_a_sweep_as_a_user_would(varied, shotpoint, tmp_path):
    write_plan(tmp_path / "plan.toml", varied())
    arguments = "--vary", "shots.*.charge_kg=200,1", "--runs", 3, "--out", tmp_path / "out"
    strong, weak = shotpoint("plan", "compare", tmp_path / "plan.toml", *arguments, "--json").json[
        "plans"
    ]
    assert weak["difference"]["picked_share"]["high"] < 0
    assert weak["difference"]["timing_error_s"]["high"] == 0  # the seeds are common
    assert (
        weak["measures"]["usable_offset_m_at_1_kg"]["mean"]
        < strong["measures"]["usable_offset_m_at_200_kg"]["mean"]
    )
    rows = csv.DictReader((tmp_path / "out/runs.csv").read_text("utf-8").splitlines())
    assert [row["seed"] for row in rows] == ["3", "4", "5"] * 2


def test_a_body_is_detected_only_if_it_is_in_the_image(quick_run):
    section = read_sections(Run(quick_run))["A"]
    true = section.true.velocity
    noise = np.random.default_rng(0).normal(0, 30, true.shape)
    basin = section.inside("basin")

    def shows(velocity):
        return detected(
            replace(section, recovered=replace(section.recovered, velocity=velocity)), "basin"
        )

    assert shows(true + noise)
    assert not shows(true + 20 * noise)
    assert not shows(np.where(basin, 5880, true) + noise)
    assert not shows(np.where(basin, 6400, true) + noise)
    assert not detected(section, "mantle")


def test_the_stand_in_picker_draws_what_its_table_says():
    rows = np.ones(len(CLARITIES))
    picker = Picker(0.7 * rows, 0.02 * rows, np.outer(rows, 0.01 + 0.02 * SCORES), 0.2, 0.6, 10e3)
    along = np.array([0, 10e3, 500e3])
    draws = [picker.pick(np.ones(3), along, np.random.default_rng(n))[0] for n in range(1500)]
    errors = np.ma.masked_invalid(draws)
    assert errors.count() / errors.size == pytest.approx(0.7, abs=0.03)
    assert (errors.mean(), errors.std()) == pytest.approx((0.01, 0.02), abs=0.002)
    assert np.ma.corrcoef(errors.T)[0, 1:].tolist() == pytest.approx(
        [0.2 + 0.6 / np.e, 0.2], abs=0.09
    )


@given(st.lists(st.floats(-1e3, 1e3), min_size=3, max_size=30, unique=True))
def test_paired_intervals_are_those_of_a_paired_t_test(values):
    base = np.random.default_rng(0).normal(size=len(values))
    runs = [[{"key": value} for value in sample] for sample in (values, base)]
    found = differences(*runs)["key"]
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_rel(values, base).confidence_interval()
    )


def test_a_chance_has_wilsons_interval():
    found = Estimate.of([1.0] * 10 + [np.nan], yes_or_no=True)
    assert (found.low, found.high, found.runs) == pytest.approx(
        (10 / (10 + 1.96**2), 1, 10), abs=1e-4
    )


def test_usable_offset_ignores_strays():
    good = np.array([1, 1, 0, 1, 1, 1, 0, 0, 0, 1, 0], bool)
    assert usable_offset(np.arange(1.0, 12), good) == 6
    assert usable_offset(np.arange(1.0, 4), np.zeros(3, bool)) == 0


@pytest.mark.parametrize("runs", [3, 10])
@pytest.mark.parametrize("odds", [(0.1, 0.1, 0.8), (0.4, 0.05, 0.55), (0.2, 0.3, 0.5)])
def test_the_interval_of_a_change_in_chance_is_possible_and_covers_the_truth(runs, odds):
    """Summed over every outcome: so many seeds gain a detection, and so many lose one."""
    covered = 0.0
    for gained, lost in ((g, n) for g in range(runs + 1) for n in range(runs + 1 - g)):
        new = [{"detected": float(run < gained)} for run in range(runs)]
        old = [{"detected": float(run >= runs - lost)} for run in range(runs)]
        found = differences(new, old)["detected"]
        assert -1 <= found.low <= found.mean <= found.high <= 1
        if found.low < odds[0] - odds[1] < found.high:
            covered += stats.multinomial.pmf([gained, lost, runs - gained - lost], runs, odds)
    assert covered > 0.93
