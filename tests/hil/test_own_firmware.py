"""A user's firmware in the pytest plugin and in a plan, and real uploads in the merge."""

import shutil
import sys

import numpy as np
import pytest

import acquisition
from hil import read_upload
from hil.live import Case
from processing.errors import InputError

FIRMWARE = """
from firmware_sim import Firmware

class FixedGain(Firmware):
    @staticmethod
    def choose_gain(reading, previous):
        return 7
"""

TESTS = """
import pytest
from mine import FixedGain

def test_anywhere(recorder):
    recorder.add_noise(corrupt=0.0005)
    assert recorder.record(0.1)[0].intact

@pytest.mark.recorder("sgr", firmware=FixedGain)
def test_marked(rigged_recorder):
    rigged_recorder.shake(lambda t: 1e-6 * (t % 0.2))
    (record,) = rigged_recorder.record(1)
    assert record.rate == 125 and not (record.counts % 16).any()

def test_brown_out(rigged_recorder):
    rigged_recorder.after(1, rigged_recorder.unit.power_off)
    rigged_recorder.record(5)

@pytest.mark.recorder(modle="sgr")
def test_misspelt(recorder):
    pass
"""

PLAN = """
shots = [{ name = "s", at_km = 0, charge_kg = 200 }]
fleet = { prs1 = 3 }
lines = [{ name = "A", start = { x_m = 0, y_m = 0 }, end = { x_m = 9000, y_m = 0 }, stations = 3 }]
earth.layers = [{ base_km = 30, vp_km_s = 5.8, gradient_per_s = 0.05 }]

[[deployments]]
start = 1992-07-19T12:00:00Z
first_shot = 1992-07-20T12:00:00Z
retrieve = 1992-07-21T12:00:00Z

[[firmware]]
code = "mine.py:FixedGain"
stations = ["A002"]
"""


@pytest.fixture
def run_pytest(tmp_path, monkeypatch, capsys):
    """Run a user's tests, with the plugin found by its entry point and no other."""
    (tmp_path / "mine.py").write_text(FIRMWARE)
    (tmp_path / "test_mine.py").write_text(TESTS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)

    def run(*options):
        pytest.main(["-q", "--assert=plain", "-p", "hil.pytest_plugin", *options])
        del sys.modules["mine"], sys.modules["test_mine"]
        return capsys.readouterr().out

    return run


def test_installing_shotpoint_adds_the_plugin(pytestconfig):
    assert pytestconfig.pluginmanager.has_plugin("hil.pytest_plugin")


def test_the_plugin_simulates_a_unit_and_shows_a_transcript(run_pytest):
    output = run_pytest("--recorder-seed", "7")
    assert "1 failed, 2 passed, 1 error" in output
    assert "the recorder marker has no 'modle'" in output
    assert "replay with --recorder-seed 7" in output
    assert "1.000000 s  unit: power_off" in output
    assert "no reply; heard nothing" in output


def test_one_option_moves_the_same_tests_to_a_port(run_pytest, stepped):
    assert "1 passed, 2 skipped" in run_pytest(f"--recorder-port={stepped().ports[0]}")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    (folder / "mine.py").write_text(FIRMWARE)
    (folder / "plan.toml").write_text(PLAN)
    acquisition.simulate(folder / "plan.toml", folder / "run")
    return folder / "run"


def test_a_plan_gives_one_station_its_own_firmware(run):
    uploads = [read_upload(path) for path in sorted(run.glob("field/uploads/1/*"))]
    assert [(u.records()[0].counts % 8).any() for u in uploads] == [True, False, True]
    assert list(acquisition.load_plan(run / "plan.toml").firmware) == [1002]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A002", "A02", "line 14: .*no unit is planted at 'A02'; did you mean"),
        ("mine.py:", "other.py:", "there is no file 'other.py'"),
        (":FixedGain", "", "as file.py:Class"),
        ('code = "mine.py:FixedGain"', 'port = "COM3"', "needs both its port and its rig port"),
    ],
)
def test_a_mistake_in_the_plan_is_named(tmp_path, old, new, message):
    (tmp_path / "mine.py").write_text("raise SystemExit('reading a plan must not run its code')")
    (tmp_path / "plan.toml").write_text(PLAN.replace(old, new))
    with pytest.raises(InputError, match=message):
        acquisition.load_plan(tmp_path / "plan.toml")


def test_the_field_computers_uploads_feed_the_merge(run, shotpoint, tmp_path):
    field = shutil.copytree(run / "field", tmp_path / "field")
    shutil.rmtree(field / "uploads")
    (field / "clocks.csv").unlink()
    start = acquisition.load_plan(run / "plan.toml").deployments[0].start
    with Case(unit_count=3, first_serial=1001, paused=True, start_ns=start, baud=10**6) as case:
        clock = "--clock", f"case:{case.control}"
        for command in (
            ("sync", *case.ports, *clock),
            ("program", *case.ports, "--at", "1992-07-20T11:59:50", "--duration-s", 70),
            ("control", case.control, "step", 86_400),
            ("control", case.control, "shake", 10, 5000),
            ("control", case.control, "step", 86_400),
            ("upload", *case.ports, *clock, "--out", field / "uploads/1"),
        ):
            assert shotpoint("recorder", *command).status == 0
    ((gather, problems),) = acquisition.merge(field)
    assert problems == []
    assert np.ptp(gather.clock_corrections) > 0.01
    peak, shot = gather.data.max(), 5 * 120
    assert np.abs(gather.data - gather.data[0]).max() < 0.05 * peak
    assert gather.data[:, :shot].max() < 0.02 * peak < gather.data[:, : shot + 12].max() / 25
