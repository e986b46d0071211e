"""Live units on real ptys and loopback sockets, driven by the commands."""

import os
import select
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from urllib.parse import urlsplit
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_sim.frames import Deframer, Frame
from firmware_sim.messages import SECOND, Command, Identity
from firmware_sim.timecodes import Stamp, goes, nmea, seconds
from hil import LinkError, PortBench, SerialLink, Window, field, read_upload
from hil.conformance import check_port
from hil.live import Case, Remote
from hil.live.endpoints import Pty
from hil.live.pacing import BytePacer
from hil.references import reference_clock

START = 711_676_800 * SECOND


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
    with Case("prs4", ["pty", "tcp", "rfc2217"], paused=True, start_ns=START) as case:
        ports, clock = case.ports, ("--clock", f"case:{case.control}")
        assert [unit["clock_error_ms"] for unit in run("sync", *ports, *clock)["units"]] == [0] * 3
        run(
            "program",
            *ports,
            "--at",
            "1992-07-23 00:00",
            "--duration-s",
            2,
            "--count",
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
        for serial in (1, 2, 3):
            records = read_upload(tmp_path / f"{serial}.upload").records()
            assert [(r.start_ns - START) / SECOND for r in records] == [172_800, 172_860]
            assert np.std(records[0].counts[0]) == pytest.approx(700, rel=0.03)
        assert run("erase", *ports, "--uploads", tmp_path)["units"][0]["erased_bytes"] == 2936


def test_no_command_loses_data_unasked(recorder_command, tmp_path):
    def refused(*arguments):
        return recorder_command(*arguments, status=1)["units"][0]["error"]

    with Case(paused=True) as case, Remote(case.control) as remote:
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
        assert "would erase" in recorder_command("check", port, status=2)["error"]
        recorder_command("upload", port, "--out", tmp_path)
        path = tmp_path / "1.upload"
        saved = path.read_bytes()
        path.write_bytes(saved[:-9] + bytes(9))
        assert "not a sound copy" in refused("erase", port, "--uploads", tmp_path)
        path.write_bytes(saved)
        recorder_command("upload", port, "--out", tmp_path)
        recorder_command("erase", port, "--uploads", tmp_path)
        assert "never replaced" in refused("upload", port, "--out", tmp_path, "--force")
        assert path.read_bytes() == saved


def test_an_upload_resumes_in_a_later_run(tmp_path):
    with Case(paused=True, baud=10**6) as case, Remote(case.control) as remote:
        with SerialLink(case.ports[0], 10**6) as link:
            field.sync(link)
            field.program(link, lambda now: [Window(now + SECOND, 120)])
            remote.do("step 200")
            link.host.line.deadline_s = 0.5
            with pytest.raises(LinkError, match="of 28,828 bytes are kept"):
                field.upload(link, tmp_path, progress=lambda *_: remote.do("cable cut"))
        kept = next(tmp_path.glob("*.unfinished")).stat().st_size
        remote.do("cable mend")
        steps = []
        with SerialLink(case.ports[0], 10**6) as link:
            field.upload(link, tmp_path, progress=lambda done, _: steps.append(done))
    assert steps[0] > kept > 0
    assert [path.name for path in tmp_path.iterdir()] == ["1.upload"]
    assert read_upload(tmp_path / "1.upload").records()[0].intact


def test_calibration_and_gps_in_scaled_time(recorder_command):
    with Case("sgr-8hz", speed=2, start_ns=START) as case:
        recorder_command("control", case.control, "gps", "on")
        (unit,) = recorder_command("sync", *case.ports, "--gps")["units"]
        assert unit["time"].startswith("1992-07-21T00:00")
        (unit,) = recorder_command("calibrate", *case.ports)["units"]
        assert unit["channels"][0]["frequency_hz"] == pytest.approx(8, rel=0.035)
        assert recorder_command("status", *case.ports)["units"][0]["used_bytes"] == 0


def test_the_side_channel(recorder_command):
    with Case(units=2, paused=True, start_ns=START) as case:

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
            with socket.create_connection((address.hostname, address.port), 5) as stranger:
                stranger.sendall(junk)
                with suppress(ConnectionResetError):
                    assert stranger.recv(100) == b""
        control("resume")
        assert control()["time_ns"] > state["time_ns"]


def test_an_idle_case_sleeps(monkeypatch):
    turns = []
    monkeypatch.setattr(Case, "_nap", lambda case, nap=Case._nap: turns.append(1) or nap(case))
    with Case(speed=1000):
        time.sleep(0.3)
    assert 0 < len(turns) < 100


def test_a_unit_is_served_on_a_serial_device():
    with closing(Pty()) as cable, Case(ports=cable.url, first_serial=77):
        cable.write(Frame(1, Command.IDENTIFY).encode())
        deframer, frames = Deframer(100), []
        while not frames and select.select(cable.descriptors(), [], [], 10)[0]:
            frames = deframer.feed(cable.read(0))
    assert Identity.unpack(frames[0].payload[1:]).serial == 77


def test_bytes_are_held_to_the_baud_rate():
    pacer = BytePacer(300)
    pacer.put(bytes(100), now=5.0)
    assert [len(pacer.take(now)) for now in (5.03, 5.04, 6.0, 9.0)] == [0, 1, 29, 70]
    with Case(baud=2400) as case, SerialLink(case.ports[0], 2400) as link:
        began = time.monotonic()
        PortBench(link).run(link.host.identify())
        assert time.monotonic() - began > (12 + 50) / 240


def test_the_three_models_pass_on_a_port():
    def failures(link):
        results = list(check_port(link))
        assert sum(result.outcome != "skipped" for result in results) == 21
        return [result.report() for result in results if result.outcome == "failed"]

    with ExitStack() as stack:
        cases = [Case("prs1", "pty"), Case("prs4", "tcp"), Case("sgr", "rfc2217")]
        ports = [stack.enter_context(case).ports[0] for case in cases]
        links = [stack.enter_context(SerialLink(port)) for port in ports]
        with ThreadPoolExecutor(3) as pool:
            assert list(pool.map(failures, links)) == [[], [], []]


@pytest.mark.parametrize(("noise", "words"), [(0, "is silent"), (200, "but no good reply")])
def test_a_silent_or_babbling_port_fails_clearly(shotpoint, tmp_path, noise, words):
    with talking(lambda: os.urandom(noise)) as port:
        outcome = shotpoint("recorder", "check", port, "--json", "--junit", tmp_path / "out.xml")
    assert (outcome.status, outcome.json["passed"], outcome.json["failed"]) == (1, 0, 1)
    assert words in ElementTree.parse(tmp_path / "out.xml").find(".//failure").get("message")


def test_serve_prints_its_port_first_and_ends_cleanly(recorder_command):
    program = "from acquisition.commands import main; main()"
    command = [
        sys.executable,
        "-c",
        program,
        "recorder",
        "serve",
        "--model",
        "sgr",
        "--port",
        "pty",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            port = server.stdout.readline().strip()
            assert recorder_command("status", port)["units"][0]["model"] == "sgr"
        finally:
            server.terminate()
    assert server.returncode == 0


def test_a_goes_receiver_is_the_reference():
    today = Stamp.at(time.time_ns())._replace(hour=12, minute=0, second=0)
    stamps = seconds(today)
    with talking(lambda: goes.write(next(stamps))) as port, reference_clock(f"goes:{port}") as utc:
        assert 0 <= utc(time.monotonic_ns()) - today.time_ns < 300 * SECOND


def test_the_timecode_command(recorder_command):
    options = "--start", "1992-06-30T23:59:58", "--seconds", 4, "--leap", "--lose-lock-s", 3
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
