"""Time-code receivers as the field computer's clock, in a time that the test itself keeps."""

import math
import time
from datetime import date
from itertools import islice

import pytest

from firmware_sim.frames import wire_ns
from firmware_sim.timecodes import Stamp, goes, irig, seconds
from hil import LinkError
from hil.field import clocks, reference_clock

MS = 10**6
SECOND = 1000 * MS
NOON = Stamp.at(time.time_ns())._replace(hour=12, minute=0, second=0)


def goes_bytes(stamp):
    """Each byte, and when it has arrived: the carriage return starts on the second."""
    line = goes.write(stamp)
    return [(wire_ns(at + 1 - line.index(b"\r"), 9600), byte) for at, byte in enumerate(line)]


def irig_bytes(stamp):
    return [(at * MS + wire_ns(1, 115_200), byte) for at, byte in enumerate(irig.write(stamp))]


CODES = {"goes": goes_bytes, "irig-b": irig_bytes}


class Receiver:
    """Stands for both the port and the timer, which reads 0 at noon. It is plugged in 0.3 s later.

    As through a USB adapter, the bytes come in batches, each with its last byte.
    """

    def __init__(self, kind, stamps, batch):
        stream = [
            (number * SECOND + offset, byte)
            for number, stamp in enumerate(islice(stamps, 8))
            for offset, byte in CODES[kind.partition("/")[0]](stamp)
        ]
        self.now, self.batch = 300 * MS, batch
        self.stream = (item for item in stream if item[0] > 300 * MS)

    def read(self, wait_s):
        batch = list(islice(self.stream, self.batch))
        self.now = batch[-1][0] if batch else self.now + math.ceil(wait_s * SECOND)
        return bytes(byte for _, byte in batch)

    def monotonic_ns(self):
        return self.now

    def monotonic(self):
        return self.now / SECOND

    def write(self, data): ...

    def close(self): ...


@pytest.fixture
def clock_error(monkeypatch):
    def listen(kind, stamps, batch=1):
        receiver = Receiver(kind, stamps, batch)
        monkeypatch.setattr(clocks, "Port", lambda url, baud: receiver)
        monkeypatch.setattr(clocks, "time", receiver)
        monkeypatch.setattr(clocks, "system_time", lambda timer_ns: NOON.time_ns + timer_ns)
        with reference_clock(f"{kind}:port") as utc:
            return utc(0) - NOON.time_ns

    return listen


@pytest.mark.parametrize("kind", CODES)
@pytest.mark.parametrize("batch", [1, 16])
def test_a_receiver_gives_utc_within_a_tenth_of_a_millisecond(clock_error, kind, batch):
    assert abs(clock_error(kind, seconds(NOON), batch)) < MS / 10


@pytest.mark.parametrize("kind", CODES)
def test_one_wrong_second_is_not_believed(clock_error, kind):
    stamps = list(islice(seconds(NOON), 8))
    stamps[1] = stamps[1]._replace(minute=8)
    assert abs(clock_error(kind, stamps)) < MS / 10


@pytest.mark.parametrize("kind", CODES)
def test_a_receiver_out_of_lock_is_refused(clock_error, kind):
    with pytest.raises(LinkError, match=f"no steady, locked {kind.upper()} time"):
        clock_error(kind, seconds(NOON, unlocked=range(8)))


def test_irig_from_a_receiver_whose_week_number_has_rolled_over(clock_error):
    assert abs(clock_error("irig-b", seconds(NOON, era_start=date(1980, 1, 6)))) < MS / 10


def test_a_receiver_far_from_the_computers_time_is_believed_with_a_warning(clock_error):
    with pytest.warns(UserWarning, match="18,000 s behind this computer"):
        assert abs(clock_error("goes", seconds(NOON._replace(hour=7))) + 18_000 * SECOND) < MS


def test_a_time_zone_of_the_other_sign_asks_for_the_layout(clock_error, monkeypatch):
    symbols = irig.symbols
    minus_five = "11010"  # The sign, and the hours from the lowest bit up
    monkeypatch.setattr(
        irig, "symbols", lambda s, **_: symbols(s)[:64] + minus_five + symbols(s)[69:]
    )
    with pytest.raises(LinkError, match=r"seems reversed.*irig-b/c37\.118:PORT"):
        clock_error("irig-b", seconds(NOON._replace(hour=7)))
    assert abs(clock_error("irig-b/c37.118", seconds(NOON._replace(hour=7)))) < MS / 10
    assert abs(clock_error("irig-b", seconds(NOON._replace(hour=17)))) < MS / 10
