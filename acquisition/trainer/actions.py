"""All that a crew can do. The page sends these, and the action log holds one on each line."""

import re
from datetime import time
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, TypeAdapter, ValidationError

from acquisition.trainer.causes import Plantable
from firmware_sim.settings import Settings
from processing.errors import InputError

LONGEST_NOTE = 2000
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Label = Annotated[str, Field(max_length=40)]

ComputerJob = Literal["status", "sync", "compare", "calibrate", "upload", "erase", "start", "stop"]
HandJob = Literal[
    "plant",
    "lift",
    "plug",
    "unplug",
    "level",
    "stomp",
    "change_geophone",
    "button",
    "pull_battery",
    "connect_battery",
    "fresh_battery",
    "bury",
    "move",
]


def one_line(text: str) -> str:
    """Typed text without the control characters that no table could hold."""
    return " ".join(_CONTROL.sub(" ", text).split())


class NotNow(InputError):
    """An action that cannot be done as things stand. It changes nothing, and is not logged."""


class Chore(Settings):
    do: Literal["antenna", "hold", "finish"]


class Wait(Settings):
    do: Literal["wait"] = "wait"
    duration_s: int = Field(ge=1, le=86_400)


class Drive(Settings):
    """To a station, or with no name to the base."""

    do: Literal["drive"] = "drive"
    station: Label | None = None


class Job(Settings):
    do: ComputerJob | HandJob
    serial: int


class Program(Settings):
    """A window for each time of day, as the unit's clock will read it."""

    do: Literal["program"] = "program"
    serial: int
    times: tuple[time, ...] = Field(min_length=1, max_length=64)


class Orient(Settings):
    do: Literal["orient"] = "orient"
    serial: int
    compass_deg: float = Field(ge=-360, le=360)


class Record(Settings):
    """Write a serial number against a station, or with none strike it out."""

    do: Literal["record"] = "record"
    station: Label
    serial: int | None = None


class Note(Settings):
    do: Literal["note"] = "note"
    text: Annotated[str, Field(max_length=LONGEST_NOTE), AfterValidator(one_line)]


class Diagnose(Settings):
    do: Literal["diagnose"] = "diagnose"
    causes: dict[Label, Plantable] = Field(max_length=100)


class Rewind(Settings):
    """Go back to an earlier moment: of the actions that stand, only the first ``keep`` remain."""

    do: Literal["rewind"] = "rewind"
    keep: int = Field(ge=0)


Action = Chore | Wait | Drive | Job | Program | Orient | Record | Note | Diagnose
"""What happens within a day."""
Logged = Action | Rewind

_ACTIONS: TypeAdapter[Logged] = TypeAdapter(Annotated[Logged, Field(discriminator="do")])


def parse_action(text: str | bytes) -> Logged:
    """An action from its JSON."""
    try:
        return _ACTIONS.validate_json(text)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"{part}: " for part in first["loc"][:2])
        raise InputError(f"this is not an action: {place}{first['msg']}.") from None
