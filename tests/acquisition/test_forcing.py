"""A run among its user's own files, corrections and other commands."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

import acquisition
from acquisition.design import check_plan, write_check
from acquisition.run import GRADES, SHEET, TRUST
from processing.errors import InputError, InputWarning
from processing.formats.manifest import MANIFEST

NOTES = ("gathers/notes.txt", "gathers/mine.sgy", "field/uploads/1/notes.txt", "inputs/notes.csv")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != MANIFEST)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def add(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        with (folder / name).open("a") as file:
            file.write("# mine\n")


@pytest.fixture(scope="module")
def plan(small_plan):
    path = small_plan(("seed = 3", 'seed = 3\nshots_file = "shots.csv"'), ("= 12", "= 6"))
    path.with_name("shots.csv").write_text("name,at_km,charge_kg\nmiddle,15,100\n")
    return path


@pytest.fixture(scope="module")
def processed(plan, tmp_path_factory):
    acquisition.simulate(plan, folder := tmp_path_factory.mktemp("run"))
    acquisition.process(folder)
    return folder


@pytest.fixture
def run(processed, tmp_path):
    return shutil.copytree(processed, tmp_path / "run")


@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_users_folder_is_not_taken_for_a_stopped_run(shotpoint, tmp_path, monkeypatch, force):
    monkeypatch.chdir(tmp_path)
    add(tmp_path, "picks.csv", "gathers/1.sgy", "inputs/stations.csv")
    shotpoint("plan", "new", "--out", "plan.toml")
    before = contents(tmp_path)
    refusal = shotpoint("rehearse", "plan.toml", "--out", ".", *force)
    assert "picks.csv: Shotpoint did not write this" in refusal.stderr
    assert contents(tmp_path) == before


def test_a_users_plan_can_share_its_runs_folder_and_stays_the_users(plan, tmp_path):
    shutil.copy(plan.with_name("shots.csv"), tmp_path)
    (own := tmp_path / "plan.toml").write_text(plan.read_text(), "utf-16", newline="\r\n")
    before = contents(tmp_path)
    acquisition.simulate(own, tmp_path)
    with pytest.raises(InputError, match=r"plan\.toml: this is also an input"):
        acquisition.simulate(acquisition.load_plan(own, seed=4), tmp_path, force=True)
    assert before.items() <= contents(tmp_path).items()


def test_the_crews_sheets_do_not_replace_the_plans_table(plan):
    before = contents(plan.parent)
    with pytest.raises(InputError, match=r"shots\.csv"):
        write_check(plan.parent, check_plan(plan), force=True)
    assert contents(plan.parent) == before


def test_a_run_is_made_again_from_its_own_corrected_plan(run, shotpoint):
    add(run, "plan.toml", "inputs/shots.csv", "field/shots.csv", *NOTES)
    before = contents(run)
    outcome = shotpoint("simulate", run / "plan.toml", "--out", run, "--force")
    assert "(field/shots.csv)" in outcome.stderr
    after = contents(run)
    assert all(after[name] == before[name] for name in ("plan.toml", "inputs/shots.csv", *NOTES))
    assert after["replaced-1/field/shots.csv"] == before["field/shots.csv"]
    assert not {"picks.csv", "gathers/west.sgy"} & set(after)

    outcome = shotpoint("simulate", run / "plan.toml", "--out", run, "--force", "--seed", 4)
    assert (outcome.status, outcome.stderr.count("Warning")) == (0, 1)
    assert acquisition.load_plan(run / "plan.toml").seed == 4
    assert (run / "replaced-2/plan.toml").read_bytes() == before["plan.toml"]


def test_a_run_without_a_manifest_is_forced_and_loses_nothing(run, plan):
    """As release 0.1 left it, when any file may have been edited."""
    for manifest in list(run.rglob(MANIFEST)):
        manifest.unlink()
    for newer in (TRUST, GRADES, SHEET):
        (run / newer).unlink()
    old = contents(run)
    add(run, *NOTES)
    with pytest.warns(InputWarning, match="replaced-1"):
        acquisition.simulate(acquisition.load_plan(plan, seed=4), run, force=True)
    assert contents(run / "replaced-1") | {"inputs/shots.csv": old["inputs/shots.csv"]} == old
    assert all((run / name).exists() for name in NOTES)


def test_a_stopped_run_without_a_manifest_resumes(run, plan):
    (run / MANIFEST).unlink()
    before = contents(run)
    acquisition.rehearse(plan, run)
    assert before.items() < contents(run).items()
    assert set(contents(run)) - set(before) == {"summary.json", "report.html"}


@pytest.mark.parametrize("step", ["process", "report"])
def test_a_step_notices_that_the_one_before_was_made_again(run, plan, step):
    reseeded = acquisition.load_plan(plan, seed=4)
    again = {
        "process": lambda: acquisition.simulate(reseeded, run, force=True),
        "report": lambda: acquisition.process(run, force=True),
    }
    left = {}

    def interrupt(*_):
        if step in again:
            with ThreadPoolExecutor() as another_program:
                another_program.submit(again.pop(step)).result()
            left.update(contents(run))

    with pytest.raises(InputError, match="made again while it was in use"):
        getattr(acquisition, step)(run, force=True, progress=interrupt)
    assert contents(run) == {name: data for name, data in left.items() if name[0] != "."}
