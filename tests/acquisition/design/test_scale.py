"""The same results from a cluster, and no finished run repeated."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest

import acquisition
from acquisition.design import ensemble, study
from acquisition.design.fast import FastModel
from processing import cluster
from processing.errors import InputError
from processing.parallel import map_jobs

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def contents(folder):
    """Every file that a user would see."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {str(path): (folder / path).read_bytes() for path in paths if str(path)[0] != "."}


@pytest.fixture
def dask(tmp_path):
    """The address of a real scheduler, and its two workers. Each has a folder of its own."""
    started = []

    def start(name, *arguments):
        (home := tmp_path / name).mkdir()
        command = sys.executable, "-m", "dask", *arguments, *LOOPBACK
        environment = os.environ | {"TMPDIR": str(home)}
        with (home / "log").open("w") as log:
            started.append(subprocess.Popen(command, cwd=home, env=environment, stderr=log))

    try:
        card = tmp_path / "scheduler.json"
        start("scheduler", "scheduler", "--port", "0", "--scheduler-file", card)
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for name in ("first", "second"):
            start(name, "worker", address, "--nthreads", "1", "--no-nanny")
        wait_for(lambda: (tmp_path / "scheduler/log").read_text().count("Register worker") >= 2)
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_though_a_worker_dies(
    dask, small_plan, tmp_path, monkeypatch
):
    address, workers = dask
    path = small_plan(("seed = 3", 'seed = 3\nshots_file = "more.csv"'))
    path.with_name("more.csv").write_text("name,at_km,charge_kg\nmiddle,15,100\n")
    monkeypatch.chdir(path.parent)  # the workers cannot follow these relative paths

    def kill_midway(task, done, total):
        if done == 1:
            workers[0].kill()

    def everything(out, progress=lambda *_: None):
        acquisition.simulate(path.name, out / "run")
        acquisition.process(out / "run")
        ensemble(path.name, out / "full", 3, progress=progress)
        ensemble(path.name, out / "fast", 2, fast=True)
        return contents(out)

    with cluster.scheduler(address):
        assert set(map_jobs(lambda _: os.getpid(), range(20))) <= {w.pid for w in workers}
        with pytest.raises(InputError, match="no such file"):
            map_jobs(acquisition.load_plan, [path.name])
        remote = everything(tmp_path / "remote", kill_midway)
    assert workers[0].poll() is not None
    local = everything(tmp_path / "local")
    assert [name for name in local | remote if local.get(name) != remote.get(name)] == []


def test_a_scheduler_that_is_not_there(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE_S", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="dask scheduler"), cluster.scheduler(address):
            pass
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"\[cluster\]"), cluster.scheduler(address):
            pass


def test_a_stopped_ensemble_repeats_no_finished_run(varied, tmp_path, monkeypatch):
    seeds, run = [], FastModel.run

    def counted(model, seed, *more):
        seeds.append(seed)
        if seeds == [3, 4, 5]:
            raise KeyboardInterrupt
        return run(model, seed, *more)

    monkeypatch.setenv("SHOTPOINT_THREADS", "1")
    monkeypatch.setattr(FastModel, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        ensemble(varied(), tmp_path, 3, fast=True)
    assert contents(tmp_path) == {}
    other = study.Study({"as planned": study.Case(varied({"crews.count": 5}))}, 1, fast=True)
    other.run(tmp_path / study.FINISHED)  # another plan must not pass for this one
    assert ensemble(varied(), tmp_path, 3, fast=True)["measures"]["usable_share"]["runs"] == 3
    assert seeds == [3, 4, 5, 3, 5]
