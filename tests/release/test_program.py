"""What holds for the program as a whole."""

import signal
import subprocess
import sys
import tomllib
from fnmatch import fnmatch

import numba
import pytest

from acquisition.commands.compiling import announce_compiling
from tests.manual import ROOT, commands

PROGRAM = [sys.executable, "-c", "from acquisition.commands import main; main()"]


def test_every_command_has_help_and_json():
    assert [name for name, command in commands().items() if not command.help] == []
    flags = {name: {flag for p in c.params for flag in p.opts} for name, c in commands().items()}
    assert [name for name in flags if "--json" not in flags[name]] == []


def test_every_option_has_help():
    bare = [f"{name} {p.opts[0]}" for name, c in commands().items() for p in c.params if not p.help]
    assert bare == []


@pytest.mark.parametrize("number", ["nan", "inf"])
def test_a_number_must_be_finite(shotpoint, number):
    outcome = shotpoint("tomo", "picks.csv", "--out", "out", "--sigma-ms", number, "--json")
    assert (outcome.status, outcome.json["error"]) == (
        2,
        f"--sigma-ms is {number}; give a finite number",
    )


def test_a_misspelt_option_is_reported_in_json_too(shotpoint):
    outcome = shotpoint("info", "shot.sgy", "--geomtry", "x", "--json")
    assert outcome.status == 2
    assert "--geomtry" in outcome.json["error"]


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'matplotlib', 'obspy', 'pydantic'}"
    code = f"import sys, acquisition.commands; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_compiling_is_announced_once(capsys):
    with announce_compiling():
        assert numba.jit(lambda: 1)() + numba.jit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling") == 1


def test_a_wheel_would_hold_every_data_file():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    patterns = settings["tool"]["setuptools"]["package-data"]
    left_out = [
        file
        for package in ("acquisition", "firmware_sim", "hil", "processing")
        for file in (path.relative_to(ROOT) for path in (ROOT / package).rglob("*.*"))
        for own in [patterns["*"] + patterns.get(".".join(file.parent.parts), [])]
        if "__pycache__" not in file.parts
        and not any(fnmatch(file.name, pattern) for pattern in ["*.py", ".*", *own])
    ]
    assert left_out == []


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_leaves_nothing_behind(tmp_path):
    run = subprocess.Popen(
        [*PROGRAM, "simulate", "sudbury-1992", "--out", tmp_path / "run"],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert any("Tracing" in line for line in run.stderr)
    run.send_signal(signal.SIGINT)
    assert "Traceback" not in run.communicate()[1]
    assert run.returncode == 130
    assert list(tmp_path.iterdir()) == []
