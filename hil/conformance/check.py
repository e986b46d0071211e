"""What a check is."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from firmware_sim.profile import Profile

Alteration = Callable[[Profile], Profile]
Body = Callable[..., str | None]
"""Given a bench. It may give back what it measured."""


class Failure(Exception):
    """The unit broke a rule. A ``transcript`` takes the place of the bench's own."""

    def __init__(self, problem: str, transcript: str = "") -> None:
        super().__init__(problem)
        self.transcript = transcript


class NotApplicable(Exception):
    """The unit does not claim the feature, or the bench cannot reach it."""


@dataclass(frozen=True)
class Check:
    """A function of a bench that raises ``Failure`` if the unit breaks a rule."""

    name: str
    rule: str
    run: Body
    needs_rig: bool = False
    """It controls the unit's time, power or inputs."""
    slow: bool = False
    """It takes a device more than a few seconds."""
    once: bool = False
    """Of several models that a device plays, the first to which it applies is enough."""
    alter: Alteration = copy
    """What it changes in the model."""
    own_clock: bool = False
    """It tests the device's own timer, for which the rig stands in."""
    restarts: bool = False
    """It is given not a bench but a function, which makes the unit as new and gives its bench."""
    wire: bool = False
    """It tests our own protocol, and so no other driver's recorder."""


def check(*, rig: bool = False, **marks: Any) -> Callable[[Body], Check]:
    """Make a check of a function. Its name is the check's, and its docstring is the rule."""

    def made(function: Body) -> Check:
        name, rule = function.__name__.removeprefix("check_"), (function.__doc__ or "").split()
        return Check(name, " ".join(rule), function, rig, **marks)

    return made


def checks_in(*modules: ModuleType) -> list[Check]:
    return [item for module in modules for item in vars(module).values() if isinstance(item, Check)]


def expect(condition: object, problem: str) -> None:
    if not condition:
        raise Failure(problem)


def applies_if(condition: object, otherwise: str) -> None:
    if not condition:
        raise NotApplicable(otherwise)
