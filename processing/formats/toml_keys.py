"""Small TOML files of keys and tables, whose errors name the line and the nearest valid word.

``firmware_sim.settings`` words its errors alike; the two packages may not import each other.
"""

import difflib
import re
import tomllib
import typing
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar

import pydantic
from pydantic_core import ErrorDetails

from processing.errors import InputError
from processing.formats.text import AnyPath, read_text

_MOST_BYTES = 2**20
_MOST_PROBLEMS = 10


class Keys(pydantic.BaseModel):
    """A frozen table that refuses keys it does not know, and numbers that are not finite."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


Model = TypeVar("Model", bound=Keys)


def read_keys(path: AnyPath, model: type[Model]) -> Model:
    """Read a file whose tables are one deep. Validators get its folder as their context."""
    text = read_text(path, _MOST_BYTES)
    try:
        return model.model_validate(tomllib.loads(text), context=Path(path).parent)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "text needs straight quotes, and decimals need a point"
        raise InputError.at(path, f"not valid TOML: {error}; {hint}") from None
    except pydantic.ValidationError as error:
        if newer := _newer(tomllib.loads(text).get("version"), model):
            raise InputError.at(path, newer) from None
        problems: dict[tuple[str, ...], str] = {}
        for detail in sorted(error.errors(), key=lambda d: d["type"] != "extra_forbidden"):
            place = tuple(part for part in detail["loc"] if isinstance(part, str))
            problem = f"{'.'.join(place)}: {_problem(detail, model, place)}"
            problems.setdefault(place, str(InputError.at(path, problem, _line(text, place))))
        raise InputError("\n".join(list(problems.values())[:_MOST_PROBLEMS])) from None


def _newer(found: object, model: type[Keys]) -> str | None:
    """A newer file may well have newer keys, which are then not the thing to complain of."""
    known = model.model_fields.get("version")
    if known and isinstance(found, int) and found > known.default:
        problem = f"its format is version {found}, and this Shotpoint reads up to {known.default}"
        return f"{problem}; upgrade Shotpoint"
    return None


def _problem(detail: ErrorDetails, model: type[Keys], place: tuple[str, ...]) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        return f"unknown key; {_advice(place[-1], _keys_of(model, place[:-1]))}"
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "this is required; add it"
    if kind == "model_type":
        return f"this is a table; write [{place[-1]}] on a line above its keys"
    if kind == "tuple_type":
        return "give two numbers in square brackets, as in [10, 60]"
    words = re.findall(r"'(.*?)'", context["expected"]) if kind == "literal_error" else []
    rule = (
        _advice(detail["input"], words)
        if words
        else detail["msg"].replace("Input should", "it should")
    )
    return f"{detail['input']!r:.60} is not valid; {rule}"


def _keys_of(model: type[Keys], tables: tuple[str, ...]) -> Iterable[str]:
    for table in tables:
        annotation: Any = model.model_fields[table].annotation
        model = (*typing.get_args(annotation), annotation)[0]
    return model.model_fields


def _advice(word: object, choices: Iterable[str]) -> str:
    near = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.5)
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"


def _line(text: str, place: tuple[str, ...]) -> int | None:
    """Where a key is given, or else its table."""
    table: tuple[str, ...] = ()
    lines: dict[tuple[str, ...], int] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if header := re.match(r"\s*\[+\s*([^\W\d][\w-]*)\s*\]", line):
            table = (header[1],)
            lines[table] = number
        elif key := re.match(r"\s*([\w.-]+)\s*=", line):
            lines[*table, *key[1].split(".")] = number
    return lines.get(place, lines.get(place[:1]))
