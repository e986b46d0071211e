"""The behavioural checks, through drivers. Each bug is an edit of the example's own source."""

import ast
from pathlib import Path

import pytest

from firmware_sim.loading import load_firmware
from hil import SimulatedBench
from hil.conformance import check_simulated
from hil.drivers import StandardDriver
from tests.hil.drivers.brick import BrickDriver

EXAMPLE = Path(__file__).parents[3] / "hil/ascii_logger"


@pytest.fixture
def over_a_pty(example, stepped, shotpoint, tmp_path):
    """The result of each check that `recorder check` makes on a served logger, after an edit."""

    def check(old="", new="", *options):
        driver, folder = example("logger.py", old, new), tmp_path / "logger"
        case = stepped(folder / "al24.toml", "pty", load_firmware(f"{folder}/logger.py:Logger"))
        words = "recorder", "check", case.ports[0], "--driver", driver, *options, "--json"
        return {result["name"]: result for result in shotpoint(*words).json["checks"]}

    return check


def named(results, outcome):
    return {name for name, result in results.items() if result["outcome"] == outcome}


def test_the_example_is_short_and_its_firmware_shares_nothing_with_ours():
    assert len((EXAMPLE / "driver.py").read_text(encoding="utf-8").splitlines()) < 100
    nodes = ast.walk(ast.parse((EXAMPLE / "logger.py").read_text(encoding="utf-8")))
    imports = {ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)}
    assert imports == {"import struct", "import zlib"}


def test_the_logger_passes_over_a_pty(over_a_pty):
    results = over_a_pty("", "", "--watch-s", 10)
    assert named(results, "failed") == set()
    assert named(results, "passed") >= {"windows", "second_deployment", "new_program", "clock_rate"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("        self.board.erase()\n", ""),
        ("micros * 1000", "micros"),
        ("* SECOND + SECOND // 2:", "* SECOND - 1:"),
        ("        self.windows = []\n", ""),
        (
            "self.open_at, self.taken, self.crc = self.used, 0, 0",
            "self.open_at, self.taken = self.used, 0",
        ),
    ],
    ids=["wipe keeps flash", "microseconds", "no grace", "halt keeps windows", "stale CRC"],
)
def test_a_planted_bug_fails_over_a_pty(over_a_pty, old, new):
    assert named(over_a_pty(old, new, "--quick"), "failed")


@pytest.mark.parametrize("unit", ["ascii", "brick"])
def test_simulated_each_passes_and_skips_what_it_lacks_by_name(example, unit):
    driver = example() if unit == "ascii" else BrickDriver
    results = {result.name: result for result in check_simulated(driver=driver)}
    assert [result.report() for result in results.values() if result.outcome == "failed"] == []
    assert results["samples"].outcome == results["long_sleep"].outcome == "passed"
    assert results["trigger"].message.endswith("does not declare set_trigger")


@pytest.mark.parametrize(
    ("old", "new", "check"),
    [
        ("[:, 1:].tobytes()", "[:, :3].tobytes()", "samples"),
        ("self.taken * SECOND // rate", "(self.taken + 1) * SECOND // rate", "samples"),
        (
            "self.open_at + size(self.taken)",
            "self.open_at + size(self.taken % 2**16)",
            "long_window",
        ),
        (
            "self.used = sum(size(planned) for _, _, _, planned in self.stored())",
            "self.used = 0",
            "power_cycle",
        ),
    ],
)
def test_simulated_the_samples_are_checked_too(example, old, new, check):
    (result,) = check_simulated(driver=example("logger.py", old, new), only=[check])
    assert result.outcome == "failed"


class Ours(StandardDriver):
    """A subclass is worked as any user's driver is, and this one has every optional method."""


@pytest.mark.parametrize(
    ("model", "checks"),
    [("prs4", ["trigger", "calibration", "time_from_gps"]), ("node", ["continuous"])],
)
def test_the_optional_methods_pass_their_checks(model, checks):
    results = check_simulated(model, driver=Ours, only=checks)
    assert [(result.outcome, result.message) for result in results] == [("passed", "")] * len(
        checks
    )


def test_a_drivers_gps_log_times_its_records():
    bench = SimulatedBench("node", driver=Ours)
    (record,) = bench.record(2)
    assert bench.upload().clock_at(record.start_ns).since_fix_s < 5
