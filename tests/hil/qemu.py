"""The example firmware, built and run under QEMU."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import hil

SOURCES = Path(hil.__file__).with_name("arm")


def build(folder):
    """Build the firmware, and give the command that ``make run`` would start it with."""
    for tool in ("make", "arm-none-eabi-gcc", "qemu-system-arm"):
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {tool}")
    make = ["make", "-s", "-C", SOURCES, f"BUILD={folder}"]
    subprocess.run(make, check=True)
    recipe = subprocess.check_output([*make, "--dry-run", "run"], text=True)
    return shlex.split(recipe.replace("\\\n", ""))


@contextmanager
def running(command):
    """The ptys of the data port and the rig port.

    They are held open, since QEMU looks only once a second for a client that has come back.
    """
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as qemu,
        ExitStack() as stack,
    ):
        stack.callback(qemu.kill)
        ports = []
        for line in qemu.stdout:
            ports += re.findall(r"redirected to (\S+)", line.decode())
            if len(ports) == 2:
                break
        assert len(ports) == 2, "QEMU stopped before it had opened its ports"
        for port in ports:
            stack.callback(os.close, os.open(port, os.O_RDWR | os.O_NOCTTY))
        yield ports
