"""What a logic analyser would see of simulated units, as a Value Change Dump (IEEE 1364)."""

import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from firmware_sim.board import Handlers
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.simulated_board import SimulatedBoard
from firmware_sim.messages import SECOND, State
from firmware_sim.recorder import FirmwareFactory, Recorder
from firmware_sim.samples import AnyWords
from firmware_sim.states import Led
from hil.output import write_whole
from hil.times import format_time

MOST_GAIN_CHANGES = 1_000_000
"""About 20 MB of the file, and two hours of one channel that changes at every sample."""

_STATES = {state.name.lower() for state in State}
_POWER = {"power_on": True, "power_off": False, "battery_flat": False}

Change = tuple[int, str, Any]
"""A true time in nanoseconds, a signal's name, and its new value."""


class LogicTrace:
    """The power, state, LEDs, gain and current of some units, against true time.

    Parameters
    ----------
    units
        Such as a simulated bench's ``unit``. Gains are traced from now on, and the rest from each
        unit's first power-on.
    """

    def __init__(self, *units: Recorder) -> None:
        self._gains: dict[SimulatedBoard, list[Change]] = {}
        self._room = MOST_GAIN_CHANGES
        for unit in units:
            self._watch(unit.board)

    def around(self, firmware: FirmwareFactory) -> FirmwareFactory:
        """The same firmware, but every unit that runs it is traced."""

        def traced(board: SimulatedBoard) -> Handlers:
            self._watch(board)
            return firmware(board)

        return traced

    def write(self, path: str | PathLike[str]) -> None:
        """Write all that has happened so far. Times are microseconds since the first power-on."""
        from vcd import VCDWriter

        text, names, changes = io.StringIO(), Counter[str](), []
        start = min((board.events[0].time_ns for board in self._gains), default=0)
        with VCDWriter(text, "1 us", format_time(start), version="Shotpoint") as writer:
            for board in self._gains:
                name = re.sub(r"\W", "_", f"{board.identity.model}_{board.identity.serial}")
                names[name] += 1
                scope = name if names[name] == 1 else f"{name}_{names[name]}"
                signals = {
                    signal: writer.register_var(scope, signal, kind, size)
                    for signal, (kind, size) in _signals(board).items()
                }
                own = (*_logged(board), *self._gains[board])
                changes += [(time, signals[signal], value) for time, signal, value in own]
            for time, variable, value in sorted(changes, key=itemgetter(0)):
                writer.change(variable, max(time - start, 0) // 1000, value)
            writer.flush(max((board.now() - start for board in self._gains), default=0) // 1000)
        write_whole(Path(path), text.getvalue().encode())
        if self._room < 0:
            limit = f"gains are left out after {MOST_GAIN_CHANGES:,} changes"
            warnings.warn(f"{path}: {limit}; trace fewer or shorter windows", stacklevel=2)

    def _watch(self, board: SimulatedBoard) -> None:
        if board not in self._gains:
            self._gains[board] = []
            if board.identity.gain_steps > 1:
                board.on_words = lambda taken, words: self._add_gains(board, taken, words)

    def _add_gains(self, board: SimulatedBoard, taken: Capture, words: AnyWords) -> None:
        """A gain is unknown outside a capture."""
        times = taken.true_start_ns + (np.arange(len(words) + 1) * SECOND / taken.true_rate).astype(
            int
        )
        gains = 2 ** (board.identity.gain_steps - 1 - (words.T >> 12).astype(int))
        for component, gain in zip(board.profile.components, gains, strict=True):
            moves = np.flatnonzero(np.diff(gain, prepend=0))
            self._room -= len(moves)
            if self._room >= 0:
                values = zip(times[moves].tolist(), gain[moves].tolist(), strict=True)
                changes = (*values, (int(times[-1]), "x"))
                self._gains[board] += [(at, f"gain_{component}", value) for at, value in changes]


@contextmanager
def tracing(path: Path | None, firmware: FirmwareFactory) -> Iterator[FirmwareFactory]:
    """For a command's ``--vcd``: firmware whose units are written to ``path`` however it ends."""
    if path is None:
        yield firmware
        return
    trace = LogicTrace()
    try:
        yield trace.around(firmware)
    finally:
        trace.write(path)


def _signals(board: SimulatedBoard) -> dict[str, tuple[str, int | None]]:
    ranged = board.profile.components if board.identity.gain_steps > 1 else ""
    return {
        "power": ("wire", 1),
        "state": ("string", None),
        **{f"led_{str(led.name).lower()}": ("wire", 1) for led in Led},
        **{f"gain_{component}": ("integer", 16) for component in ranged},
        "current_ma": ("real", None),
        "event": ("string", None),
    }


def _logged(board: SimulatedBoard) -> Iterator[Change]:
    """A VCD's strings have no spaces, and only ASCII."""
    board.awake()  # A flat battery is found out only when it is asked about.
    for time, kind, detail in board.events:
        if kind in _POWER:
            yield time, "power", _POWER[kind]
            yield time, "state", "on" if _POWER[kind] else "off"
        if kind == "firmware" and detail in _STATES:
            yield time, "state", detail
        else:
            words = detail if kind == "firmware" else f"{kind} {detail}".strip()
            yield time, "event", re.sub(r"[^!-~]", "_", words)
    for time, leds, current_ma in board.levels:
        yield time, "current_ma", current_ma
        yield from ((time, f"led_{str(led.name).lower()}", bool(leds & led)) for led in Led)
