"""UTC from a GPS receiver's NMEA sentences, and from its pulse where a modem line carries it."""

import time
from contextlib import closing
from datetime import UTC, datetime
from itertools import pairwise
from typing import NamedTuple

from firmware_sim.messages import SECOND
from firmware_sim.timecodes import nmea
from firmware_sim.timecodes.calendar import era_around
from hil.errors import LinkError
from hil.ports import Port, adapter_latency_ns
from hil.references import TimeSource

BAUDS = nmea.BAUD, 9600, 38_400, 115_200, 19_200, 57_600
"""The standard's, and then those that receivers are shipped with."""
SENTENCE_DELAY_NS = SECOND // 2
"""How long after its fix a sentence may begin. It is each receiver's own; this is assumed."""

_WRONG_BAUD_NS = 13 * SECOND // 10
"""From a first byte, long enough for any receiver to send a whole RMC sentence."""
_PULSE_WAIT_NS = 7 * SECOND // 2
_POLL_S = 0.0003
_PERIOD_SLACK_NS = SECOND // 50


class _Edge(NamedTuple):
    """A change of a modem line, which came within ``within_ns`` of ``timer_ns``."""

    timer_ns: int
    within_ns: int
    rose: bool


class _Sentence(NamedTuple):
    fix: nmea.Fix
    began_ns: int
    ended_ns: int


def gps_offset(url: str, listen_s: float) -> tuple[int, TimeSource]:
    """UTC minus the monotonic timer, and how good that is.

    Each speed is tried until sentences come. They are then heard for up to ``listen_s``.
    """
    for baud in BAUDS:
        with closing(Port(url, baud)) as port:
            heard = _Listener(port)
            if found := heard.listen(listen_s):
                offset, source = found
                late = adapter_latency_ns(url)
                return offset, TimeSource(source.name, (source.uncertainty_ns or 0) + late)
        if heard.understood or heard.first_byte_ns is None:
            break
    problem = f"no steady, locked NMEA time in {listen_s:g} s"
    if heard.first_byte_ns is not None and not heard.understood:
        problem = f"no RMC sentence at {', '.join(map(str, sorted(BAUDS)))} baud"
    raise LinkError(f"{url}: {problem}; check the port, the cable and the antenna")


class _Listener:
    """The sentences on a port, and the edges on its DCD and CTS lines, by the monotonic timer."""

    def __init__(self, port: Port) -> None:
        self.understood = False
        self.first_byte_ns: int | None = None
        self._port, self._levels = port, port.modem_lines()
        self._reader = nmea.Reader(not_before=era_around(datetime.now(UTC).date()))
        self._edges: list[list[_Edge]] = [[] for _ in self._levels]
        self._sentences: list[_Sentence] = []
        self._now = self._began = time.monotonic_ns()

    def listen(self, listen_s: float) -> tuple[int, TimeSource] | None:
        """The best offset that there is, as soon as no better can be hoped for."""
        deadline = self._now + listen_s * SECOND
        patience = self._now + _PULSE_WAIT_NS * bool(self._levels)
        while self._now < deadline and not self._wrong_baud():
            if self._poll():
                if found := self._by_pulse():
                    return found
                if self._now > patience and (found := self._by_sentence()):
                    return found
        return self._by_sentence()

    def _wrong_baud(self) -> bool:
        first = self.first_byte_ns
        return not self.understood and first is not None and self._now - first > _WRONG_BAUD_NS

    def _poll(self) -> bool:
        """Look at the port once, and say whether a locked sentence has ended."""
        data, before = self._port.read(_POLL_S if self._levels else 0.1), self._now
        self._now = time.monotonic_ns()
        if self._levels and (levels := self._port.modem_lines()):
            after = time.monotonic_ns()
            for edges, old, new in zip(self._edges, self._levels, levels, strict=True):
                if new != old:
                    edges.append(_Edge((before + after) // 2, (after - before) // 2, new))
            self._levels = levels
        if data and self.first_byte_ns is None:
            self.first_byte_ns = self._now
        count = len(self._sentences)
        for number, piece in enumerate(data.split(b"$")):
            if number:
                self._began, piece = self._now, b"$" + piece
            for fix in self._reader.fixes(piece):
                self.understood = True
                if fix.stamp.locked and fix.stamp.second < 60:
                    self._sentences.append(_Sentence(fix, self._began, self._now))
        return len(self._sentences) > count

    def _by_pulse(self) -> tuple[int, TimeSource] | None:
        """From the sharper of two pulses whose sentences agree."""
        for edges in self._edges:
            pulses, named = _pulses(edges), {}
            for fix, _, ended in self._sentences:
                for pulse in pulses:
                    if utc := fix.last_pulse_ns(ended - pulse.timer_ns):
                        named[pulse] = utc - pulse.timer_ns
            for pair in pairwise(named):
                if abs(named[pair[0]] - named[pair[1]]) < _PERIOD_SLACK_NS:
                    best = min(pair, key=lambda pulse: pulse.within_ns)
                    return named[best], TimeSource("nmea+pps", best.within_ns)
        return None

    def _by_sentence(self) -> tuple[int, TimeSource] | None:
        """From the less delayed of the last two seconds, if they agree. It is always slow."""
        seconds = {
            fix.stamp: fix.stamp.time_ns + fix.fraction_ns - began
            for fix, began, _ in self._sentences
        }
        last = list(seconds.values())[-2:]
        if len(last) < 2 or max(last) - min(last) > SENTENCE_DELAY_NS:
            return None
        return max(last), TimeSource("nmea", SENTENCE_DELAY_NS)


def _pulses(edges: list[_Edge]) -> list[_Edge]:
    """The edges that begin the shorter part of a second, whichever way the line is wired.

    A line that is high for half of each second is taken to rise on the second.
    """
    for first, second, third in zip(edges, edges[1:], edges[2:], strict=False):
        if abs(third.timer_ns - first.timer_ns - SECOND) < _PERIOD_SLACK_NS:
            rise, fall = (first, second) if first.rose else (second, third)
            rising = fall.timer_ns - rise.timer_ns < SECOND // 2 + _PERIOD_SLACK_NS
            return [edge for edge in edges if edge.rose == rising]
    return []
