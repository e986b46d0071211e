"""Changes to a plan's text that keep its comments, and plans written to files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from acquisition.plan.loading import Plan, as_plan, load_plan, with_shots
from acquisition.plan.source import PlanLike, Source
from acquisition.run import INPUTS
from firmware_sim.settings import nearest
from processing.errors import InputError
from processing.formats.output import result_file, result_folder
from processing.formats.text import AnyPath, listed


def shot_plan(plan: Plan | AnyPath) -> Plan:
    """A plan of shots and recorders, which is the only kind that can be studied."""
    return with_shots(as_plan(plan))


def change_plan(plan: PlanLike, changes: Mapping[str, Any]) -> Plan:
    """The plan with other values at some keys. None removes a key.

    A key is dotted, as in ``crews.count``. An entry of a list goes by its name or its number from
    1, and ``*`` stands for all: ``lines.AB.stations``, ``shots.*.charge_kg``.
    """
    source = change_source(Source.open(plan), changes)
    seed = plan.seed if isinstance(plan, Plan) and "seed" not in changes else None
    try:
        return load_plan(source, seed=seed)
    except InputError as error:
        if changes:
            error.args = (f"with {listed(changes)} changed: {error}",)
        raise


def change_source(source: Source, changes: Mapping[str, Any]) -> Source:
    document = tomlkit.parse(source.text)
    for key, value in changes.items():
        try:
            _assign(document, key.strip().split("."), value)
        except LookupError as error:
            raise InputError.at(source.name, f"cannot set {key}: {error.args[0]}") from None
    return Source(source.name, tomlkit.dumps(document), source.folder)


def parse_values(text: str) -> list[Any]:
    """TOML values between commas. Plain words need no quotes."""
    try:
        values = tomlkit.parse(f"values = [{text}]").unwrap()["values"]
    except TOMLKitError:
        if "," not in text:
            return [text.strip()]
        values = [value for word in text.split(",") for value in parse_values(word)]
    return values


def parse_setting(text: str) -> tuple[str, list[Any]]:
    """The key and the values of ``KEY=VALUE,VALUE...``."""
    key, _, values = text.partition("=")
    if not (re.fullmatch(r"[^.]+(\.[^.]+)*", key.strip()) and (found := parse_values(values))):
        raise InputError(f"{text[:80]!r} is no setting; write it as crews.count=8")
    return key.strip(), found


def write_plan(path: AnyPath, plan: Plan, *, force: bool = False) -> None:
    """Write a plan, and put the files that it names in ``inputs/`` beside it."""
    with result_file(path, force) as draft:
        draft.write_text(plan.source.text, "utf-8")
        if copies := {name: file.read_bytes() for name, file in plan.source.files.items()}:
            with result_folder(Path(path).parent / INPUTS, list(copies), force, copies=copies):
                pass


def _assign(node: Any, path: list[str], value: Any) -> None:
    step, *rest = path
    if isinstance(node, list):
        keys: list[Any] = _entries(node, step)
    elif isinstance(node, dict):
        keys = list(node) if step == "*" else [step]
    else:
        raise LookupError(f"what comes before {step!r} is a value, not a table")
    for key in reversed(keys):
        if rest:
            if isinstance(node, dict) and key not in node:
                node[key] = {}
            _assign(node[key], rest, value)
        elif value is not None:
            node[key] = value
        elif isinstance(node, list) or key in node:
            del node[key]


def _entries(entries: list[Any], step: str) -> list[int]:
    names = [str(entry.get("name", "")) if isinstance(entry, dict) else "" for entry in entries]
    if step == "*":
        return list(range(len(entries)))
    if step in names:
        return [names.index(step)]
    if step.isdecimal() and 1 <= int(step) <= len(entries):
        return [int(step) - 1]
    choices = [name or str(number) for number, name in enumerate(names, start=1)]
    raise LookupError(f"there is no entry {step!r}; {nearest(step, [*choices, '*'])}")
