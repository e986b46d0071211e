"""Recorders of three protocols, worked through one operator."""

import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_sim import Kind, Program
from firmware_sim.messages import SECOND
from firmware_sim.settings import SettingsError
from hil import LinkError, NoAnswer, Refused, SimulatedBench, Window, read_upload
from hil.drivers import DriverError, StandardDriver, Unsupported, load_driver
from tests.hil.drivers.brick import BrickDriver

ASCII = f"{Path(__file__).parents[3] / 'hil/ascii_logger/driver.py'}:AsciiDriver"


class Ours(StandardDriver):
    """A subclass is worked as any user's driver is."""


EVERY = pytest.mark.parametrize(
    "driver", [None, Ours, ASCII, BrickDriver], ids=["ours", "subclass", "ascii", "brick"]
)


@EVERY
def test_a_tone_comes_back_through_a_file_with_its_amplitude_and_phase(driver, tmp_path):
    bench = SimulatedBench(driver=driver)
    bench.operator.configure()
    bench.operator.set_clock()
    bench.shake(lambda t: 2e-5 * np.cos(2 * np.pi * 5 * t))
    bench.wait(10)
    bench.record(4)
    (tmp_path / "1.upload").write_bytes(bench.upload().to_bytes())
    (record,) = read_upload(tmp_path / "1.upload").records()
    times = (record.start_ns - bench.table.epoch_ns) / SECOND + np.arange(4 * record.rate) / int(
        record.rate
    )
    found = 2 * np.mean(record.counts[0] * np.exp(-2j * np.pi * 5 * times.astype(float)))
    assert record.intact
    assert found == pytest.approx(2e-5 * bench.unit.profile.response().at(5), rel=0.08)


@EVERY
def test_only_a_true_copy_allows_an_erase(driver):
    """Two deployments of one layout, which our own protocol's checksum cannot tell apart."""
    bench = SimulatedBench(driver=driver)
    bench.record(1)
    old = bench.upload()
    bench.operator.erase(old)
    bench.record(1)
    new = bench.upload()
    assert old.digest == new.digest
    with pytest.raises(LinkError, match="copy of what"):
        bench.operator.erase(old)
    assert bench.upload().image == new.image
    bench.operator.erase(new)
    assert bench.upload().records() == []


def test_the_host_compares_every_record_before_it_erases():
    bench = SimulatedBench()
    for _ in range(3):
        bench.record(1)
    upload = bench.upload()
    size = len(upload.image) // 3
    forged = replace(upload, image=upload.image[:size] * 2 + upload.image[2 * size :])
    assert zlib.crc32(forged.image) == zlib.crc32(upload.image)
    with pytest.raises(Refused, match="BAD_CHECKSUM"):
        bench.run(bench.host.erase(forged))
    assert bench.status().used_bytes == len(upload.image)


@settings(max_examples=10)
@given(st.floats(0, 1), st.integers(-3 * SECOND, 3 * SECOND), st.sampled_from([1200, 9600, 10**6]))
def test_a_clock_of_whole_seconds_is_set_and_read_to_a_millisecond(wait, jump, baud):
    bench = SimulatedBench(driver=BrickDriver, baud=baud)
    bench.wait(wait)
    bench.operator.set_clock()
    assert abs(bench.unit.clock_error(bench.unit.board.now())) < 1.5e6
    bench.unit.jump_clock(jump)
    found = bench.operator.read_clock()
    miss = abs(found.error_ns - bench.unit.clock_error(bench.unit.board.now()))
    assert miss <= found.uncertainty_ns + 50_000 < 1e6  # It drifts while it is watched.


def test_windows_are_widened_to_what_the_recorder_takes():
    bench = SimulatedBench(driver=BrickDriver)
    bench.prepare(Program(40))
    start = bench.soon()
    (record,) = bench.record(1.5, start_ns=start + 7 * SECOND // 10)
    assert (record.start_ns, record.counts.shape) == (start, (4, 120))
    assert record.counts[3].tolist() == list(range(120))


def test_an_overload_is_marked_at_the_recorders_own_full_scale():
    bench = SimulatedBench(driver=BrickDriver)
    bench.shake(lambda t: 2e-4 * np.sin(40 * t))
    (record,) = bench.record(2)
    assert 0.2 < record.clipped[0].mean() < 0.9
    assert np.abs(record.counts[record.clipped]).min() >= 2**15 - 2


def test_damage_and_a_cut_window_survive_the_upload():
    bench = SimulatedBench(driver=ASCII)
    bench.record(1)
    bench.unit.flip_bit(40, 0)
    bench.operator.program([Window(start := bench.soon(), 10)])
    bench.wait_until(start + 2 * SECOND + SECOND // 250)
    spoilt, cut = bench.upload().records()
    assert (spoilt.complete, spoilt.intact) == (True, False)
    assert (cut.complete, cut.planned, cut.counts.shape) == (False, 1250, (1, 250))


@pytest.mark.parametrize(
    ("ask", "name"),
    [
        (lambda bench: bench.status(), "status"),
        (lambda bench: bench.operator.stop(), "stop"),
        (lambda bench: bench.operator.start(), "start"),
        (lambda bench: bench.operator.take_time(), "take_time"),
        (lambda bench: bench.record(1, kind=Kind.TRIGGERED), "set_trigger"),
        (lambda bench: bench.record(1, kind=Kind.CALIBRATION), "calibrates"),
    ],
)
def test_what_a_driver_lacks_is_refused_by_name(ask, name):
    with pytest.raises(Unsupported, match=f"brick.py:BrickDriver does not declare {name}$"):
        ask(SimulatedBench(driver=BrickDriver))


def test_a_cut_cable_is_no_fault_of_the_driver_and_a_late_reply_misleads_nobody():
    bench = SimulatedBench(driver=ASCII)
    bench.record(20)
    bench.after(0.5, bench.cut_cable)
    with pytest.raises(NoAnswer, match="no answer to b'DUMP"):
        bench.upload()
    bench.mend_cable()
    assert bench.upload().records()[0].intact


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def erase", "def wipe", r"driver.py:AsciiDriver lacks the method\(s\) erase"),
        ("class AsciiDriver", "class AsciDriver", "no class AsciiDriver; did you mean"),
        ("AsciiDriver(Driver)", "AsciiDriver", "must be a subclass of hil.drivers.Driver"),
        ("import zlib", "import zlob", "cannot be run: ModuleNotFoundError at line 3"),
        ("windows, rate)", "windows)", r"write program as program\(self, windows, rate\)"),
        ('"al24.toml"', '"al25.toml"', r"AsciiDriver: profile: .*al25.toml"),
        ('profile = "al24.toml"', "channels = 1", "declare a profile, or else channels and"),
        ("window_step_s = 1", "sample_rates = 100", "sample_rates = 100 is not valid; give a list"),
        ("window_step_s = 1", "clock_steps_s = 1", "clock_steps_s.*did you mean 'clock_step_s'"),
    ],
)
def test_a_faulty_class_is_refused_as_it_is_loaded(example, old, new, message):
    with pytest.raises(SettingsError, match=message):
        load_driver(example("driver.py", old, new))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("return int(serial)", "return serial", "identify gave '1'; it should give the serial"),
        ("return int(serial)", "return 1 // 0", r"ZeroDivisionError at driver.py, line \d+"),
        ("else nanoseconds(time)", "else float(time)", "read_clock gave 711676800.0"),
        ("request.encode() + b", "request + ", r"raised TypeError .*use \.encode\(\)"),
        ('return b"".join(lines)', "return lines", "upload gave .*; it should give bytes"),
        ('self.ask("HALT")', 'yield self.ask("HALT")', "stop did not run"),
        ("Recording(int(start) * SECOND,", "Recording(int(start),", "start_ns = 7116768.*nanosec"),
        ("yield Recording(", "yield (", "decode gave .*hil.drivers.Recording"),
        ("signed=True", "signed=False", "decode gave a count of 16,7.*check the sign"),
        ("int(rate), counts", "int(rate), [counts, counts]", r"shape \(2, 125\)"),
        ("int(rate), counts", "int(rate), [c / 3 for c in counts]", "whole numbers"),
        ("int(rate), counts", "100, counts", "rate = 100; it should be one of"),
        ("int(millivolts) / 1000", "int(millivolts)", "status gave battery_v = 6400"),
    ],
)
def test_a_faulty_method_is_named(example, old, new, message):
    bench = SimulatedBench(driver=example("driver.py", old, new))
    bench.shake(lambda t: 1e-5 * np.sin(60 * t))
    with pytest.raises(DriverError, match=f"^driver.py:AsciiDriver.*{message}"):
        bench.record(1)
