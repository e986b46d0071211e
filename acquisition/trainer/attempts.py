"""Attempts at drills, each kept in a folder from which it can be played again.

An attempt's folder holds ``attempt.json``, copies of its drill and plan, and ``actions.jsonl``.
When the drill is over it gains ``field/`` and, last of all, ``result.json``.
"""

import json
import re
import secrets
import shutil
import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, ValidationError

from acquisition.plan.loading import copy_plan
from acquisition.run import FIELD, INPUTS, PLAN_FILE, PROCESSED, SCORED
from acquisition.trainer.actions import Action, Note, NotNow, one_line, parse_action
from acquisition.trainer.causes import PRACTICES
from acquisition.trainer.debrief import WORTH, Debrief
from acquisition.trainer.drill import Drill, load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.kit import Entry
from firmware_sim.settings import Settings, nearest
from processing.errors import InputError, InputWarning
from processing.formats.json_files import write_json
from processing.formats.output import result_folder
from processing.formats.tables import write_table
from processing.formats.text import AnyPath, read_text

HEADER, DRILL_FILE, ACTIONS, RESULT = "attempt.json", "drill.toml", "actions.jsonl", "result.json"
LONGEST_NAME = 80
MOST_ACTIONS = 50_000

_BEGUN = (INPUTS, PLAN_FILE, DRILL_FILE, ACTIONS, HEADER)
_ENDED = (FIELD, RESULT)
_ID = re.compile(r"\d{8}-[0-9a-f]{12}")
_KEPT_IN_MEMORY = 64
_COLUMNS = ("trainee", "drill", "title", "started", "score", *WORTH, "faults", "notes", "attempt")


class NoSuchAttempt(InputError):
    """No attempt has that name."""


class Header(Settings):
    version: Literal[1] = 1
    trainee: str
    drill: str
    title: str
    started: str
    seed: int = Field(ge=0)


class Attempt:
    """The attempt in a folder, brought up to the last line of its log."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.header = folder, _read_header(folder)
        drill = load_drill(folder / DRILL_FILE, folder / PLAN_FILE)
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
        write_json(folder / RESULT, self.result())

    def result(self) -> dict[str, Any]:
        debrief = self.debrief
        faults = [(s, cause) for s, causes in debrief.causes.items() for cause in causes]
        return {
            "score": debrief.score,
            **{state: debrief.count(state) for state in WORTH},
            "faults": [f"{station}: {PRACTICES[cause].fault}" for station, cause in faults],
            "notes": [action.text for action in self.actions if isinstance(action, Note)],
        }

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
            with result_folder(self.folder, [ACTIONS], force=True) as draft:
                (draft / ACTIONS).write_bytes(text.encode())


class Classroom:
    """A folder of attempts, and the drills on offer. Threads may share one."""

    def __init__(
        self, folder: AnyPath, drills: Mapping[str, Drill] | None = None, seed: int | None = None
    ) -> None:
        """With a ``seed``, every trainee meets the same faults."""
        self.folder, self.drills, self._seed = Path(folder), drills or {}, seed
        self._live: OrderedDict[str, Attempt] = OrderedDict()
        self._locks: dict[str, threading.Lock] = {}
        self._guard = threading.Lock()

    def start(self, drill_name: str, trainee: str) -> str:
        """Begin an attempt, and give its name."""
        if drill_name not in self.drills:
            advice = nearest(drill_name, self.drills)
            raise InputError(f"there is no drill {drill_name[:40]!r}; {advice}")
        trainee = one_line(trainee)
        if not 0 < len(trainee) <= LONGEST_NAME:
            raise InputError(f"Give a name of 1 to {LONGEST_NAME} characters.")
        drill, now = self.drills[drill_name], datetime.now(UTC)
        header = Header(
            trainee=trainee,
            drill=drill.name,
            title=drill.keys.title,
            started=now.strftime("%Y-%m-%dT%H:%M:%SZ"),
            seed=secrets.randbits(48) if self._seed is None else self._seed,
        )
        name = f"{now:%Y%m%d}-{secrets.token_hex(6)}"
        with result_folder(self.folder / name, _BEGUN) as draft:
            copy_plan(drill.plan, draft)
            (draft / DRILL_FILE).write_text(drill.source.text, "utf-8")
            (draft / ACTIONS).touch()
            (draft / HEADER).write_text(header.model_dump_json(indent=2) + "\n", "utf-8")
        return name

    @contextmanager
    def open(self, name: str) -> Iterator[Attempt]:
        """An attempt, for one thread at a time."""
        if not (_ID.fullmatch(name) and (self.folder / name / HEADER).is_file()):
            raise NoSuchAttempt("There is no such attempt here. Choose a drill from the list.")
        with self._guard:
            lock = self._locks.setdefault(name, threading.Lock())
        with lock:
            with self._guard:
                attempt = self._live.pop(name, None)
            if attempt is None:
                attempt = Attempt(self.folder / name)
                attempt.mend_log()
                attempt.conclude()
            try:
                yield attempt
            except NotNow:
                self._keep(name, attempt)
                raise
            self._keep(name, attempt)  # After any other failure, the log is what counts.

    def results(self) -> list[dict[str, Any]]:
        """A row for each attempt, oldest first. One that is not over has no score."""
        rows = []
        for path in self.folder.glob(f"*/{HEADER}"):
            try:
                rows.append(_row(path.parent))
            except InputError as error:
                warnings.warn(f"left out: {error}", InputWarning, stacklevel=2)
        return sorted(rows, key=lambda row: (row["started"], row["attempt"]))

    def write_results(self, path: AnyPath) -> int:
        """Write the results as CSV, and count them."""
        rows = self.results()
        write_table(path, {name: [_cell(row.get(name)) for row in rows] for name in _COLUMNS})
        return len(rows)

    def _keep(self, name: str, attempt: Attempt) -> None:
        with self._guard:
            self._live[name] = attempt
            if len(self._live) > _KEPT_IN_MEMORY:
                self._live.popitem(last=False)


def replay(folder: AnyPath, out: AnyPath, *, force: bool = False) -> dict[str, Any]:
    """Play an attempt again from its log, write it to ``out`` with its ``field/``, and score it."""
    attempt = Attempt(Path(folder))
    if not attempt.over:
        problem = "the log stops before the end; finish the drill in the page"
        raise InputError.at(attempt.folder / ACTIONS, problem)
    with result_folder(out, _BEGUN + _ENDED + PROCESSED + SCORED, force) as draft:
        copy_plan(attempt.day.drill.plan, draft)
        for name in (DRILL_FILE, ACTIONS, HEADER):
            shutil.copyfile(attempt.folder / name, draft / name)
        attempt.write_outcome(draft)
    return attempt.header.model_dump(exclude={"version"}) | attempt.result()


def _read_header(folder: Path) -> Header:
    if not (folder / HEADER).is_file():
        raise InputError.at(folder, f"there is no {HEADER}; name the folder of one attempt")
    try:
        return Header.model_validate_json(read_text(folder / HEADER))
    except ValidationError:
        problem = "this is damaged, or from a newer release; restore it or upgrade"
        raise InputError.at(folder / HEADER, problem) from None


def _row(folder: Path) -> dict[str, Any]:
    row = _read_header(folder).model_dump(exclude={"version", "seed"}) | {"attempt": folder.name}
    if not (folder / RESULT).exists():
        return row
    try:
        return json.loads(read_text(folder / RESULT)) | row
    except (ValueError, TypeError):
        raise InputError.at(folder / RESULT, "this is damaged; replay the attempt") from None


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value
