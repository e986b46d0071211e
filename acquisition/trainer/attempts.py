"""An attempt at a drill, kept in a folder from which it can be played again.

An attempt's folder holds ``attempt.json``, copies of its drill and plan, and ``actions.jsonl``.
When the drill is over it gains ``field/`` and, last of all, ``result.json``.
"""

import shutil
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import Field, ValidationError

from acquisition.plan.copying import new_run
from acquisition.run import FIELD, INPUTS, PLAN_FILE
from acquisition.trainer.actions import Action, Note, NotNow, parse_action
from acquisition.trainer.causes import PRACTICES
from acquisition.trainer.debrief import Debrief
from acquisition.trainer.drill import Drill, load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.kit import Entry
from firmware_sim.settings import Settings
from processing.errors import InputError
from processing.formats.json_files import read_json, write_json
from processing.formats.output import result_file, result_folder
from processing.formats.text import AnyPath, read_text

HEADER, DRILL_FILE, ACTIONS, RESULT = "attempt.json", "drill.toml", "actions.jsonl", "result.json"
ATTEMPT_VERSION = 1
MOST_ACTIONS = 50_000

_BEGUN = (INPUTS, PLAN_FILE, DRILL_FILE, ACTIONS, HEADER)
_ENDED = (FIELD, RESULT)


class Header(Settings):
    version: Literal[1] = 1
    trainee: str
    drill: str
    title: str
    started: str
    seed: int = Field(ge=0)


class Result(Settings):
    """The score, and the trainee's traces counted by their state."""

    version: Literal[1] = 1
    score_percent: int = Field(ge=0, le=100)
    good: int
    degraded: int
    lost: int
    faults: list[str]
    notes: list[str]


Stored = TypeVar("Stored", Header, Result)


class Attempt:
    """The attempt in a folder, brought up to the last line of its log."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.header = folder, _read_header(folder)
        for name in (DRILL_FILE, PLAN_FILE, ACTIONS):
            if not (folder / name).is_file():
                raise InputError.at(folder, f"there is no {name}; copy the attempt's folder whole")
        drill = load_drill(folder / DRILL_FILE, plan=folder / PLAN_FILE)
        self.day = begin(replace(drill, name=self.header.drill), self.header.seed)
        self.actions: list[Action] = []
        self._follow_log()

    @property
    def over(self) -> bool:
        undiagnosed = self.day.drill.keys.begin == "diagnose" and self.day.diagnosis is None
        return self.day.finished and not undiagnosed

    @cached_property
    def debrief(self) -> Debrief:
        if not self.day.finished:
            raise NotNow("The data are merged when you finish the day.")
        return Debrief.of(self.day)

    def do(self, action: Action) -> Entry | None:
        if len(self.actions) >= MOST_ACTIONS and action.do != "finish":
            raise NotNow(f"The log is full at {MOST_ACTIONS:,} actions. Finish the day.")
        entry = self.day.do(action)
        self.actions.append(action)
        with (self.folder / ACTIONS).open("a", encoding="utf-8") as log:
            log.write(action.model_dump_json() + "\n")
        self.conclude()
        return entry

    def conclude(self) -> None:
        """Write ``field/`` and the result, if the drill is over and they are not there yet."""
        if self.over and not (self.folder / RESULT).exists():
            with result_folder(self.folder, _ENDED, force=True) as draft:
                self.write_outcome(draft)

    def write_outcome(self, folder: Path) -> None:
        self.debrief.haul.write(folder / FIELD)
        write_json(folder / RESULT, self.result().model_dump())

    def result(self) -> Result:
        debrief = self.debrief
        faults = [(s, cause) for s, causes in debrief.causes.items() for cause in causes]
        return Result(
            score_percent=debrief.score,
            good=debrief.count("good"),
            degraded=debrief.count("degraded"),
            lost=debrief.count("lost"),
            faults=[f"{station}: {PRACTICES[cause].fault}" for station, cause in faults],
            notes=[action.text for action in self.actions if isinstance(action, Note)],
        )

    def _follow_log(self) -> None:
        path = self.folder / ACTIONS
        text = read_text(path) if path.stat().st_size else ""
        lines = text.split("\n")
        for number, line in enumerate(lines, start=1):
            try:
                if line.strip():
                    action = parse_action(line)
                    self.day.do(action)
                    self.actions.append(action)
            except InputError as error:
                if number < len(lines) or line.rstrip().endswith("}"):
                    raise InputError.at(path, f"{error} Correct or remove it.", number) from None
                # The machine stopped in the middle of this line, so the action was never answered.

    def mend_log(self) -> None:
        """End the log with a whole line, so that more can be added."""
        path = self.folder / ACTIONS
        text = "".join(action.model_dump_json() + "\n" for action in self.actions)
        if path.read_bytes() != text.encode():
            with result_file(path, force=True) as draft:
                draft.write_bytes(text.encode())


def create_attempt(folder: Path, drill: Drill, header: Header) -> None:
    with new_run(drill.plan, folder, False, _BEGUN) as draft:
        (draft / DRILL_FILE).write_text(drill.source.text, "utf-8")
        (draft / ACTIONS).touch()
        write_json(draft / HEADER, header.model_dump())


def replay(folder: AnyPath, out: AnyPath, *, force: bool = False) -> dict[str, Any]:
    """Play an attempt again from its log, write it to ``out`` with its ``field/``, and score it."""
    attempt = Attempt(Path(folder))
    if not attempt.over:
        problem = "the log stops before the end; finish the drill in the page"
        raise InputError.at(attempt.folder / ACTIONS, problem)
    with new_run(attempt.day.drill.plan, out, force, _BEGUN + _ENDED) as draft:
        for name in (DRILL_FILE, ACTIONS, HEADER):
            shutil.copyfile(attempt.folder / name, draft / name)
        attempt.write_outcome(draft)
    return _facts(attempt.header) | _facts(attempt.result())


def summarise(folder: Path) -> dict[str, Any]:
    """An attempt's header and, if it is over, its result as stored. Nothing is played."""
    header, path = _facts(_read_header(folder)), folder / RESULT
    return header | _facts(_read(path, Result)) if path.exists() else header


def _read_header(folder: Path) -> Header:
    if not (folder / HEADER).is_file():
        raise InputError.at(folder, f"there is no {HEADER}; name the folder of one attempt")
    return _read(folder / HEADER, Header)


def _read(path: Path, model: type[Stored]) -> Stored:
    try:
        return model.model_validate(read_json(path, version=ATTEMPT_VERSION))
    except ValidationError:
        raise InputError.at(path, "this is damaged; restore it from a copy") from None


def _facts(stored: Header | Result) -> dict[str, Any]:
    return stored.model_dump(exclude={"version"})
