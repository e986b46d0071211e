"""Install as a stranger would, and rehearse ``quickstart``.

Each installation goes in a clean environment outside the checkout, under a path with spaces and
accents. It is made read-only, and run with no display and an empty home folder. These tests
download every dependency, so ``make test`` leaves them out; ``make install-check`` runs them.
"""

import json
import os
import shutil
import socket
import subprocess
import sys
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = ("acquisition", "firmware_sim", "hil", "processing", "pyproject.toml", "README.md")
POINTS = "x_m,y_m,mgal\n" + "".join(f"{x},{y},{x + y}\n" for x in range(9) for y in range(9))
AS_A_USER = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
"""Root writes in read-only folders unless it gives up that power."""


class Installation:
    def __init__(self, folder, url):
        self.url = url
        self.prefix, self.home = folder / "mes programmes é", folder / "données à moi"
        self.home.mkdir()
        venv.create(self.prefix, with_pip=True)

    def install(self, extra=""):
        wanted = f"shotpoint{extra and f'[{extra}]'} @ {self.url}"
        pip = [self.prefix / "bin/python", "-m", "pip", "install", "--quiet"]
        subprocess.run(["chmod", "-R", "u+w", self.prefix], check=True)
        subprocess.run([*pip, "--constraint", ROOT / "constraints.txt", wanted], check=True)
        subprocess.run(["chmod", "-R", "a-w", self.prefix], check=True)
        assert subprocess.run([*AS_A_USER, "touch", self.prefix / "probe"]).returncode != 0

    def start(self, program, *words):
        return subprocess.Popen(
            [*AS_A_USER, self.prefix / "bin" / program, *words],
            cwd=self.home,
            env={"HOME": self.home, "PATH": os.defpath, "LANG": "C.UTF-8"},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )

    def shotpoint(self, *words, status=0):
        process = self.start("shotpoint", *words, "--json")
        result, messages = process.communicate()
        assert process.returncode == status, messages
        return json.loads(result), messages

    def rehearse(self, out, *words):
        summary, messages = self.shotpoint("rehearse", "quickstart", "--out", out, *words)
        assert "<img" in (self.home / summary["report"]).read_text(encoding="utf-8")
        return (self.home / out / "picks.csv").read_bytes(), messages


def wheel(folder):
    copy = folder / "source"
    copy.mkdir()
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, copy / name)
    build = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir"]
    subprocess.run([*build, folder, copy], check=True)
    shutil.rmtree(copy)
    return next(folder.glob("shotpoint-*.whl")).as_uri()


def git(_):
    """The pip of Python 3.11 refuses a named requirement whose git URL has no host."""
    return ROOT.as_uri().replace("file://", "git+file://localhost", 1)


@pytest.fixture(scope="module", params=[wheel, git])
def installed(request, tmp_path_factory):
    """An installation without extras, and the picks and messages of its first run."""
    folder = tmp_path_factory.mktemp("stranger")
    installation = Installation(folder, request.param(folder))
    installation.install()
    yield installation, *installation.rehearse("première fois")
    subprocess.run(["chmod", "-R", "u+w", folder], check=True)
    shutil.rmtree(folder)


def test_only_the_first_run_compiles(installed):
    installation, picks, first = installed
    again, second = installation.rehearse("deuxième fois")
    assert "Compiling" in first
    assert "Compiling" not in second
    assert again == picks
    assert "Warning" not in first + second


def add_extra(installed, extra, *words):
    """Without the extra a command says how to get it; with it, rehearsals are as before."""
    installation, picks, _ = installed
    assert f"[{extra}]" in installation.shotpoint(*words, status=2)[0]["error"]
    installation.install(extra)
    assert installation.rehearse(f"avec {extra}")[0] == picks
    return installation


def test_the_trainer_extra(installed):
    words = ("train", "--port", "0", "--no-browser")
    with add_extra(installed, "trainer", *words).start("shotpoint", *words, "--json") as server:
        try:
            port = int(json.loads(server.stdout.readline())["url"].rstrip("/").rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), timeout=60) as link:
                link.sendall(f"GET / HTTP/1.0\r\nHost: 127.0.0.1:{port}\r\n\r\n".encode())
                assert b"<html" in link.makefile("rb").read()
        finally:
            server.terminate()


def test_the_fields_extra(installed):
    (installed[0].home / "relevé.csv").write_text(POINTS, encoding="utf-8")
    words = ("fields", "grid", "relevé.csv", "--out", "carte é.nc")
    installation = add_extra(installed, "fields", *words)
    installation.shotpoint(*words)
    assert (installation.home / "carte é.nc").is_file()


def test_the_cluster_extra(installed):
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = str(spare.getsockname()[1])
    option = ("--scheduler", f"tcp://127.0.0.1:{port}")
    installation = add_extra(installed, "cluster", "simulate", "quickstart", *option)
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with (
        installation.start("dask", "scheduler", "--port", port, *quiet) as scheduler,
        installation.start("dask", "worker", option[1], "--no-nanny", *quiet) as worker,
    ):
        try:
            assert any("Registered to" in line for line in worker.stderr)
            assert installation.rehearse("en grappe", *option)[0] == installed[1]
        finally:
            worker.kill()
            scheduler.kill()
