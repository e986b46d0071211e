"""The acceptance report: good units pass, planted faults are found at their size, and a bench says
what it cannot measure."""

import json
import re
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_sim import Firmware, load_profile, parse_profile
from firmware_sim.profile import profile_names
from hil import Bench, LinkError, SimulatedBench
from hil.acceptance import accept, accept_simulated, html_page
from hil.acceptance.noise import peterson_models
from hil.acceptance.results import Limit, judged
from hil.conformance.models import changed
from hil.references import Reference, TimeSource

ASCII = f"{files('hil') / 'ascii_logger/driver.py'}:AsciiDriver"
PLANTED = {"gain": 2, "noise": 2, "drift": 1}


def having(unit, outcome):
    return {each.quantity for each in unit.measurements if each.outcome == outcome}


class Bare(Bench):
    """A simulated unit with nothing but its port: no table, and no way to see inside."""

    def __init__(self, inner):
        self.inner = inner
        super().__init__(inner.host, 0)

    def run(self, procedure):
        return self.inner.run(procedure)

    def wait(self, seconds):
        self.inner.wait(seconds)

    def damage(self, damage):
        self.inner.damage(damage)


@pytest.mark.parametrize("model", profile_names())
def test_good_units_pass(model):
    units = list(accept_simulated(model, unit_count=3, seed=11))
    assert [(unit.name, unit.verdict) for unit in units] == [
        (f"{model} {serial}", "passed") for serial in (1, 2, 3)
    ]


@pytest.mark.parametrize(
    "options", [{"model": "prs4"}, {"model": "node"}, {"model": "texan"}, {"driver": ASCII}]
)
def test_planted_faults_are_recovered(options):
    (good,), (bad,) = (accept_simulated(**options, faults=f, seed=5) for f in ({}, PLANTED))
    for component in good.profile.components:
        before, after = (unit.find("sensitivity", component).value for unit in (good, bad))
        assert (100 + after) / (100 + before) == pytest.approx(1.02, abs=3e-4)
        noise = np.sqrt(bad.find("noise", component).value ** 2 - 1 / 12)
        assert noise / good.profile.amplifier.noise_counts == pytest.approx(2, abs=0.06)
    assert bad.find("drift").value - good.find("drift").value == pytest.approx(1, abs=0.01)
    assert {"noise"} <= having(bad, "failed") <= {"noise", "sensitivity", "drift"}


def test_the_sensor_and_the_gain_steps_are_those_that_were_built():
    bench = SimulatedBench("prs4", seed=2)
    unit, chain = accept(bench), bench.unit.board.front_end
    for number, channel in enumerate(bench.unit.profile.channels):
        shares = np.divide(chain.sensor(number), (channel.frequency_hz, channel.damping))
        found = [unit.find(name, channel.component).value for name in ("frequency", "damping")]
        assert found == pytest.approx(100 * (shares - 1), abs=0.05)
        steps = chain.gains[number] / 2.0 ** np.arange(11)
        spread = 100 * np.ptp(steps) / np.median(steps)
        assert unit.find("gain_steps", channel.component).value == pytest.approx(spread, abs=0.02)


def on_a_flawed_table(model, flaw):
    """The sensors feel ``flaw(motion, t)``, and the bench does not know it."""
    bench = SimulatedBench(model)
    shake = bench.shake
    bench.shake = lambda motion: shake(lambda t: flaw(motion, t))
    return accept(bench)


def test_distortion_is_that_of_a_square_law():
    profile = load_profile("texan")
    hertz = profile.passband()[1] / (5 + np.pi / 10)
    first, second = abs(profile.response().at([hertz, 2 * hertz]))
    bend, speed = 5.0, 0.7 * profile.full_scale_counts / first
    unit = on_a_flawed_table(profile, lambda motion, t: motion(t) + bend * motion(t) ** 2)
    expected = 100 * bend * speed / 2 * second / first
    assert unit.find("distortion").value == pytest.approx(expected, rel=0.02)
    assert unit.find("distortion").outcome == "failed"


def test_crosstalk_names_its_source():
    def leak(motion, t):
        ground = np.broadcast_to(motion(t), (3, len(t)))
        return ground + np.outer([0, 0, 0.01], ground[1])

    unit = on_a_flawed_table("node", leak)
    assert [unit.find("crosstalk", c).outcome for c in "ZNE"] == ["passed", "passed", "failed"]
    assert unit.find("crosstalk", "E").value == pytest.approx(-40, abs=0.5)
    assert unit.find("crosstalk", "E").note == "from N"


@pytest.mark.parametrize("samples", [1, -0.5, 3])
def test_firmware_that_samples_late_is_timed(samples):
    class Late(Firmware):
        def __init__(self, board):
            capture = type(board).capture
            late = round(samples * 1e9 / 120)
            board.capture = lambda start, *rest: capture(board, start + late, *rest)
            super().__init__(board)

    (unit,) = accept_simulated(firmware=Late)
    assert having(unit, "failed") == {"sample_timing"}
    assert unit.find("sample_timing").value == pytest.approx(-1000 * samples / 120, abs=0.01)


@pytest.mark.parametrize(
    ("flaw", "quantity", "words"),
    [
        (lambda motion, t: -motion(t), "sensitivity", "the polarity is reversed"),
        (lambda motion, t: 0 * t, "sensitivity", "is the sensor connected"),
        (lambda motion, t: motion(1.01 * t), "sensitivity", ""),
        (lambda motion, t: motion(t) + 0.1 * motion(t - 0.2), "response", "tones"),
    ],
)
def test_a_wrong_sensor_fails(flaw, quantity, words):
    found = on_a_flawed_table("prs1", flaw).find(quantity)
    assert (found.outcome, words in found.note) == ("failed", True)


def test_a_stuck_gain_bit_fails_the_steps():
    bench = SimulatedBench("sgr")
    bench.unit.stick_gain_bit(0)
    assert "gain_steps" in having(accept(bench), "failed")


def test_self_noise_is_the_closed_forms_and_petersons_models_are_his():
    (unit,) = accept_simulated("node")
    _, _, hertz, level = unit.curves[0]
    flat = (hertz > 20) & (hertz < 90)
    volts = 2.715 * 0.000298023e-3 / 8 / np.sqrt(125)  # at the input, in each root hertz
    expected = 20 * np.log10(2 * np.pi * hertz[flat] * volts / 76.6)
    assert level[flat] == pytest.approx(expected, abs=0.7)
    low, high = (np.interp([0.2, 1, 5], *model) for model in peterson_models().values())
    assert [*low, *high] == pytest.approx([-141.2, -166.4, -166.7, -97.7, -116.9, -96.7], abs=0.2)


@pytest.mark.parametrize("model", ["prs1", "node"])
def test_a_bare_port_finds_the_gain_by_the_pulse_and_says_what_it_lacks(model):
    benches = SimulatedBench(model), SimulatedBench(model)
    benches[1].unit.miscalibrate(2)
    good, bad = (accept(Bare(bench)) for bench in benches)
    assert good.verdict == "incomplete"
    assert having(good, "unmeasured") >= {"response", "sample_timing", "distortion"}
    assert good.find("distortion").note == "this needs a shake table"
    gained = bad.find("sensitivity").value - good.find("sensitivity").value
    assert gained == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("quiet", "outcome"), [(False, "unmeasured"), (True, "failed")])
def test_noise_on_a_bare_port_may_be_the_grounds(quiet, outcome):
    bench = SimulatedBench()
    bench.unit.amplify_noise(2)
    assert accept(Bare(bench), quiet=quiet).find("noise").outcome == outcome


def test_a_poor_reference_cannot_pass_a_clock_and_says_how_long_to_wait():
    def drift(source, drift_s=None):
        bench = SimulatedBench()
        bench.host.reference = Reference(int, source)
        return accept(Bare(bench), drift_s=drift_s).find("drift")

    assert drift(TimeSource("system", None)).outcome == "unmeasured"
    hasty = drift(receiver := TimeSource("nmea+pps", 10**6))
    assert hasty.outcome == "unmeasured"
    assert drift(receiver, float(hasty.note.split()[-1])).outcome == "passed"


@pytest.mark.parametrize(
    ("value", "uncertainty", "outcome"),
    [(1.05, 0.1, "passed"), (-1.2, 0.1, "failed"), (0.9, 0.5, "unmeasured"), (0.4, 0.5, "passed")],
)
def test_the_decision_rule(value, uncertainty, outcome):
    assert judged("drift", "", value, uncertainty, Limit(1, "ppm", "")).outcome == outcome


def test_perfect_parts_pass():
    text = re.sub(r"(_percent = \{ \w+ = )[\d.]+", r"\g<1>0.0", load_profile("sgr").text)
    (unit,) = accept_simulated(parse_profile(text))
    assert (unit.verdict, unit.find("gain_steps").limit) == ("passed", 0.1)


def test_a_profile_may_set_its_own_limits():
    text = load_profile("prs1").text + "\n[limits]\ndistortion_percent = { assumed = 0.005 }\n"
    (unit,) = accept_simulated(parse_profile(text))
    assert (having(unit, "failed"), unit.find("distortion").limit) == ({"distortion"}, 0.005)


def test_a_unit_that_dies_keeps_what_was_measured():
    bench = SimulatedBench()
    bench.after(640, bench.unit.power_off)
    unit = accept(bench)
    assert (having(unit, "failed"), having(unit, "passed")) == (
        {"link"},
        {"drift", "clock_setting"},
    )
    assert "the tests ended before this" in html_page([unit])


def test_a_crystal_that_gps_trims_spoils_only_the_drift():
    (unit,) = accept_simulated("node", faults={"drift": 300})
    assert having(unit, "failed") == {"drift"}


def test_a_resonance_above_the_band_is_not_guessed_at():
    text = load_profile("prs1").text
    text = re.sub(r"(\nfrequency_hz = \{ \w+ = )[\d.]+", r"\g<1>100.0", text)
    (unit,) = accept_simulated(parse_profile(text))
    assert unit.verdict == "incomplete"
    assert "resonates above" in unit.find("damping").note


def test_a_small_battery_fails_no_simulated_unit_and_is_named_on_a_bench_of_ones_own():
    profile = changed(load_profile("prs1"), battery={"capacity_ah": 1e-4})
    (unit,) = accept_simulated(profile)
    assert (unit.verdict, unit.profile) == ("passed", profile)
    assert "battery ran flat" in accept(SimulatedBench(profile)).find("link").note


@pytest.mark.parametrize("bench", [lambda inner: inner, Bare])
def test_a_channel_at_its_rail_is_not_taken_for_a_quiet_one(bench):
    railed = {"amplifier": {"noise_counts": 0.0}, "tolerances": {"converter_offset_mv": 1e6}}
    profile = changed(load_profile("prs1"), **railed)
    noise = accept(bench(SimulatedBench(profile)), profile).find("noise")
    assert noise.outcome == "failed"
    assert noise.note.startswith("100.0% of its samples clip at rest")


def test_a_driver_without_a_profile_is_refused_before_any_unit_fails(shotpoint, tmp_path):
    (driver := tmp_path / "bare.py").write_text(
        "from hil.ascii_logger.driver import AsciiDriver\n"
        "class Bare(AsciiDriver):\n"
        "    profile, firmware, channels, sample_rates = None, None, 1, (125,)\n"
    )
    options = "--driver", f"{driver}:Bare", "--out", tmp_path / "unit.html"
    outcome = shotpoint("recorder", "accept", tmp_path / "port", *options)
    assert outcome.status == 2
    assert "names no profile" in outcome.stderr


def test_data_are_not_erased_unasked():
    bench = SimulatedBench()
    bench.record(1)
    with pytest.raises(LinkError, match="--erase"):
        accept(bench)
    assert len(bench.upload().records()) == 1
    assert accept(bench, erase=True).verdict == "passed"


def test_a_case_from_the_command_line(shotpoint, tmp_path):
    text = load_profile("prs1").text.replace('description = "', 'description = "<b>Mine</b> ')
    (model := tmp_path / "mine.toml").write_text(text)
    page, junit = tmp_path / "case.html", tmp_path / "case.xml"
    faults = [part for name, size in PLANTED.items() for part in ("--fault", f"{name}={size}")]
    options = "--model", model, "--unit-count", 3, "--out", page, "--junit", junit, "--json"
    outcome = shotpoint("recorder", "accept", *options, *faults)
    assert outcome.status == 1
    assert [u["verdict"] for u in json.loads(outcome.stdout)["units"]] == [
        "failed",
        *["passed"] * 2,
    ]
    failures = ElementTree.parse(junit).findall(".//testcase[failure]")
    names = [f"prs1 1: {name}" for name in ("drift", "noise Z", "sensitivity Z")]
    assert [case.get("name") for case in failures] == names
    html = page.read_text(encoding="utf-8")
    assert "3 units: 1 failed, 2 passed" in html
    assert "&lt;b&gt;Mine" in html


def test_on_a_port_from_the_command_line(shotpoint, stepped, tmp_path):
    port, page = stepped("sgr").ports[0], tmp_path / "unit.html"
    outcome = shotpoint("recorder", "accept", port, tmp_path / "absent", "--out", page)
    assert outcome.status == 1
    assert "2 units: 1 failed, 1 not fully measured" in outcome.stdout
    assert "by the calibration pulse" in page.read_text(encoding="utf-8")
