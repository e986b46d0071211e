"""One rule for NMEA times with a fraction, kept by the Python firmware and by the C example."""

from datetime import date

import pytest

from firmware_sim import Firmware
from firmware_sim.messages import DAY, SECOND, Command
from firmware_sim.timecodes import Stamp, nmea
from hil import OutsideDevice, SimulatedBench
from tests.hil import qemu

NOON = Stamp(date(2026, 3, 9), 12, 0, 0)
LAST = Stamp(date(2016, 12, 31), 23, 59, 59)


@pytest.fixture(scope="module", params=["Python", "C"])
def firmware(request, tmp_path_factory):
    if request.param == "Python":
        yield Firmware
        return
    command = qemu.build(tmp_path_factory.mktemp("arm"))
    with qemu.running(command) as ports, OutsideDevice(*ports, timeout_s=120) as device:
        yield device


def time_taken(firmware, stamp, fraction, since_pulse_s):
    """Seconds after ``stamp`` that the unit sets its clock to, or None if it goes on waiting."""
    bench = SimulatedBench(firmware=firmware)
    bench.run(bench.host.download_program())
    bench.run(bench.host.call(Command.TAKE_TIME, DAY.pack(0)))
    bench.unit.receive_pulse()
    bench.wait(since_pulse_s)
    bench.unit.receive_time_code(nmea.write(stamp, fraction=fraction))
    synced = bench.status().synced_ns
    return (synced - stamp.time_ns) / SECOND if synced else None


@pytest.mark.parametrize(
    ("fraction", "delay_s"),
    [
        *(("", 0.1), (".", 0.1), (".000", 0.95), (".2", 0.1), (".487", 0.3), (".487", 0.6)),
        *((".80", 0.15), (".80", 0.25), (".999", 0.07), (".1000000000009", 0.95)),
    ],
)
def test_a_sentence_that_ends_within_a_second_of_its_fix_gives_true_time(
    firmware, fraction, delay_s
):
    end_s = float(f"0{fraction}") + delay_s
    assert time_taken(firmware, NOON, fraction, end_s % 1) == pytest.approx(end_s, abs=1e-5)


def test_a_pulse_that_may_begin_a_leap_second_is_not_named(firmware):
    assert time_taken(firmware, LAST, ".80", 0.05) is None
    assert time_taken(firmware, LAST, ".80", 0.95) == pytest.approx(0.95, abs=1e-5)


@pytest.mark.parametrize("fraction", [".2x", "5", ":20", ".-2", ".2.0"])
def test_anything_else_after_the_seconds_is_passed_over(firmware, fraction):
    assert time_taken(firmware, NOON, fraction, 0.5) is None
