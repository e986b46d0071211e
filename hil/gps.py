"""A GPS receiver in SimPy, plugged into a unit's time-code input."""

from collections.abc import Generator, Iterable

import simpy

from firmware_sim.frames import wire_ns
from firmware_sim.messages import SECOND
from firmware_sim.recorder import Recorder
from firmware_sim.timecodes import Stamp, nmea

_SENTENCE_DELAY_S = 0.05


def play_gps(unit: Recorder, stamps: Iterable[Stamp]) -> Generator[simpy.Event, None, None]:
    """A process that gives a pulse on each true second, and then the sentences that name it."""
    env = unit.board.env
    for stamp in stamps:
        yield env.timeout(1 - unit.board.now() % SECOND / SECOND)
        unit.receive_pulse()
        yield env.timeout(_SENTENCE_DELAY_S)
        for sentence in nmea.write(stamp).splitlines(keepends=True):
            yield env.timeout(wire_ns(len(sentence), nmea.BAUD) / SECOND)
            unit.receive_time_code(sentence)


def next_second(unit: Recorder) -> Stamp:
    """The stamp for the first pulse of a receiver that is plugged in now."""
    return Stamp.at(unit.board.now() + SECOND)
