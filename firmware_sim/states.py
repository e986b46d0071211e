"""The firmware's states, as tables.

A unit wakes in ``BOOTSTRAP`` knowing only how to talk. The field computer downloads a program,
sets the clock, fills the window table and arms the unit. From then on the unit moves between
``SLEEP`` and ``RECORD`` by itself, until no window is left or it is stopped; then it waits in
``UPLOAD``. Each state is named for the step that the unit is ready for. Loss of power returns it
to ``BOOTSTRAP`` from anywhere. A continuous unit needs no table: it is started, and stays in
``RECORD`` until it is stopped or full.
"""

from enum import Enum, IntFlag, auto

from firmware_sim.messages import Command, State


class Moment(Enum):
    """What moves a unit on without a command."""

    WINDOW_OPENS = auto()
    WINDOW_CLOSES = auto()
    NO_WINDOW_LEFT = auto()


ARMED = (State.SLEEP, State.RECORD)
_IDLE = tuple(state for state in State if state not in ARMED)
_RUNNING = (State.CLOCK_SET, State.WINDOW_TABLE, State.UPLOAD)
_TIMED = (State.WINDOW_TABLE, State.UPLOAD)

_ANY_TIME = {state: state for state in State}
_WHEN_IDLE = {state: state for state in _IDLE}

TRANSITIONS: dict[Command | Moment, dict[State, State]] = {
    Command.IDENTIFY: _ANY_TIME,
    Command.STATUS: _ANY_TIME,
    Command.READ_CLOCK: _ANY_TIME,
    Command.READ: _WHEN_IDLE,
    Command.CHECKSUM: _WHEN_IDLE,
    Command.READ_FAR: _WHEN_IDLE,
    Command.CHECK_PART: _WHEN_IDLE,
    Command.HOLDOVER: _WHEN_IDLE,
    Command.DISCARD: _WHEN_IDLE,
    Command.ERASE: _WHEN_IDLE,
    Command.LOAD_PROGRAM: dict.fromkeys(_IDLE, State.PROGRAM_DOWNLOAD),
    Command.RUN_PROGRAM: {State.PROGRAM_DOWNLOAD: State.CLOCK_SET},
    Command.SET_CLOCK: dict.fromkeys(_RUNNING, State.WINDOW_TABLE),
    Command.TAKE_TIME: dict.fromkeys(_RUNNING, State.CLOCK_SET),
    Command.SET_WINDOWS: dict.fromkeys(_TIMED, State.WINDOW_TABLE),
    Command.SET_WINDOWS_FAR: dict.fromkeys(_TIMED, State.WINDOW_TABLE),
    Command.START: dict.fromkeys(_TIMED, State.RECORD),
    Command.ARM: {State.WINDOW_TABLE: State.SLEEP},
    Command.STOP: _WHEN_IDLE | dict.fromkeys(ARMED, State.UPLOAD),
    Moment.WINDOW_OPENS: {State.SLEEP: State.RECORD},
    Moment.WINDOW_CLOSES: {State.RECORD: State.SLEEP},
    Moment.NO_WINDOW_LEFT: {State.SLEEP: State.UPLOAD},
}
"""For each cause, the states that allow it and where it leads from each."""


class Led(IntFlag):
    RUNNING = 1
    ARMED = 2
    RECORDING = 4
    FAULT = 8


LEDS = {
    State.BOOTSTRAP: Led(0),
    State.PROGRAM_DOWNLOAD: Led(0),
    State.CLOCK_SET: Led.RUNNING,
    State.WINDOW_TABLE: Led.RUNNING,
    State.SLEEP: Led.RUNNING | Led.ARMED,
    State.RECORD: Led.RUNNING | Led.ARMED | Led.RECORDING,
    State.UPLOAD: Led.RUNNING,
}
