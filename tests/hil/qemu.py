"""The example firmware, built and run under QEMU."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

from hil import write_example


def build(folder, *target):
    """Build the firmware, and give the command of ``make run``, or of another ``target``."""
    for tool in ("make", "arm-none-eabi-gcc", "qemu-system-arm"):
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {tool}")
    write_example(folder)
    make = ["make", "-s", "-C", folder]
    subprocess.run(make, check=True)
    recipe = subprocess.check_output([*make, "--dry-run", *(target or ["run"])], text=True)
    *command, kernel = shlex.split(recipe.replace("\\\n", ""))
    return [*command, folder / kernel]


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
