"""A rehearsal that is killed leaves nothing that looks whole before it is, and goes on."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import acquisition
from acquisition import rehearsal
from processing.formats.manifest import MANIFEST

PROGRAM = sys.executable, "-c", "from acquisition.commands import main; main()"


def contents(folder):
    """Every file that a user would see."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path: (folder / path).read_bytes() for path in paths if path.parts[0][0] != "."}


@pytest.fixture(scope="module")
def plan(small_plan):
    path = small_plan(("seed = 3", 'seed = 3\nshots_file = "more.csv"'))
    path.with_name("more.csv").write_text("name,at_km,charge_kg\nmiddle,15,100\n")
    return path


@pytest.fixture(scope="module")
def watched(plan, tmp_path_factory):
    """A whole run's files, and a copy of its folder from just before each entry was moved in."""
    run, moments = tmp_path_factory.mktemp("run"), {}

    def watch(move):
        def moved(source, target):
            if Path(target).parent == run and Path(target).name != MANIFEST:
                copy = tmp_path_factory.mktemp("moment") / "run"
                moments[Path(target).name] = shutil.copytree(run, copy)
            return move(source, target)

        return moved

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "rename", watch(os.rename))
        patch.setattr(os, "replace", watch(os.replace))
        acquisition.rehearse(plan, run)
    return contents(run), moments


def test_everything_arrives_whole_and_by_renaming(watched):
    """So the moments between the renamings are all that a kill can leave."""
    whole, moments = watched
    arrived = set()
    for name, folder in moments.items():
        assert contents(folder) == {p: data for p, data in whole.items() if p.parts[0] in arrived}
        arrived.add(name)
    assert arrived == {path.parts[0] for path in whole}
    assert name == "report.html"


def test_every_moment_resumes_at_the_first_step_that_is_not_whole(watched, plan, monkeypatch):
    class Step(Exception):
        pass

    def halt(name):
        def step(*_, force, **__):
            raise Step(name, force)

        return step

    for step in ("simulate", "process", "report"):
        monkeypatch.setattr(rehearsal, step, halt(step))
    due = dict.fromkeys(["plan.toml", "inputs", "truth", "field"], "simulate")
    due |= dict.fromkeys(["summary.json", "report.html"], "report")
    for name, folder in watched[1].items():
        with pytest.raises(Step) as begun:
            acquisition.rehearse(plan, folder)
        assert begun.value.args == (due.get(name, "process"), (folder / "truth").exists())


def test_a_killed_rehearsal_resumes_to_the_same_bytes(watched, plan, shotpoint, tmp_path):
    command = *PROGRAM, "rehearse", plan, "--out", tmp_path
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as child:
        while not list(tmp_path.glob(".unfinished-*/new/gathers")) and child.poll() is None:
            time.sleep(0.01)
        child.kill()
    assert not (tmp_path / "report.html").exists()
    assert "--force" in shotpoint("rehearse", plan, "--out", tmp_path, "--seed", 4).stderr
    resumed = shotpoint("rehearse", plan, "--out", tmp_path)
    assert (resumed.status, "Recording" in resumed.stderr) == (0, False)
    assert contents(tmp_path) == watched[0]
    assert [path.name for path in tmp_path.glob(".*")] == [MANIFEST]
