"""Strict TOML settings, whose errors name the line and the nearest valid key or value.

``processing.formats.toml_keys`` words its errors alike; the two packages may not import each other.
"""

import codecs
import difflib
import re
import tomllib
import typing
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import pydantic
from pydantic_core import ErrorDetails

Place = Sequence[str | int]

_MOST_PROBLEMS = 10
_MOST_BYTES = 2**20
_HEADER = re.compile(r"\s*(\[\[?)\s*([\w. -]+?)\s*\]")
_KEY = re.compile(r"\s*([\w.-]+)\s*=")


class SettingsError(ValueError):
    """Settings that cannot be used. The message names the file, the place and the remedy."""


class Settings(pydantic.BaseModel):
    """A frozen table that refuses keys it does not know and numbers that are not finite."""

    model_config = pydantic.ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Problem(ValueError):
    """Raised by a validator to point at a ``place`` below the table that it checks."""

    def __init__(self, message: str, *place: str | int) -> None:
        super().__init__(message)
        self.place = place


Model = TypeVar("Model", bound=Settings)


def read_settings(path: Path) -> str:
    """The text of a small settings file, saved as UTF-8, UTF-16 or Windows-1252."""
    if path.stat().st_size > _MOST_BYTES:
        raise SettingsError(f"{path}: past the limit of 1 MB for settings; check the name")
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def parse_settings(text: str, model: type[Model], source: str) -> Model:
    """Read TOML ``text`` into ``model``. ``source`` names the file in messages."""
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = "text needs straight quotes, and decimals need a point"
        raise SettingsError(f"{source}: not valid TOML: {error}; {hint}") from None
    if "version" in model.model_fields:  # First, since a newer file may well have newer keys
        field = model.model_fields["version"]
        known = max(typing.get_args(field.annotation), default=field.default)
        if problem := newer_version(document.get("version"), known):
            raise SettingsError(f"{source}: {problem}")
    try:
        return model.model_validate(document)
    except pydantic.ValidationError as error:
        # A misspelt key also leaves the right one missing, so it is told first.
        details = sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        # Nor is a list too short if it is only that its items were refused.
        details = [d for d in details if not (d["type"] == "too_short" and _has_enough(d))]
        problems = dict.fromkeys(
            locate(text, source, *_explain(detail, model, document)) for detail in details
        )
        raise SettingsError("\n".join(list(problems)[:_MOST_PROBLEMS])) from None


def check_settings(values: dict[str, Any], model: type[Model]) -> Model:
    """``values`` that came from no TOML file as a ``model``. The caller names the place."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as error:
        place, problem = _explain(error.errors()[0], model, values)
        raise SettingsError(": ".join([*map(str, place), problem])) from None


def newer_version(found: object, known: int) -> str | None:
    """What to say if ``found`` is a later version of a format than the ``known`` one."""
    if isinstance(found, int) and found > known:
        problem = f"its format is version {found}, and this Shotpoint reads up to {known}"
        return f"{problem}; upgrade Shotpoint"
    return None


def nearest(word: object, choices: Iterable[str]) -> str:
    """Advice for a word that is not among the choices."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.5)
    if near:
        return f"did you mean {by_lower[near[0]]!r}?"
    names = list(by_lower.values())
    return (
        f"choose from {', '.join(names[:20])}{'...' * (len(names) > 20)}" if names else "remove it"
    )


def locate(text: str, source: str, place: Place, problem: str) -> str:
    """A problem behind its file, its line and its key, as in ``shots[2].charge_kg``."""
    path = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place)
    lines = _key_lines(text)
    known = (tuple(place[:size]) for size in range(len(place), 0, -1))
    line = next((f", line {lines[prefix]}" for prefix in known if prefix in lines), "")
    return f"{source}{line}: {path[1:] + ': ' if path else ''}{problem}"


def _has_enough(detail: ErrorDetails) -> bool:
    return bool(len(detail["input"]) >= detail["ctx"]["min_length"])


def _explain(detail: ErrorDetails, model: type[Settings], document: Any) -> tuple[Place, str]:
    place = _without_labels(detail, document)
    context, found = detail.get("ctx", {}), detail["input"]
    match detail["type"]:
        case "extra_forbidden":
            return place, f"unknown key; {nearest(place[-1], _keys_at(model, place[:-1]))}"
        case "missing":
            return place, "this is required; add it"
        case "literal_error" | "enum" if choices := re.findall(r"'([^']*)'", context["expected"]):
            return place, f"{found!r:.60} is not valid; {nearest(found, choices)}"
        case "value_error":
            return (*place, *getattr(context["error"], "place", ())), str(context["error"])
        case "model_type" | "dict_type":
            return place, "this should be a table of keys and values"
        case "tuple_type" | "list_type" if isinstance(found, dict):
            remedy = f"head each with double brackets, [[{place[-1]}]]"
            return place, f"this is a list of tables; {remedy}"
        case "tuple_type" | "list_type":
            return place, f"{found!r:.60} is not a list; put it in square brackets"
    rule = detail["msg"].replace("Input should", "it should").replace(" after validation", "")
    return place, rule if isinstance(found, dict | list) else f"{found!r:.60} is not valid; {rule}"


def _without_labels(detail: ErrorDetails, node: Any) -> Place:
    """Where an error is in the document, without the steps that pydantic adds for unions."""
    place = []
    for index, part in enumerate(detail["loc"], start=1):
        children: Any = dict(enumerate(node)) if isinstance(node, list) else node
        if isinstance(children, dict) and part in children:
            node = children[part]
            place.append(part)
        elif detail["type"] == "missing" and index == len(detail["loc"]):
            place.append(part)
    return place


def _keys_at(model: type[Settings], place: Place) -> list[str]:
    """The keys that the table at ``place`` accepts."""
    models = [model]
    for part in place:
        fields = [m.model_fields[part] for m in models if part in m.model_fields]
        models = [inner for f in fields for inner in _models_in(f.annotation)] or models
    return [key for inner in models for key in inner.model_fields]


def _models_in(annotation: Any) -> Iterator[type[Settings]]:
    if arguments := typing.get_args(annotation):
        for argument in arguments:
            yield from _models_in(argument)
    elif isinstance(annotation, type) and issubclass(annotation, Settings):
        yield annotation


def _key_lines(text: str) -> dict[tuple[str | int, ...], int]:
    """The line of each table and key, and of each inline table that starts a line of an array."""
    lines: dict[tuple[str | int, ...], int] = {}
    counts: dict[tuple[str | int, ...], int] = {}
    table: tuple[str | int, ...] = ()
    key = table
    for number, line in enumerate(text.split("\n"), start=1):
        if (header := _HEADER.match(line)) and not header[2][0].isdigit():
            *parents, name = (part.strip() for part in header[2].split("."))
            table = ()
            for parent in parents:
                table = (*table, parent)
                table = (*table, counts[table]) if table in counts else table
            table = (*table, name)
            lines.setdefault(table, number)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table = (*table, counts[table])
            lines.setdefault(table, number)
        elif assignment := _KEY.match(line):
            key = (*table, *assignment[1].split("."))
            lines.setdefault(key, number)
        elif line.lstrip().startswith("{"):
            counts[key] = counts.get(key, -1) + 1
            lines.setdefault((*key, counts[key]), number)
    return lines
