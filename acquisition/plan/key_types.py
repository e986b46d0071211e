"""What the tables of a plan file share."""

from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

from acquisition.survey import (
    check_name,
)
from firmware_sim.settings import Problem, Settings

FARTHEST_KM = 4000

Name = Annotated[
    str, BeforeValidator(lambda v: str(v) if type(v) is int else v), AfterValidator(check_name)
]


def exactly_one(table: Settings, *keys: str) -> None:
    given = [key for key in keys if getattr(table, key) not in (None, ())]
    if len(given) != 1:
        raise Problem(f"give exactly one of {', '.join(keys)}", *given[-1:])
