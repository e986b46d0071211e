"""Live units on real ptys and loopback sockets, driven by the commands."""

import math
import os
import queue
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from types import SimpleNamespace
from urllib.parse import urlsplit
from xml.etree import ElementTree

import numpy as np
import pytest
import serial
import simpy

from firmware_sim.frames import Deframer, Frame
from firmware_sim.messages import SECOND, Command, Identity
from firmware_sim.timecodes import Stamp, goes, nmea
from hil import PortBench, SerialLink, Window, field, read_upload
from hil.field import reference_clock
from hil.live import Case, Remote
from hil.live.endpoints import Pty
from hil.live.pacing import BytePacer, VirtualTime
from hil.ports import Port

START = 711_676_800 * SECOND
FAST = 10**6

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:serial.rfc2217")


@pytest.fixture
def recorder_command(shotpoint):
    def run(*arguments, status=0):
        outcome = shotpoint("recorder", *arguments, "--json")
        assert outcome.status == status, outcome
        return outcome.json

    return run


@contextmanager
def talking(speak):
    """A pty on which ``speak()`` is written over and over."""
    pty, done = Pty(), threading.Event()

    def talk():
        while not done.wait(0.02):
            pty.write(speak())

    thread = threading.Thread(target=talk)
    thread.start()
    try:
        yield pty.url
    finally:
        done.set()
        thread.join()
        pty.close()


def test_a_deployment_on_three_kinds_of_port_at_once(recorder_command, tmp_path):
    run = recorder_command
    with Case("prs4", ["pty", "tcp", "rfc2217"], paused=True, start_ns=START, baud=FAST) as case:
        ports, clock = case.ports, ("--clock", f"case:{case.control}")
        assert [unit["clock_error_ms"] for unit in run("sync", *ports, *clock)["units"]] == [0] * 3
        run(
            "program",
            *ports,
            "--at",
            "1992-07-23 00:00",
            "--duration-s",
            2,
            "--window-count",
            2,
            "--every-s",
            60,
        )
        assert [unit["leds"] for unit in run("control", case.control)["units"]] == [0b0011] * 3
        run("control", case.control, "shake", 5, 1000)
        run("control", case.control, "temperature", -20)
        run("control", case.control, "step", 3 * 86_400)
        units = run("upload", *ports, *clock, "--out", tmp_path)["units"]
        assert len({unit["clock_error_ms"] for unit in units}) == 3
        for number in (1, 2, 3):
            records = read_upload(tmp_path / f"{number}.upload").records()
            assert [(r.start_ns - START) / SECOND for r in records] == [172_800, 172_860]
            assert np.std(records[0].counts[0]) == pytest.approx(700, rel=0.03)
        assert run("erase", *ports, "--uploads", tmp_path)["units"][0]["erased_bytes"] == 2936


def test_a_node_gives_up_chosen_stretches_of_a_month(recorder_command, tmp_path):
    def refused(*arguments):
        return recorder_command(*arguments, status=1)["units"][0]["error"]

    with Case("node", "tcp", paused=True, start_ns=START, baud=4 * FAST) as case:
        (port,), clock = case.ports, ("--clock", f"case:{case.control}")
        assert "sync it first" in refused("start", port)
        recorder_command("sync", port, *clock, "--rate-hz", 500)
        assert recorder_command("start", port)["units"][0]["memory_days"] == 88.26
        recorder_command("control", case.control, "step", 30 * 86_400)
        upload = "upload", port, *clock, "--out", tmp_path
        assert "continuously" in refused(*upload)
        assert "--at and --duration-s" in refused(*upload, "--stop")
        assert "no record" in refused(*upload, "--at", "1993-01-01 00:00", "--duration-s", 2)
        times = "--at", "1992-08-15 03:00", "--at", "1992-09-01 00:00"
        (unit,) = recorder_command(*upload, *times, "--duration-s", 2)["units"]
        assert (unit["records"], len(unit["not_wholly_recorded"])) == (1, 1)
        assert "--discard" in refused("erase", port, "--uploads", tmp_path)
        assert recorder_command("erase", port, "--discard")["units"][0]["erased_bytes"] > 10**10


def test_an_earlier_upload_of_the_same_layout_is_not_taken_for_a_copy(recorder_command, tmp_path):
    with Case("prs1", "tcp", paused=True, start_ns=START, baud=FAST) as case:
        (port,), clock = case.ports, ("--clock", f"case:{case.control}")
        for status in (0, 1):
            recorder_command("sync", port, *clock)
            recorder_command("program", port, "--in-s", 5, "--duration-s", 1)
            recorder_command("control", case.control, "step", 10)
            recorder_command("upload", port, *clock, "--out", tmp_path, status=status)
            recorder_command("erase", port, "--uploads", tmp_path, status=status)
        assert recorder_command("status", port)["units"][0]["used_bytes"]


def test_no_command_loses_data_unasked(recorder_command, tmp_path):
    def refused(*arguments):
        return recorder_command(*arguments, status=1)["units"][0]["error"]

    with Case(paused=True, baud=FAST) as case, Remote(case.control) as remote:
        (port,) = case.ports
        windows = "program", port, "--in-s", 10, "--duration-s", 1
        assert "sync it first" in refused(*windows)
        recorder_command("sync", port)
        assert "too soon" in refused("program", port, "--at", "1992-01-01", "--duration-s", 1)
        recorder_command(*windows)
        assert "armed already" in refused(*windows)
        assert "need" in refused("program", port, "--in-s", 9, "--duration-s", 9999, "--force")
        assert "1 window(s) to record" in refused("upload", port, "--out", tmp_path)
        remote.do("step 20")
        assert "upload and erase it first" in refused("sync", port)
        assert "upload it first" in refused("erase", port, "--uploads", tmp_path)
        assert "would erase" in recorder_command("check", port, "--force", status=2)["error"]
        recorder_command("upload", port, "--out", tmp_path)
        path = tmp_path / "1.upload"
        saved = path.read_bytes()
        path.write_bytes(saved[:-9] + bytes(9))
        assert "not a sound copy" in refused("erase", port, "--uploads", tmp_path)
        path.write_bytes(saved)
        recorder_command("upload", port, "--out", tmp_path)
        recorder_command("erase", port, "--uploads", tmp_path)
        assert "never replaced" in refused("upload", port, "--out", tmp_path, "--stop")
        assert path.read_bytes() == saved
        recorder_command(*windows)
        assert recorder_command("check", port, "--erase", "--only", "identity")["passed"] == 1


@pytest.mark.parametrize("mishap", ["cable cut", "Ctrl-C"])
def test_an_upload_resumes_in_a_later_run(tmp_path, mishap):
    def connect(url):
        return SerialLink(url, baud=FAST)

    def broken_upload(link):
        def strike(*_):
            if mishap == "cable cut":
                remote.do(mishap)
                link.host.line.deadline_s = 0
            else:
                told, interrupt = threading.Event(), link.interrupt
                link.interrupt = lambda: (interrupt(), told.set())
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                told.wait(120)

        return field.upload(link, tmp_path, progress=strike)

    with Case(paused=True, baud=FAST) as case, Remote(case.control) as remote:
        with connect(case.ports[0]) as link:
            field.sync(link)
            field.program(link, lambda now: [Window(now + SECOND, 120)])
        remote.do("step 200")
        if mishap == "cable cut":
            (unit,) = field.on_each(case.ports, connect, broken_upload)
            assert "of 28,828 bytes are kept" in unit["error"]
        else:
            usual = signal.signal(signal.SIGINT, signal.default_int_handler)
            with pytest.raises(KeyboardInterrupt):
                field.on_each(case.ports, connect, broken_upload)
            signal.signal(signal.SIGINT, usual)
        kept = next(tmp_path.glob("*.unfinished")).stat().st_size
        remote.do("cable mend")
        remote.do("step 1")
        steps = []
        with connect(case.ports[0]) as link:
            field.upload(link, tmp_path, progress=lambda done, _: steps.append(done))
    assert steps[0] > kept > 0
    assert [path.name for path in tmp_path.iterdir()] == ["1.upload"]
    assert read_upload(tmp_path / "1.upload").records()[0].intact


def test_calibration_and_gps(recorder_command, stepped):
    case = stepped("sgr-8hz")
    recorder_command("control", case.control, "gps", "on")
    (unit,) = recorder_command("sync", *case.ports, "--gps")["units"]
    assert unit["time"].startswith("1992-07-21T00:00:01")
    assert abs(unit["clock_error_ms"]) < 1
    (unit,) = recorder_command("calibrate", *case.ports)["units"]
    assert unit["channels"][0]["frequency_hz"] == pytest.approx(8, rel=0.035)
    assert recorder_command("status", *case.ports)["units"][0]["used_bytes"] == 0


def test_a_large_clock_error_is_shown_in_full(shotpoint, stepped):
    case = stepped()
    shotpoint("recorder", "sync", *case.ports)
    shotpoint("recorder", "control", case.control, "jump", 18_000.5)
    assert "clock_error_ms 18000500" in shotpoint("recorder", "status", *case.ports).stdout


def test_a_fast_case_keeps_to_real_time_while_it_is_the_reference():
    with Case(speed=60) as case, Remote(case.control) as remote:
        with reference_clock(f"case:{case.control}"):
            assert remote.do("show")["speed"] == 1
        assert remote.do("show")["speed"] == 60


def test_the_side_channel(recorder_command):
    with Case(unit_count=2, paused=True, start_ns=START) as case:

        def control(*words, status=0):
            return recorder_command("control", case.control, *words, status=status)

        control("power", "off", "--unit", 2)
        state = control("STEP", 1.5)
        assert state["time_ns"] == START + 1_500_000_000
        assert [unit["powered"] for unit in state["units"]] == [True, False]
        assert "did you mean 'power off'" in control("powr", "off", status=2)["error"]
        assert "give a number from" in control("step", "nan", status=2)["error"]
        assert "no unit 3" in control("press", "--unit", 3, status=2)["error"]
        address = urlsplit(case.control)
        assert address.hostname == "127.0.0.1"
        for junk in (b'POST / HTTP/1.1\r\n\r\n{"action": "quit"}\n', b"[" * 5000, b"\xff\n"):
            with socket.create_connection((address.hostname, address.port), 120) as stranger:
                stranger.sendall(junk)
                with suppress(ConnectionResetError):
                    assert stranger.recv(100) == b""
        control("resume")
        assert control()["time_ns"] > state["time_ns"]


def test_virtual_time_is_scaled_but_not_while_a_request_arrives(monkeypatch):
    monkeypatch.setattr("hil.live.pacing.time", SimpleNamespace(monotonic=lambda: 100.0))
    env = simpy.Environment()
    env.timeout(600)
    clock = VirtualTime(env, speed=60, paused=False)
    clock.catch_up(102)
    assert (env.now, clock.due) == (120, 110)
    clock.slow_until(103)
    clock.catch_up(104)
    assert env.now == 181
    clock.paused = True
    clock.catch_up(200)
    assert (env.now, clock.due) == (181, math.inf)


def test_an_idle_case_sleeps(monkeypatch):
    naps, nap = queue.Queue(), Case._nap
    monkeypatch.setattr(Case, "_nap", lambda case: naps.put(nap(case)) or 0.01)
    with Case(speed=0.001):
        assert any(naps.get(timeout=120) > 0.1 for _ in range(5))


@pytest.mark.parametrize("has_descriptor", [True, False])
def test_a_unit_is_served_on_a_serial_device(monkeypatch, has_descriptor):
    if not has_descriptor:  # As on Windows
        monkeypatch.setattr(serial.Serial, "fileno", serial.SerialBase.fileno)
    with closing(Pty()) as cable, Case(ports=cable.url, first_serial=77):
        cable.write(Frame(1, Command.IDENTIFY).encode())
        deframer, frames = Deframer(100), []
        while not frames and select.select(cable.descriptors(), [], [], 120)[0]:
            frames = deframer.feed(cable.read(0))
    assert Identity.unpack(frames[0].payload[1:]).serial == 77


def test_bytes_are_held_to_the_baud_rate():
    pacer = BytePacer(300)
    pacer.put(bytes(100), now=5.0)
    assert [len(pacer.take(now)) for now in (5.03, 5.04, 6.0, 9.0)] == [0, 1, 29, 70]
    with Case(baud=2400) as case, SerialLink(case.ports[0], baud=2400) as link:
        began = time.monotonic()
        PortBench(link).run(link.host.identify())
        assert time.monotonic() - began > (12 + 50) / 240


@pytest.mark.parametrize(("model", "port"), [("prs1", "pty"), ("prs4", "tcp"), ("sgr", "rfc2217")])
def test_each_model_passes_on_a_port(recorder_command, stepped, model, port):
    result = recorder_command("check", "--quick", *stepped(model, port).ports)
    assert (result["passed"], result["failed"]) == (27 + (model == "prs4"), 0)


@pytest.mark.parametrize(("noise", "words"), [(0, "is silent"), (200, "but no good reply")])
def test_a_silent_or_babbling_port_fails_clearly(shotpoint, monkeypatch, tmp_path, noise, words):
    monkeypatch.setattr("hil.ports.DEADLINE_S", 0.1)
    if noise:  # Each read waits for the babble, however late its thread runs.
        monkeypatch.setattr(Port, "read", lambda port, _, read=Port.read: read(port, 120))
    with talking(lambda: os.urandom(noise)) as port:
        outcome = shotpoint("recorder", "check", port, "--json", "--junit", tmp_path / "out.xml")
    assert (outcome.status, outcome.json["passed"], outcome.json["failed"]) == (1, 0, 1)
    assert words in ElementTree.parse(tmp_path / "out.xml").find(".//failure").get("message")


def test_serve_prints_its_port_first_and_ends_cleanly(recorder_command):
    program = "from acquisition.commands import main; main()"
    command = [sys.executable, "-c", program, "recorder", "serve", "--model", "sgr"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline().strip()
            assert recorder_command("status", port)["units"][0]["model"] == "sgr"
        finally:
            server.terminate()
    assert server.returncode == 0


def test_a_goes_receiver_is_the_reference():
    today = Stamp.at(time.time_ns())._replace(hour=12, minute=0, second=0)
    began = time.monotonic_ns()
    with talking(lambda: goes.write(today)) as port, reference_clock(f"goes:{port}") as utc:
        now = time.monotonic_ns()
        assert 0 <= utc(now) - today.time_ns < now - began + SECOND // 10


def test_the_timecode_command(recorder_command):
    options = "--start", "1992-06-30T23:59:58", "--duration-s", 4, "--leap", "--lose-lock-s", 3
    stamps = nmea.Reader().feed(recorder_command("timecode", "nmea", *options)["stream"].encode())
    assert [(s.second, s.locked) for s in stamps] == [(58, 1), (59, 1), (60, 1), (0, 0)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["status", "no-such-port"], "cannot open no-such-port"),
        (["status", "loop://", "--clock", "sundial"], "is not a clock"),
        (["serve", "--model", "prs2"], "did you mean"),
        (["serve", "--port", "ptty"], "give pty, tcp"),
        (["serve", "--speed", "0"], "the speed is"),
        (["check", "--only", "erasur"], "did you mean 'erasure'"),
        (["check", "--firmware", "mine.py:Mine"], "mine.py: no such file"),
        (["program", "loop://", "--at", "noon", "--duration-s", "1"], "is not a time"),
        (["control", "nowhere"], "no side channel at nowhere"),
    ],
)
def test_bad_input_is_named(recorder_command, arguments, message):
    assert message in recorder_command(*arguments, status=2)["error"]
