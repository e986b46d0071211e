"""The suite passes the standard firmware, and points at each of many seeded bugs."""

import os
import re
import zlib
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from firmware_sim import Firmware, Kind, State, profile_names
from firmware_sim.firmware import require
from firmware_sim.frames import OVERHEAD, SYNC, Frame
from firmware_sim.messages import (
    DIGEST,
    HOLDOVER,
    LATEST_TIME,
    SECOND,
    TIME,
    WINDOW,
    Command,
    Entry,
    Flag,
    Status,
)
from firmware_sim.records import record_size
from firmware_sim.timecodes import nmea
from firmware_sim.words import choose_gain
from hil.conformance import check_simulated, junit_xml
from hil.conformance.suite import CHECKS
from tests.hil.legal_profiles import legal_profile

CASES = Path(__file__).parents[1] / "cases/bench"
BUGS = []


def bug(check, message, model="prs1"):
    """The check that must fail for this firmware, and what it must say."""

    def register(firmware):
        BUGS.append(pytest.param(firmware, check, message, model, id=firmware.__name__))
        return firmware

    return register


class Tampering:
    """A board with some of its methods replaced, as a faulty driver would."""

    def __init__(self, board, **replacements):
        self._board = board
        vars(self).update(replacements)

    def __getattr__(self, name):
        return getattr(self._board, name)


def capturing(change):
    """Firmware that passes ``change(start, rate, count, pulse)`` to the converter."""

    class Changed(Firmware):
        def __init__(self, board):
            def capture(start, rate, count, rule, address, pulse):
                start, rate, count, pulse = change(start, rate, count, pulse)
                board.capture(start, rate, count, rule, address, pulse)

            super().__init__(Tampering(board, capture=capture))

    return Changed


@bug("samples", r"1 sample\(s\) late")
class WindowOpensOneSampleLate(capturing(lambda s, r, n, p: (s + SECOND // r, r, n, p))):
    pass


@bug("windows", "record 1 does not end with the CRC-32")
class WindowIsOneSampleShort(capturing(lambda s, r, n, p: (s, r, n - 1, p))):
    pass


@bug("samples", "not the signal")
class AlwaysSamplesAt120(capturing(lambda s, r, n, p: (s, 120, n, p))):
    pass


@bug("button", "does not hold the pulse")
class ForgetsTheCalibrationCurrent(capturing(lambda s, r, n, p: (s, r, n, False))):
    pass


@bug("long_sleep", "after 51 days the clock has wrapped")
class MillisecondsWrapAt32Bits(Firmware):
    def read_clock(self):
        return TIME.pack(self.synced + (self.board.clock() - self.synced) % (2**32 * 10**6))


@bug("clock", "set to 2109")
class SecondsAre32Bits(Firmware):
    def set_clock(self, time):
        require(0 < time <= LATEST_TIME)
        super().set_clock(time % (2**32 * SECOND))


@bug("gain_ranging", "gain comes down too late")
class GainStepsDownOneAtATime(Firmware):
    @staticmethod
    def choose_gain(reading, previous):
        return max(choose_gain(reading, previous), previous - 1)


@bug("gain_ranging", "gain is too low")
class GainNeverComesBackUp(Firmware):
    @staticmethod
    def choose_gain(reading, previous):
        return min(choose_gain(reading, previous), previous or 99)


@bug("full_memory", "overwritten")
class WrapsRoundWhenFull(Firmware):
    def _reserve(self, start, count, kind):
        if self.used + record_size(count, 1) > self.board.identity.memory_bytes:
            self.used = 0
        return super()._reserve(start, count, kind)


@bug("full_memory", r"room for exactly 12 samples the unit stored \[1\]")
class WastesTheLastByte(Firmware):
    def _reserve(self, start, count, kind):
        fits = self.used + record_size(count, 1) < self.board.identity.memory_bytes
        return super()._reserve(start, count, kind) if fits else None


@bug("oversized_windows", "MEMORY_FULL was not raised")
class HidesAFullMemory(Firmware):
    def _faults(self):
        return super()._faults() & ~Flag.MEMORY_FULL


@bug("erasure", "a refused ERASE erased the data")
class ErasesBeforeChecking(Firmware):
    def erase(self, length, crc):
        held = self.checksum()
        super().erase(*DIGEST.unpack(held))
        require(held == DIGEST.pack(length, crc), 5)


@bug("erasure", "ERASE with the wrong CRC should give BAD_CHECKSUM")
class ErasesOnLengthAlone(Firmware):
    def erase(self, length, crc):
        super().erase(length, zlib.crc32(self.board.read(0, self.used)))


@bug("reading", "refused READ")
class ErasesOnceReadWithoutAcknowledgement(Firmware):
    def read(self, address, length):
        data = super().read(address, length)
        if address + length == self.used:
            self.erase(*DIGEST.unpack(self.checksum()))
        return data


@bug("reading", "READ of 2 bytes at 4294967295, past")
class ReadAddressOverflows(Firmware):
    def read(self, address, length):
        require((address + length) % 2**32 <= self.used)
        return bytes(length) if address > self.used else super().read(address, length)


@bug("windows", "6 records were due; there are 3")
class ANewProgramForgetsTheData(Firmware):
    def run_program(self, length, crc):
        super().run_program(length, crc)
        self.used = 0


@bug("windows", r"stamped \+0.02 ms from its window's start")
class StampsRecordsWithTheTimeItWoke(Firmware):
    def _reserve(self, start, count, kind):
        return super()._reserve(start + 20_000, count, kind)


@bug("missed_windows", "1 records were due; there are 3")
class RecordsAWindowThatHasPassed(Firmware):
    def arm(self):
        now = self.board.clock()
        self.windows = [w._replace(start_ns=max(w.start_ns, now)) for w in self.windows]
        super().arm()


@bug("stop", "STOP left windows in the table")
class StopKeepsTheTable(Firmware):
    def stop(self):
        windows = self.windows
        super().stop()
        self.windows = windows


@bug("window_table", "overlapping windows should give BAD_VALUE")
class TakesOverlappingWindows(Firmware):
    def set_windows(self, index, data):
        self.windows = self.windows[:index] + [Entry(*row) for row in WINDOW.iter_unpack(data)]


@bug("window_table", "after a refused SET_WINDOWS, 0 of 64")
class ClearsTheTableBeforeChecking(Firmware):
    def set_windows(self, index, data):
        del self.windows[index:]
        super().set_windows(index, data)


@bug("program_download", "RUN_PROGRAM with the wrong CRC")
class RunsADamagedProgram(Firmware):
    def run_program(self, length, crc):
        super().run_program(length, zlib.crc32(self.image))


@bug("states", "SET_CLOCK in SLEEP should give WRONG_STATE")
class SetsTheClockWhileArmed(Firmware):
    def _obey(self, frame):
        if frame.type == Command.SET_CLOCK and self.state is State.SLEEP:
            return self.set_clock(*TIME.unpack(frame.payload)) or b""
        return super()._obey(frame)


@bug("repeated_changes", "repeated SET_CLOCK set the clock back")
class ObeysARepeat(Firmware):
    def _answer(self, frame):
        self.last_exchange = None
        return super()._answer(frame)


@bug("repeated_questions", "new SET_CLOCK was taken for a repeat")
class TellsRepeatsBySequenceNumberAlone(Firmware):
    def _answer(self, frame):
        if self.last_exchange and self.last_exchange[0].sequence == frame.sequence:
            return self.last_exchange[1]
        return super()._answer(frame)


@bug("sequence_numbers", r"sequence number 255 was answered with \[127\]")
class SequenceNumberIsSevenBits(Firmware):
    def _answer(self, frame):
        return super()._answer(frame._replace(sequence=frame.sequence & 127))


@bug("damaged_frames", "damaged payload was answered")
class IgnoresTheCrc(Firmware):
    def on_bytes(self, data):
        if data.startswith(SYNC) and len(data) == data[4] + OVERHEAD:
            data = Frame(data[2], data[3], data[8:-4]).encode()
        super().on_bytes(data)


@bug("resynchronisation", "straight after every byte value was not answered")
class ExpectsAFrameAtTheFirstByte(Firmware):
    def on_bytes(self, data):
        if data.startswith(SYNC):
            super().on_bytes(data)


@bug("split_and_joined_frames", "a byte at a time")
class KeepsNothingBetweenReads(Firmware):
    def on_bytes(self, data):
        self.deframer.reset()
        super().on_bytes(data)


@bug("unfinished_frames", "swallowed the next request")
class WaitsForEverForTheRestOfAFrame(Firmware):
    def on_bytes(self, data):
        self.last_heard = self.board.clock()
        super().on_bytes(data)


@bug("payload_lengths", r"error in _obey \(.*test_conformance.py, line")
class CrashesOnAShortPayload(Firmware):
    def _obey(self, frame):
        if frame.type == Command.SET_CLOCK:
            TIME.unpack(frame.payload)
        return super()._obey(frame)


@bug("power_loss", "after a loss of power it has 0 bytes, not 52", "sgr")
class RewindsTheTapeAtPowerOn(Firmware):
    def _find_end_of_data(self):
        return 0


@bug("tape_jam", "TAPE_FAULT was not raised", "sgr")
class NeverNoticesAJam(Firmware):
    def __init__(self, board):
        super().__init__(Tampering(board, storage_failed=lambda: False))


@bug("battery_monitor", "13.00 V reads 1300 mV")
class ForgetsTheBatteryDivider(Firmware):
    def status(self):
        status = Status.unpack(super().status())
        return Status(**vars(status) | {"battery_mv": status.battery_mv // 10}).pack()


@bug("leds", "inside a window the LEDs should be 0111")
class RecordingLedIsNotWired(Firmware):
    def __init__(self, board):
        super().__init__(Tampering(board, set_leds=lambda lit: board.set_leds(lit & 0b1011)))


@bug("button", r"gave \['CALIBRATION', 'CALIBRATION', 'CALIBRATION'\]")
class CalibratesOverAWindow(Firmware):
    def on_button(self):
        self.windows.insert(0, Entry(self.board.clock() + SECOND, 720, Kind.CALIBRATION))
        self._schedule()


@bug("time_code", "after a sentence over a second behind its pulse")
class CountsFromTheSentenceNotThePulse(Firmware):
    def on_time_code(self, data):
        self.on_pulse()
        super().on_time_code(data)


@bug("time_code", r"the clock is -189.\d+ ms out")
class ForgetsTheTimeSinceThePulse(Firmware):
    def set_clock(self, time):
        super().set_clock(time // SECOND * SECOND)


@bug("time_code", "after an unlocked sentence")
class BelievesAnUnlockedReceiver(Firmware):
    def on_time_code(self, data):
        for stamp in nmea.Reader().feed(data):
            super().on_time_code(nmea.write(stamp._replace(locked=True)))


@bug("trigger", "starts 0 samples before the event", "prs4")
class HasNoPreEventBuffer(Firmware):
    @staticmethod
    def trigger(counts, program):
        fired = Firmware.trigger(counts, program)
        return np.r_[np.zeros(program.pre_event_samples, bool), fired][: len(fired)]


@bug("trigger", "channels in reverse order", "prs4")
class ReversesTheChannels(Firmware):
    def __init__(self, board):
        super().__init__(Tampering(board, recall=lambda *span: board.recall(*span)[:, ::-1]))


@bug("full_memory", "ends in old samples")
class ErasesOnlyItsCount(Firmware):
    def __init__(self, board):
        super().__init__(Tampering(board, erase=lambda: None))


@bug("full_memory", "READ of 8193 bytes should give BAD_VALUE")
class ReadsMoreThanAFrameHolds(Firmware):
    def read(self, address, length):
        return super().read(address, min(length, 8192))


@bug("program_download", "LOAD_PROGRAM kept the old rate or windows")
class ANewProgramKeepsTheWindows(Firmware):
    def load_program(self, offset, data):
        windows = self.windows
        super().load_program(offset, data)
        self.windows = windows


@bug("missed_windows", "WINDOW_MISSED outlived ARM")
class NeverLowersAFlag(Firmware):
    def arm(self):
        self.board.set_alarm(self.board.clock())


@bug("window_table", "overlaps an earlier frame's")
class ChecksEachFrameOfWindowsAlone(Firmware):
    def set_windows(self, index, data):
        require(index <= len(self.windows) and index + len(data) // WINDOW.size <= 64)
        earlier = self.windows[:index]
        super().set_windows(0, data)
        self.windows = earlier + self.windows


@bug("time_code", "after a sentence with a bad checksum")
class IgnoresTheNmeaChecksum(Firmware):
    def on_time_code(self, data):
        for check in range(256):
            super().on_time_code(re.sub(rb"\*..", b"*%02X" % check, data))


@bug("week_rollover", "a receiver named 1980-01-06; the unit took 1980-01-06")
class BelievesARolledOverWeek(Firmware):
    def take_time(self, earliest_day):
        super().take_time(0)


@bug("spoilt_memory", "CHECKSUM is not that of the memory")
class RemembersItsChecksum(Firmware):
    known = None

    def checksum(self):
        self.known = self.known or super().checksum()
        return self.known


@bug("missed_windows", "never sleeps: it keeps setting an alarm that is due")
class WaitsForAWindowThatHasPassed(Firmware):
    def on_alarm(self):
        if self.windows and self.board.clock() > self.windows[0].start_ns + SECOND:
            self.board.set_alarm(self.windows[0].start_ns)
        else:
            super().on_alarm()


@bug("continuous", "samples end [2-9].[0-9] s before it was stopped", "node")
class RunsForOnlyTwoRecords(Firmware):
    def __init__(self, board):
        super().__init__(Tampering(board, stream=lambda first, _, at: board.stream(first, 2, at)))


@bug("runs", "MEMORY_FULL was not raised by a run", "node")
class EndsAFullRunInSilence(Firmware):
    def on_captured(self):
        super().on_captured()
        self.flags = Flag(0)


@bug("gps_log", "the log has no line", "node")
class LeavesTheReceiverOn(Firmware):
    def _switch_gps(self, on):
        super()._switch_gps(True)


@bug("gps_log", "the log gives", "node")
class LogsTheClocksErrorWithTheWrongSign(Firmware):
    def holdover(self, time):
        line = self.board.holdover_at(time)
        return HOLDOVER.pack(*line._replace(error_ns=-line.error_ns))


@bug("whole_memory", "did not leave its header at address 4,", "node")
class FarAddressesAre32Bits(Firmware):
    def read_far(self, address, length):
        return super().read_far(address % 2**32, length)


@bug("far_commands", "DISCARD of 0 bytes", "texan")
class DiscardsWhateverItIsTold(Firmware):
    def discard(self, used):
        super().discard(self.used)


@pytest.mark.parametrize(("firmware", "check", "message", "model"), BUGS)
def test_a_seeded_bug_is_caught_and_named(firmware, check, message, model):
    (result,) = check_simulated(model, firmware=firmware, only=[check])
    assert result.outcome == "failed"
    assert re.search(message, result.message), result.message
    assert "host >" in result.transcript


def outcomes(results):
    found = {"passed": set(), "failed": set(), "skipped": set()}
    for result in results:
        found[result.outcome].add(result.report() if result.outcome == "failed" else result.name)
    return found


OWN_CHECKS = {
    "prs4": "trigger trigger_rule rearming troubled_watch long_watch comparison",
    "sgr": "tape_jam end_of_tape power_cycle",
    "node": "far_commands runs continuous gps_log",
    "texan": "far_commands power_cycle",
    str(files("acquisition") / "plan/broadband.toml"): "button gain_ranging",
    str(CASES / "texan.toml"): "end_of_tape gain_ranging",
    str(CASES / "fixed12.toml"): "end_of_tape full_range",
}
"""Some that these models must not skip."""


@pytest.mark.parametrize("model", sorted({*profile_names(), *OWN_CHECKS}), ids=os.path.basename)
def test_the_standard_firmware_passes(model):
    found = outcomes(check_simulated(model, quick=model != "prs4"))
    assert found["failed"] == set()
    assert found["passed"] >= {"whole_memory", "samples", *OWN_CHECKS.get(model, "").split()}


@pytest.mark.parametrize("seed", range(2))
def test_the_standard_firmware_passes_on_a_random_profile(seed):
    found = outcomes(check_simulated(legal_profile(seed), seed=seed, quick=True))
    assert found["failed"] == set()
    assert len(found["passed"]) > 30


def test_a_run_says_what_it_left_out(shotpoint):
    options = [f"--only={name}" for name in ("leds", "long_window", "tape_jam", "end_of_tape")]
    assert shotpoint("recorder", "check", "--quick", *options).stdout.splitlines() == [
        "Left out:",
        "  end_of_tape, tape_jam: the unit has no tape",
        "  long_window: it is slow, and this is a quick run",
        "",
        "1 passed, 0 failed, 3 skipped",
    ]


def test_the_manual_names_every_check():
    page = (Path(__file__).parents[2] / "docs/conformance.md").read_text(encoding="utf-8")
    assert [check.name for check in CHECKS if f"`{check.name}`" not in page] == []


def test_junit_xml_has_a_case_for_each_check_and_the_transcript_of_a_failure():
    results = list(check_simulated(firmware=StopKeepsTheTable, only=["stop", "trigger", "leds"]))
    suite = ElementTree.fromstring(junit_xml(results, "<\x01&>")).find("testsuite")
    assert [case.get("name") for case in suite] == ["stop", "leds", "trigger"]
    assert (suite.get("failures"), suite.get("skipped")) == ("1", "1")
    assert "STOP" in suite.find("testcase[@name='stop']/failure").text
