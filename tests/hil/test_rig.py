"""The rig with units of version 2, and with a device that is being debugged."""

import os
import shutil
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from firmware_sim import Firmware, Kind
from firmware_sim.settings import SettingsError
from hil import OutsideDevice, RigError, SimulatedBench, Window, rig
from hil.acceptance import accept_simulated
from hil.conformance import check_rig
from tests.hil import qemu, rig_device

SECOND = 10**9


@pytest.fixture
def device():
    with rig_device.running(Firmware) as ports, OutsideDevice(*ports) as device:
        yield device


@pytest.mark.parametrize("model", ["texan", "node", "seismograph"])
def test_windows_of_24_bits_are_those_of_the_simulated_unit(device, model):
    def session(bench):
        bench.shake(lambda t: 10 ** (4 * t - 8).clip(max=-2) * np.sin(90 * t))
        bench.record(1.2)
        bench.record(0.2, kind=Kind.CALIBRATION)
        bench.run(bench.host.program_windows([Window(bench.soon(), 5)]))
        bench.wait(0.9)
        bench.unit.power_off()
        bench.unit.power_on()
        return bench.upload()

    real, simulated = (session(SimulatedBench(model, firmware=f)) for f in (device, Firmware))
    assert real == simulated
    assert [record.complete for record in real.records()] == [True, True, False]
    assert real.records()[0].clipped.any()


def test_a_node_records_continuously_and_keeps_its_gps_log(device):
    def session(bench):
        bench.shake(lambda t: 1e-5 * np.sin(90 * t))
        bench.prepare()
        bench.unit.jump_clock(3600 * SECOND)  # The first fix puts it right.
        bench.wait(588)
        bench.run(bench.host.start())
        bench.wait(19)
        return bench.upload()

    real, simulated = (session(SimulatedBench("node", firmware=f)) for f in (device, Firmware))
    assert real.gps_log == simulated.gps_log
    assert [line.until_fix for line in real.gps_log] == [True, True]
    assert len(real.records()) == 4
    for ours, theirs in zip(real.records(), simulated.records(), strict=True):
        assert (ours.start_ns, ours.intact) == (theirs.start_ns, theirs.intact)
        assert np.abs(ours.counts - theirs.counts).max() <= 1


def test_a_device_on_the_rig_is_accepted_for_its_firmware_alone(device):
    (unit,) = accept_simulated("texan", firmware=device)
    assert (unit.verdict, "say nothing of its own" in unit.bench) == ("passed", True)


def test_a_node_on_the_rig_passes_checks(device):
    results = check_rig(device, None, model="node", only=["leds", "window_table"])
    assert [result.outcome for result in results] == ["passed", "passed"]


def test_a_time_limit_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv("SHOTPOINT_RIG_TIMEOUT_S", "never")
    with pytest.raises(SettingsError, match="give seconds, or inf"):
        OutsideDevice("data", "rig")


@pytest.fixture(scope="module")
def debugged(tmp_path_factory):
    """The C example under ``make debug``: its ptys, and the command that attaches gdb to it."""
    if not shutil.which("gdb-multiarch"):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs gdb-multiarch")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = qemu.build(tmp_path_factory.mktemp("arm"), "debug", f"GDB_PORT={port}")
    gdb = ["gdb-multiarch", "-q", "-nx", command[-1], "-ex", f"target remote 127.0.0.1:{port}"]
    with qemu.running(command) as ports:
        yield ports, gdb


def test_a_device_of_version_1_is_told_that_it_cannot_be_a_node(debugged):
    with OutsideDevice(*debugged[0]) as device:
        with pytest.raises(RigError, match="this device speaks only version 1"):
            SimulatedBench("node", firmware=device)
        assert SimulatedBench("prs1", firmware=device).record(0.1)[0].intact


def test_with_no_limit_a_device_may_sit_at_a_breakpoint(debugged, monkeypatch):
    """It is held in the middle of a window for several times the limit, and loses nothing."""
    ports, command = debugged
    monkeypatch.setattr(rig, "TIMEOUT_S", 0.2)
    monkeypatch.setattr(rig, "_NOTICE_S", 0.2)
    monkeypatch.setenv("SHOTPOINT_RIG_TIMEOUT_S", "inf")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}

    def tell(gdb, lines, until):
        gdb.stdin.write(lines)
        gdb.stdin.flush()
        return next(line for line in gdb.stdout if until in line)

    with (
        OutsideDevice(*ports) as device,
        ThreadPoolExecutor(1) as pool,
        subprocess.Popen(command, text=True, **pipes) as gdb,
        pytest.warns(UserWarning, match="the device is still in") as notices,
    ):
        tell(gdb, "break recorder_sample\nignore 1 60\ncontinue\n", "Continuing")
        recording = pool.submit(lambda: SimulatedBench(firmware=device).record(1))
        try:
            assert "recorder_sample" in tell(gdb, "", "Breakpoint 1,")
            time.sleep(1.2)
            assert not recording.done()
            while not any("SAMPLES" in str(notice.message) for notice in notices):
                time.sleep(0.1)
            assert "= 120" in tell(gdb, "print 'bench.c'::asked.rate\n", "$1")
        finally:
            gdb.communicate("delete\ndetach\n")
        (record,) = recording.result()
    assert np.array_equal(record.counts, SimulatedBench().record(1)[0].counts)
