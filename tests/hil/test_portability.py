"""Nothing POSIX-only is needed unless a pty is asked for, and the plugin costs others nothing."""

import os
import re
import subprocess
import sys
from pathlib import Path

PACKAGES = ("acquisition", "firmware_sim", "hil", "processing")

WITHOUT_POSIX = """
import builtins, importlib, os, pkgutil, select, signal, stat, sys

OURS = ("acquisition", "firmware_sim", "hil", "processing")
MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios", "tty"}
LACKING = {
    "os": "fork forkpty openpty ttyname set_blocking getuid getpgid killpg setsid mkfifo nice "
    "sched_getaffinity statvfs sysconf uname O_NOCTTY O_NONBLOCK",
    "select": "poll epoll",
    "signal": "SIGALRM SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGUSR1 alarm pause pthread_kill",
    "socket": "AF_UNIX",
}

class Lacking:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        if name in LACKING[self._module.__name__].split():
            raise AttributeError(f"{self._module.__name__}.{name} is POSIX-only")
        return getattr(self._module, name)

def for_us(name, scope=None, *rest, usual=builtins.__import__, **options):
    if not scope or scope.get("__name__", "").partition(".")[0] not in OURS:
        return usual(name, scope, *rest, **options)
    if name in MODULES:
        raise ImportError(f"{name} is POSIX-only")
    module = usual(name, scope, *rest, **options)
    return Lacking(module) if name in LACKING else module

def on_sockets(inputs, *rest, usual=select.select):
    files = [end for end in inputs if isinstance(end, int)]
    assert all(stat.S_ISSOCK(os.fstat(end).st_mode) for end in files), "select on a pipe or file"
    return usual(inputs, *rest)

builtins.__import__, select.select = for_us, on_sockets

for package in ("firmware_sim", "hil"):
    for found in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        importlib.import_module(found.name)

import hil.live.remote, hil.ports
from acquisition.commands import main
from hil.live import Case

hil.live.remote.TIMEOUT_S = hil.ports.DEADLINE_S = 120

def shotpoint(*words, status=0):
    sys.argv = ["shotpoint", "recorder", *words]
    try:
        main()
    except SystemExit as stop:
        assert stop.code == status, words

with Case(paused=True) as case:
    shotpoint("sync", *case.ports, "--clock", f"case:{case.control}")
    shotpoint("program", *case.ports, "--in-s", "5", "--duration-s", "1")
    shotpoint("control", case.control, "step", "9")
    shotpoint("upload", *case.ports, "--out", "Données brutes")
    shotpoint("erase", *case.ports, "--uploads", "Données brutes")
shotpoint("check", "--only", "erasure", "--junit", "Données brutes/résumé.xml")
shotpoint("serve", "--port", "pty", status=2)
Case.serve = lambda case: None
shotpoint("serve")
"""


def test_a_deployment_without_posix_under_a_path_with_accents(tmp_path):
    """The output is ASCII, as a console may be that lacks the letters of the path."""
    run = subprocess.run(
        [sys.executable, "-c", WITHOUT_POSIX],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "this system has no ptys; serve on tcp" in run.stderr
    assert run.stdout.splitlines()[-2].startswith("socket://127.0.0.1:")
    assert {path.name for path in tmp_path.glob("Données brutes/*")} == {"1.upload", "résumé.xml"}


def test_no_source_names_a_posix_module_but_the_pty():
    """Most of the tree is out of the reach of the test above, so its text is searched."""
    modules = "fcntl|grp|posix|pty|pwd|resource|syslog|termios|tty"
    names = r"os\.(fork|getuid|killpg|setsid|mkfifo|statvfs)|SIG(ALRM|CHLD|HUP|KILL|PIPE|QUIT|USR)"
    posix = re.compile(rf"(?m)^\s*(import|from) ({modules})\b|{names}")
    root = Path(__file__).parents[2]
    sources = (p for package in PACKAGES for p in (root / package).rglob("*.py"))
    found = {p.relative_to(root).as_posix() for p in sources if posix.search(p.read_text("utf-8"))}
    assert found == {"hil/live/endpoints.py"}


def test_the_plugin_imports_and_hooks_nothing_in_a_strangers_tests(tmp_path):
    (tmp_path / "test_theirs.py").write_text("""
import sys, pytest

@pytest.fixture
def recorder():
    return "their own"

def test_theirs(recorder, pytestconfig):
    plugins = pytestconfig.pluginmanager
    hooks = plugins.get_hookcallers(plugins.get_plugin("hil.pytest_plugin"))
    assert {hook.name for hook in hooks} == {"pytest_addoption", "pytest_configure"}
    assert not {"numpy", "pydantic", "serial", "simpy", "typer"} & set(sys.modules)
    assert recorder == "their own"
""")
    alone = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""}
    command = [sys.executable, "-m", "pytest", "-p", "hil.pytest_plugin", "-W", "error"]
    run = subprocess.run(command, cwd=tmp_path, env=os.environ | alone, capture_output=True)
    assert run.returncode == 0, run.stdout.decode()
