"""What the side channel can do, as tables. Each action is some words, such as ``power off``."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from firmware_sim.messages import SECOND
from firmware_sim.settings import SettingsError, nearest
from firmware_sim.timecodes.calendar import GPS_EPOCH
from hil.damage import Noise, cut
from hil.live.pacing import VirtualTime
from hil.live.unit import LiveUnit

FASTEST = 100_000.0
_YEAR_S = 31_622_400


class Number(NamedTuple):
    name: str
    least: float
    most: float

    def parse(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not self.least <= value <= self.most:
            limits = f"{self.least:g} to {self.most:g}"
            raise SettingsError(f"{self.name} is {word[:40]!r}; give a number from {limits}")
        return value


class Action(NamedTuple):
    act: Callable[..., Any]
    numbers: tuple[Number, ...] = ()


def _cycle(unit: LiveUnit) -> None:
    unit.recorder.power_off()
    unit.recorder.power_on()


ON_UNITS = {
    "press": Action(lambda unit: unit.recorder.press_button()),
    "power on": Action(lambda unit: unit.recorder.power_on()),
    "power off": Action(lambda unit: unit.recorder.power_off()),
    "power cycle": Action(_cycle),
    "cable cut": Action(lambda unit: setattr(unit, "damage", cut)),
    "cable mend": Action(lambda unit: setattr(unit, "damage", bytes)),
    "cable noise": Action(
        lambda unit, chance: setattr(unit, "damage", Noise(chance, seed=unit.recorder.serial)),
        (Number("CHANCE", 0, 1),),
    ),
    "temperature": Action(
        lambda unit, celsius: unit.table.set_temperature(unit.recorder.board.now(), celsius),
        (Number("CELSIUS", -60, 85),),
    ),
    "shake": Action(
        lambda unit, hertz, nm_s: unit.shake(hertz, nm_s / 1e9),
        (Number("HZ", 0, 200), Number("NM_S", 0, 1e9)),
    ),
    "battery": Action(
        lambda unit, hours: unit.recorder.weaken_battery(hours), (Number("HOURS", 0, 1e6),)
    ),
    "jump": Action(
        lambda unit, seconds: unit.recorder.jump_clock(round(seconds * SECOND)),
        (Number("SECONDS", -_YEAR_S, _YEAR_S),),
    ),
    "jam": Action(lambda unit: unit.recorder.jam_tape()),
    "service": Action(lambda unit: unit.recorder.service()),
    "gps on": Action(lambda unit: unit.connect_gps(True)),
    "gps old": Action(lambda unit: unit.connect_gps(True, GPS_EPOCH)),
    "gps off": Action(lambda unit: unit.connect_gps(False)),
}

ON_TIME = {
    "show": Action(lambda time: None),
    "pause": Action(lambda time: setattr(time, "paused", True)),
    "resume": Action(lambda time: setattr(time, "paused", False)),
    "speed": Action(
        lambda time, speed: setattr(time, "speed", speed), (Number("FACTOR", 0.001, FASTEST),)
    ),
    "step": Action(VirtualTime.step, (Number("SECONDS", 0, _YEAR_S),)),
}


def perform(words: Sequence[str], units: Sequence[LiveUnit], time: VirtualTime) -> None:
    """Carry out an action, on each of ``units`` if it is one for units."""
    actions, lower = ON_UNITS | ON_TIME, [word.lower() for word in words]
    name = next((name for name in actions if lower[: len(name.split())] == name.split()), None)
    if name is None:
        wish = " ".join(words)[:40]
        raise SettingsError(f"there is no action {wish!r}; {nearest(wish, [*actions, 'quit'])}")
    action, rest = actions[name], words[len(name.split()) :]
    if len(rest) != len(action.numbers):
        usage = " ".join([name, *(number.name for number in action.numbers)])
        raise SettingsError(f"write this action as: {usage}")
    values = list(map(Number.parse, action.numbers, rest))
    for target in units if name in ON_UNITS else [time]:
        action.act(target, *values)
