"""The example firmware, built and run under QEMU."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

import hil

SOURCES = Path(hil.__file__).with_name("arm")


def build(folder):
    for tool in ("make", "arm-none-eabi-gcc", "qemu-system-arm"):
        if not shutil.which(tool):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {tool}")
    subprocess.run(["make", "-s", "-C", SOURCES, f"BUILD={folder}"], check=True)
    return folder / "recorder.elf"


@contextmanager
def running(elf):
    """The ptys of the data port and the rig port."""
    options = "-machine mps2-an385 -display none -monitor none -serial pty -serial pty -kernel"
    command = ["qemu-system-arm", *options.split(), elf]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as qemu:
        try:
            ports = []
            for line in qemu.stdout:
                ports += re.findall(r"redirected to (\S+)", line)
                if len(ports) == 2:
                    break
            assert len(ports) == 2, "QEMU stopped before it had opened its ports"
            yield ports
        finally:
            qemu.kill()
