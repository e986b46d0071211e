"""Small surveys to test on."""

import pytest

import acquisition

SMALL_PLAN = """
seed = 3
shots = [
    { name = "west", at_km = 0, charge_kg = 200 },
    { name = "east", at_km = 30, charge_kg = 200 },
]

[[lines]]
name = "A"
start = { x_m = 0, y_m = 0 }
end = { x_m = 24_000, y_m = 18_000 }
stations = 12

[fleet]
prs1 = 3
prs4 = 3
sgr = 3
sgr-8hz = 3

[[deployments]]
start = 1992-07-19T12:00:00Z
first_shot = 1992-07-20T12:00:00Z
retrieve = 1992-07-21T12:00:00Z

[faults]
power_loss = 0
weak_battery = 0
dead_link = 0
tape_jam = 0
clock_jump = 0
no_closing_comparison = 0
unplugged_geophone = 0

[[earth.layers]]
base_km = 30
vp_km_s = 5.8
gradient_per_s = 0.05
"""


@pytest.fixture(scope="session")
def small_plan(tmp_path_factory):
    """Write a plan of twelve stations, with some text replaced and ``more`` appended."""

    def write(*changes, more=""):
        text = SMALL_PLAN
        for old, new in changes:
            assert old in text
            text = text.replace(old, new)
        path = tmp_path_factory.mktemp("plan") / "survey.toml"
        path.write_text(text + more, encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def quick_run(tmp_path_factory):
    """The folder of a finished quickstart rehearsal. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("quickstart")
    acquisition.rehearse("quickstart", folder)
    return folder
