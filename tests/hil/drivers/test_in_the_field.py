"""A driver in the field commands, in pytest, on the rig, in a plan and in the merge."""

import shutil
from importlib import resources
from pathlib import Path

import numpy as np
import pytest

import acquisition
from firmware_sim.loading import load_firmware
from hil import OutsideDevice, SimulatedBench, read_upload, write_example
from hil.drivers import DriverError
from processing import InputError
from tests.hil.drivers.brick import Brick
from tests.hil.drivers.rigged import on_two_ptys

HERE = Path(__file__).parent
BRICK = f"{HERE / 'brick.py'}:BrickDriver"


@pytest.fixture
def at_work(stepped, shotpoint):
    """Serve a unit on a pty, and give what runs a field command on it."""

    def serve(*unit, driver=None):
        case = stepped(*unit)

        def command(name, *options):
            if name in ("step", "shake"):
                state = shotpoint("recorder", "control", case.control, name, *options, "--json")
                case.now = state.json["time_ns"]
                return None
            options = *options, *(("--driver", driver) if driver else ()), "--json"
            return shotpoint("recorder", name, case.ports[0], *options).json["units"][0]

        return command

    return serve


def test_a_deployment_of_the_ascii_logger(example, at_work, tmp_path):
    driver, folder = example(), tmp_path / "logger"
    do = at_work(
        folder / "al24.toml", "pty", load_firmware(f"{folder}/logger.py:Logger"), driver=driver
    )
    assert "sync it first" in do("program", "--in-s", 60, "--duration-s", 2)["error"]
    assert "give them to `program`" in do("sync", "--rate-hz", 250)["error"]
    assert abs(do("sync")["clock_error_ms"]) < 5
    for refused, name in (
        (("calibrate",), "calibrates"),
        (("sync", "--gps"), "take_time"),
        (("start",), "start"),
    ):
        assert do(*refused)["error"].endswith(f"AsciiDriver does not declare {name}")
    assert do("program", "--in-s", 60, "--duration-s", 2, "--rate-hz", 250)["windows"] == 1
    assert do("status")["state"] == "armed"
    assert "give --stop" in do("upload", "--out", tmp_path)["error"]
    do("step", 100)
    assert "upload it first" in do("erase", "--uploads", tmp_path)["error"]
    assert "upload and erase it first" in do("sync")["error"]
    assert do("upload", "--out", tmp_path) == do("upload", "--out", tmp_path)
    upload = read_upload(tmp_path / "1.upload")
    assert upload.records()[0].rate == 250
    assert upload.origin.raw.startswith(b"REC 7116768")
    assert do("erase", "--uploads", tmp_path)["erased_bytes"] == 22 + 3 * 500


def test_a_recorder_that_says_little_loses_nothing(at_work, tmp_path):
    do = at_work(HERE / "brick.toml", "pty", Brick, driver=BRICK)
    synced = do("sync")["time"]
    do("program", "--in-s", 60, "--duration-s", 1, "--window-count", 2, "--every-s", 100)
    do("step", 100)
    assert do("status")["used_bytes"] is None
    assert do("upload", "--out", tmp_path / "early")["records"] == 1
    assert (undated := read_upload(tmp_path / "early/1.upload")).opening is None
    again = "upload", "--out", tmp_path / "early", "--synced-at"
    assert "is not past" in do(*again, "2200-01-01T00:00")["error"]
    do(*again, synced)  # As the first upload's warning advises
    dated = read_upload(tmp_path / "early/1.upload")
    assert dated.opening.unit_ns == np.datetime64(synced.removesuffix("Z"), "ns").astype(int)
    assert (dated.image, dated.closing) == (undated.image, undated.closing)
    do("step", 100)
    assert "not a sound copy" in do("erase", "--uploads", tmp_path / "early")["error"]
    assert "upload and erase it first" in do("sync")["error"]
    assert do("upload", "--out", tmp_path, "--synced-at", synced)["records"] == 2
    assert read_upload(tmp_path / "1.upload").opening is not None
    assert "error" not in do("erase", "--uploads", tmp_path)
    assert "error" not in do("sync")


def test_a_driver_that_misreads_the_time_fails_to_sync(example, at_work, tmp_path):
    example()
    (folder := tmp_path / "logger").joinpath("gps.py").write_text(
        "from hil.ascii_logger.driver import AsciiDriver\n"
        "class Gps(AsciiDriver):\n"
        "    def read_clock(self):\n"
        "        return (time := super().read_clock()) and time + 18 * 10**9\n"
    )
    logger = load_firmware(f"{folder}/logger.py:Logger")
    do = at_work(folder / "al24.toml", "pty", logger, driver=f"{folder}/gps.py:Gps")
    assert "use nanoseconds since 1970, in UTC" in do("sync")["error"]


def test_bytes_that_cannot_be_decoded_are_kept(example, at_work, tmp_path):
    driver, folder = example("driver.py", "int(crc, 16)", "int(crc, 2)"), tmp_path / "logger"
    do = at_work(
        folder / "al24.toml", "pty", load_firmware(f"{folder}/logger.py:Logger"), driver=driver
    )
    do("sync")
    do("program", "--in-s", 60, "--duration-s", 1)
    do("step", 100)
    assert "AsciiDriver.decode raised ValueError" in do("upload", "--out", tmp_path)["error"]
    assert (tmp_path / "1.undecoded").read_bytes().startswith(b"REC")
    assert not (tmp_path / "1.upload").exists()


def test_trigger_settings_decide_what_is_kept(at_work, tmp_path):
    do = at_work("prs4")
    assert "--sta-s (20) must be less than --lta-s (10)" in do("sync", "--sta-s", 20)["error"]
    assert "--event-s must be from" in do("sync", "--event-s", 600)["error"]
    settings = "--sta-s", 0.1, "--lta-s", 2, "--ratio", 5, "--pre-event-s", 1, "--event-s", 3
    assert do("sync", *settings)["event_s"] == 3
    window = "--in-s", 60, "--duration-s", 20, "--triggered"
    assert "give them to `sync`" in do("program", *window, "--ratio", 3)["error"]
    do("program", *window)
    do("step", 64)  # The usual long-term average would not be full yet.
    do("shake", 10, 5000)
    do("step", 100)
    do("upload", "--out", tmp_path)
    (record,) = read_upload(tmp_path / "1.upload").records()
    assert record.planned == 360
    assert np.argmax(np.abs(record.counts[0]) > 100) == pytest.approx(120, abs=4)


def test_pytest_takes_a_driver_and_skips_what_it_lacks(example, tmp_path, monkeypatch, capsys):
    (tmp_path / "test_driven.py").write_text(
        "def test_records(recorder):\n    assert recorder.record(2)[0].counts.shape == (1, 250)\n"
        "def test_starts(recorder):\n    recorder.operator.start()\n"
        "def test_fails(recorder):\n    assert recorder.operator.status().armed\n"
    )
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.delenv("PYTEST_ADDOPTS", raising=False)
    options = "-qrs", "--assert=plain", "--import-mode=importlib", "-p", "hil.pytest_plugin"
    pytest.main([*options, f"--recorder-driver={example()}"])
    output = capsys.readouterr().out
    assert "1 failed, 1 passed, 1 skipped" in output
    assert "does not declare start" in output
    assert r"host > 'STAT\n'" in output


def test_on_the_rig_a_24_bit_device_records_what_it_does_in_simulation(example, tmp_path):
    def counts(firmware):
        bench = SimulatedBench(driver=driver, firmware=firmware)
        bench.shake(lambda t: 2e-3 * t * np.sin(60 * t))
        return bench.record(4)[0].counts

    driver = example()
    logger = load_firmware(f"{tmp_path}/logger/logger.py:Logger")
    with on_two_ptys(logger) as ports, OutsideDevice(*ports) as device:
        rigged = counts(device)
    assert rigged.min() == -(2**23)
    assert np.array_equal(rigged, counts(logger))


TABLES = """
[[firmware]]
driver = "logger/driver.py:AsciiDriver"
code = "logger/logger.py:Logger"
instrument = "al24"
stations = ["A010"]

[[firmware]]
driver = "logger/brick.py:BrickDriver"
instrument = "brick"
stations = ["A030"]
"""


def quickstart_in(folder, tables=TABLES):
    write_example(folder / "logger", kind="ascii-logger")
    for name in "brick.py", "brick.toml":
        shutil.copy(HERE / name, folder / "logger")
    text = (resources.files("acquisition") / "scenarios/quickstart.toml").read_text("utf-8")
    fleet = 'prs1 = 20\n"logger/al24.toml" = 1\n"logger/brick.toml" = 1'
    (folder / "plan.toml").write_text(text.replace("prs1 = 22", fleet) + tables, "utf-8")
    return folder / "plan.toml"


def test_two_loggers_serve_as_stations_of_quickstart_and_merge_with_no_code(tmp_path):
    """Their traces are those that our own firmware gives on the same boards."""
    plan = quickstart_in(tmp_path)
    acquisition.simulate(plan, tmp_path / "driven")
    ours = "\n".join(line for line in TABLES.splitlines() if not line.startswith("code"))
    for name in "logger/driver.py:AsciiDriver", "logger/brick.py:BrickDriver":
        ours = ours.replace(name, "hil.drivers:StandardDriver")
    plan.write_text(plan.read_text("utf-8").replace(TABLES, ours), "utf-8")
    acquisition.simulate(plan, tmp_path / "ours")
    for folder in "logger", "driven/inputs":
        shutil.rmtree(tmp_path / folder)
    merged = (acquisition.merge(tmp_path / run / "field") for run in ("driven", "ours"))
    for (driven, problems), (usual, _) in zip(*merged, strict=True):
        rows = np.isin(driven.stations, ["A010", "A030"])
        assert driven.components[rows].tolist() == ["Z", "Z", "N", "E"]
        assert not [problem for problem in problems if problem.station in ("A010", "A030")]
        assert driven.clock_corrections[rows] == pytest.approx(
            usual.clock_corrections[rows], abs=2e-3
        )
        for one, other in zip(driven.data[rows], usual.data[rows], strict=True):
            assert np.corrcoef(one, other)[0, 1] > 0.97
            assert one.std() == pytest.approx(other.std(), rel=0.03)


SMALL = """
shots = [{ name = "s", at_km = 0, charge_kg = 200 }]
fleet = { prs1 = 2, "logger/al24.toml" = 1 }
lines = [{ name = "A", start = { x_m = 0, y_m = 0 }, end = { x_m = 9000, y_m = 0 }, stations = 3 }]
earth.layers = [{ base_km = 30, vp_km_s = 5.8, gradient_per_s = 0.05 }]
firmware = [{ driver = "logger/driver.py:AsciiDriver", instrument = "al24" }]

[[deployments]]
start = 1992-07-19T12:00:00Z
first_shot = 1992-07-20T12:00:00Z
retrieve = 1992-07-21T12:00:00Z
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"al24" }', '"al25" }', "line 6: .*the fleet has no 'al25'; did you mean 'al24'"),
        ("logger/driver.py", "driver.py", "there is no file 'driver.py'"),
        (":AsciiDriver", ":Ascii", "has no class Ascii"),
        (', instrument = "al24"', "", 'drives a al24, not a prs1; .*instrument = "al24"'),
    ],
)
def test_a_mistake_in_the_plan_is_named(example, tmp_path, old, new, message):
    example()
    (tmp_path / "plan.toml").write_text(SMALL.replace(old, new))
    with pytest.raises(InputError, match=message):
        acquisition.simulate(tmp_path / "plan.toml", tmp_path / "run")


def test_a_faulty_driver_ends_a_rehearsal(example, tmp_path):
    example("driver.py", 'self.ask("WIPE")', "self.aks()")
    (tmp_path / "plan.toml").write_text(SMALL)
    with pytest.raises(DriverError, match=r"driver.py:AsciiDriver.erase raised AttributeError"):
        acquisition.simulate(tmp_path / "plan.toml", tmp_path / "run")
    assert not (tmp_path / "run/field").exists()
