"""A GPS receiver as the field computer's clock, in a time that the test itself keeps."""

import time
from bisect import bisect_right
from contextlib import closing

import pytest
import serial

from firmware_sim.frames import wire_ns
from firmware_sim.timecodes import Stamp, nmea
from hil import LinkError, SimulatedBench
from hil.field import clocks, gps_clock, reference_clock
from hil.live.endpoints import Pty
from hil.ports import Port

MS, SECOND = 10**6, 10**9


class Receiver:
    """Stands for the port and the timer, which reads 0 at ``epoch``. It is plugged in mid-second.

    ``pulse`` is its line, its length in ms, and whether it is high.
    """

    def __init__(self, pulse=(0, 100, True), fixes=(0,), delay_ms=60, baud=4800, locked=True):
        self.epoch, self.now = time.time_ns() // SECOND * SECOND, 370 * MS
        self.pulse, self.baud, self.times, self.data = pulse, baud, [], b""
        for fix_ms in (1000 * second + ms for second in range(20) for ms in fixes):
            stamp = Stamp.at(self.epoch + fix_ms * MS, locked=locked)
            text = nmea.write(stamp, fraction=f".{fix_ms % 1000:03}")
            begins = (fix_ms + delay_ms) * MS
            self.times += [begins + wire_ns(at + 1, baud) for at in range(len(text))]
            self.data += text

    def open(self, url, baud):
        self.garbled, self.taken = baud != self.baud, bisect_right(self.times, self.now)
        return self

    def read(self, wait_s):
        self.now = min(self.now + round(wait_s * SECOND), self.times[self.taken])
        first, self.taken = self.taken, bisect_right(self.times, self.now)
        return bytes(byte ^ 0x95 * self.garbled for byte in self.data[first : self.taken])

    def modem_lines(self):
        if self.pulse is None:
            return ()
        line, length_ms, high = self.pulse
        return tuple(n == line and (self.now % SECOND < length_ms * MS) == high for n in (0, 1))

    def monotonic_ns(self):
        return self.now

    def close(self): ...


@pytest.fixture
def listen(monkeypatch):
    def listen(**options):
        receiver = Receiver(**options)
        monkeypatch.setattr(clocks, "LISTEN_S", 6)
        monkeypatch.setattr(gps_clock, "Port", receiver.open)
        monkeypatch.setattr(gps_clock, "time", receiver)
        monkeypatch.setattr(clocks, "system_time", lambda timer_ns: receiver.epoch + timer_ns)
        with reference_clock("nmea:port") as utc:
            return utc(0) - receiver.epoch, utc.source

    return listen


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pulse": (1, 1, True), "baud": 9600},
        {"pulse": (0, 200, False), "delay_ms": 700, "baud": 115_200},
        {"pulse": (0, 500, True)},
        {"fixes": (487,), "delay_ms": 450},
        {"fixes": range(0, 1000, 200), "delay_ms": 190, "baud": 38_400},
    ],
)
def test_with_its_pulse_a_receiver_gives_utc_within_a_fifth_of_a_millisecond(listen, options):
    error, source = listen(**options)
    assert abs(error) < MS / 5
    assert (source.name, MS < source.uncertainty_ns < 1.2 * MS) == ("nmea+pps", True)


@pytest.mark.parametrize("pulse", [None, (0, 0, True)])
def test_without_it_the_time_is_slow_and_says_so(listen, pulse):
    with pytest.warns(UserWarning, match="no pulse on DCD or CTS"):
        error, source = listen(pulse=pulse, delay_ms=200)
    assert error == pytest.approx(-202 * MS, abs=MS)
    assert (source.name, source.uncertainty_ns) == ("nmea", 501 * MS)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"locked": False}, "no steady, locked NMEA time"), ({"baud": 230_400}, "no RMC sentence at")],
)
def test_a_receiver_that_gives_no_time_is_refused(listen, options, words):
    with pytest.raises(LinkError, match=words):
        listen(**options)


@pytest.mark.parametrize("hold_ms", [1, 16])
def test_an_adapter_that_holds_replies_does_not_move_an_exact_clock(hold_ms):
    bench = SimulatedBench()
    board, send = bench.unit.board, bench.unit.board.transmit
    board.transmit = lambda data: bench.after(hold_ms / 1000, send, data)
    bench.run(bench.host.download_program())
    found = bench.run(bench.host.set_clock())
    assert abs(bench.unit.clock_error(board.now())) < 1000
    assert found.uncertainty_ns == pytest.approx(hold_ms * MS / 2, abs=1000)


def test_a_port_is_asked_for_low_latency_and_warns_that_dtr_is_pulsed(monkeypatch):
    asked = []
    monkeypatch.setattr(serial.Serial, "set_low_latency_mode", lambda _, low: asked.append(low))
    with closing(Pty()) as pty:
        with closing(Port(pty.url, 9600, dtr=False)) as port:
            assert (asked, port.modem_lines()) == ([True], ())
        monkeypatch.setattr(serial.Serial, "cd", False)
        monkeypatch.setattr(serial.Serial, "cts", False)
        with pytest.warns(UserWarning, match="even with --no-dtr"):
            Port(pty.url, 9600, dtr=False).close()
