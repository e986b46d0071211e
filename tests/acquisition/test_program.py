"""What holds for the program as a whole."""

import signal
import subprocess
import sys
import tomllib
from fnmatch import fnmatch
from pathlib import Path

import numba
import pytest
import typer

from acquisition.commands import app
from acquisition.commands.compiling import announce_compiling

ROOT = Path(__file__).parents[2]
PROGRAM = [sys.executable, "-c", "from acquisition.commands import main; main()"]


def commands(group, path=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*path, name))
        else:
            yield " ".join((*path, name)), command


def test_every_command_has_help_and_json():
    found = dict(commands(typer.main.get_command(app)))
    assert [name for name, command in found.items() if not command.help] == []
    options = {name: {flag for p in c.params for flag in p.opts} for name, c in found.items()}
    assert [name for name in found if "--json" not in options[name]] == []


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'matplotlib', 'obspy', 'pydantic'}"
    code = f"import sys, acquisition.commands; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []


def test_compiling_is_announced_once(capsys):
    with announce_compiling():
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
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
