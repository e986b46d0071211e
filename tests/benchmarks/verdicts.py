"""Plans that were made to fail, each for its own reason, which the verdict must name.

Each file in ``cases/misses`` is called after its cause. They take a few minutes together.
"""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import acquisition
from processing.formats.tables import read_table, write_table

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::processing.InputWarning")


def causes(summary):
    verdict = summary["verdict"]
    print("", *verdict["reasons"], sep="\n")
    assert verdict["met"] is False
    return {found["limit"]["cause"] for found in verdict["findings"] if found["met"] is False}


@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize("plan", sorted(CASES.glob("misses/*.toml")), ids=lambda path: path.stem)
def test_a_miss_is_traced_to_its_cause(plan, seed, tmp_path):
    summary = acquisition.rehearse(acquisition.load_plan(plan, seed=seed), tmp_path)
    assert causes(summary) == {plan.stem}


@pytest.fixture(scope="module")
def crustal(tmp_path_factory):
    run = tmp_path_factory.mktemp("crustal")
    assert acquisition.rehearse("node-survey", run)["verdict"]["met"]
    return run


def test_a_moho_that_is_moved_after_the_picking(crustal, tmp_path):
    run = shutil.copytree(crustal, tmp_path / "run")
    names, numbers = ["kind", "name"], ["x_m", "y_m", "depth_m", "sigma_m"]
    table = read_table(run / "layers/moho.csv", names + numbers)
    columns = {key: table.text(key) for key in names} | {key: table.numbers(key) for key in numbers}
    write_table(run / "layers/moho.csv", columns | {"depth_m": columns["depth_m"] + 4000})
    assert causes(acquisition.report(run, force=True)) == {"inversion"}


def test_a_moho_from_reflections_that_are_picked_late(crustal, tmp_path):
    def late(picks):
        return replace(picks, time=picks.time + np.where(picks.phase == "PmP", 0.8, 0))

    run = shutil.copytree(crustal, tmp_path / "run")
    acquisition.process(run, force=True, revise=late)
    assert causes(acquisition.report(run)) == {"picking"}
