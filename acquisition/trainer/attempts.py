"""An attempt at a drill, kept in a folder from which it can be played again.

An attempt's folder holds ``attempt.json``, copies of its drill and plan, and ``actions.jsonl``.
When the drill is over it gains ``field/`` and, last of all, ``result.json``. That is the record:
a later release may grade the same log otherwise, and then says so beside it.
"""

import shutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar

from pydantic import Field, ValidationError

from acquisition.plan.copying import new_run
from acquisition.run import FIELD, INPUTS, PLAN_FILE
from acquisition.trainer.actions import Action, Diagnose, Logged, Note, NotNow, Rewind, parse_action
from acquisition.trainer.causes import PRACTICES, Plantable
from acquisition.trainer.debrief import Debrief
from acquisition.trainer.drill import Drill, load_drill
from acquisition.trainer.hazards import begin
from acquisition.trainer.kit import YOU, Entry, clock_time
from firmware_sim.settings import Settings
from processing.errors import InputError
from processing.formats.json_files import read_json, write_json
from processing.formats.output import result_file, result_folder
from processing.formats.text import AnyPath, read_text

HEADER, DRILL_FILE, ACTIONS, RESULT = "attempt.json", "drill.toml", "actions.jsonl", "result.json"
ATTEMPT_VERSION = 2
MOST_ACTIONS = 50_000

_BEGUN = (INPUTS, PLAN_FILE, DRILL_FILE, ACTIONS, HEADER)
_ENDED = (FIELD, RESULT)


class Header(Settings):
    version: Literal[1, 2] = 2
    trainee: str
    drill: str
    title: str
    started: str
    seed: int = Field(ge=0)


class Result(Settings):
    """The score, and the trainee's traces counted by their state."""

    version: Literal[1, 2] = 2
    score_percent: int = Field(ge=0, le=100)
    good: int
    degraded: int
    lost: int
    faults: list[str]
    notes: list[str]
    rewinds: int = 0


Stored = TypeVar("Stored", Header, Result)


class Move(NamedTuple):
    """An action, the time at which it began, and what came of it."""

    action: Action
    time: int
    entry: Entry | None


class Attempt:
    """The attempt in a folder, brought up to the last line of its log.

    ``log`` has all that was ever done, and ``moves`` what still stands after going back.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.header = folder, read_header(folder)
        for name in (DRILL_FILE, PLAN_FILE, ACTIONS):
            if not (folder / name).is_file():
                raise InputError.at(folder, f"there is no {name}; copy the attempt's folder whole")
        drill = load_drill(folder / DRILL_FILE, plan=folder / PLAN_FILE)
        self._drill = replace(drill, name=self.header.drill)
        lines = _read_log(folder / ACTIONS)
        self.log = list(lines.values())
        self._play(lines)

    @property
    def actions(self) -> list[Action]:
        return [move.action for move in self.moves]

    @property
    def over(self) -> bool:
        undiagnosed = self.day.drill.keys.begin == "diagnose" and self.day.diagnosis is None
        return self.day.finished and not undiagnosed

    @cached_property
    def debrief(self) -> Debrief:
        if not self.day.finished:
            raise NotNow("The data are merged when you finish the day.")
        return Debrief.of(self.day)

    def do(self, action: Logged) -> Entry | None:
        if len(self.log) >= MOST_ACTIONS and action.do != "finish":
            raise NotNow(f"The log is full at {MOST_ACTIONS:,} actions. Finish the day.")
        entry = self._rewind(action.keep) if isinstance(action, Rewind) else self._move(action)
        self.log.append(action)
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
        if (self.folder / RESULT).exists():
            shutil.copyfile(self.folder / RESULT, folder / RESULT)
        else:
            write_json(folder / RESULT, self.grade().model_dump())

    def result(self) -> Result:
        """The result that was given when the drill ended, by whichever release."""
        return read_result(self.folder) or self.grade()

    def grade(self) -> Result:
        """The result by this release's rules."""
        debrief = self.debrief
        faults = [(s, cause) for s, causes in debrief.causes.items() for cause in causes]
        return Result(
            score_percent=debrief.score,
            good=debrief.count("good"),
            degraded=debrief.count("degraded"),
            lost=debrief.count("lost"),
            faults=[f"{station}: {PRACTICES[cause].fault}" for station, cause in faults],
            notes=[action.text for action in self.actions if isinstance(action, Note)],
            rewinds=sum(isinstance(action, Rewind) for action in self.log),
        )

    def _move(self, action: Action) -> Entry | None:
        time = self.day.now
        self.moves.append(Move(action, time, self.day.do(action)))
        return self.moves[-1].entry

    def _rewind(self, keep: int) -> Entry:
        if self.day.finished:
            raise NotNow("This drill is over.")
        if keep >= len(self.moves):
            raise NotNow("That moment has not come yet.")
        self._play(dict(enumerate(self.actions[:keep], start=1)))
        now = self.day.now
        return Entry(now, now, YOU, "rewind", f"Went back to {clock_time(now)} UTC.")

    def _play(self, lines: Mapping[int, Logged]) -> None:
        """Begin the day afresh, and do what stands of some numbered lines of the log."""
        standing: list[tuple[int, Action]] = []
        for number, action in lines.items():
            if isinstance(action, Rewind):
                del standing[action.keep :]
            else:
                standing.append((number, action))
        self.day = begin(self._drill, self.header.seed)
        self.moves: list[Move] = []
        for number, action in standing:
            try:
                self._move(action)
            except InputError as error:
                raise _bad_line(self.folder / ACTIONS, number, error) from None

    def mend_log(self) -> None:
        """End the log with a whole line, so that more can be added."""
        path = self.folder / ACTIONS
        text = "".join(action.model_dump_json() + "\n" for action in self.log)
        if path.read_bytes() != text.encode():
            with result_file(path, force=True) as draft:
                draft.write_bytes(text.encode())


def create_attempt(folder: Path, drill: Drill, header: Header) -> None:
    with new_run(drill.plan, folder, False, _BEGUN) as draft:
        (draft / DRILL_FILE).write_text(drill.source.text, "utf-8")
        (draft / ACTIONS).touch()
        write_json(draft / HEADER, header.model_dump())


def replay(folder: AnyPath, out: AnyPath, *, force: bool = False) -> dict[str, Any]:
    """Play an attempt again from its log, and write it to ``out`` with its ``field/``.

    Parameters
    ----------
    folder
        The folder of one finished attempt.
    out
        The folder to write.
    force
        Replace an earlier result there.

    Returns
    -------
    dict
        The attempt's header and its result, which stays as it was given. ``regraded_percent``
        is the score by this release's rules.
    """
    attempt = Attempt(Path(folder))
    if not attempt.over:
        problem = "the log stops before the end; finish the drill in the page"
        raise InputError.at(attempt.folder / ACTIONS, problem)
    with new_run(attempt.day.drill.plan, out, force, _BEGUN + _ENDED) as draft:
        for name in (DRILL_FILE, ACTIONS, HEADER):
            shutil.copyfile(attempt.folder / name, draft / name)
        attempt.write_outcome(draft)
    regraded = {"regraded_percent": attempt.debrief.score}
    return facts(attempt.header) | facts(attempt.result()) | regraded


def read_result(folder: Path) -> Result | None:
    """An attempt's result as stored, if it is over. Nothing is played."""
    return _read(folder / RESULT, Result) if (folder / RESULT).exists() else None


def read_answers(folder: Path) -> Mapping[str, Plantable] | None:
    """The diagnosis that was handed in, if one was."""
    log = _read_log(folder / ACTIONS).values()
    return next((action.causes for action in log if isinstance(action, Diagnose)), None)


def _read_log(path: Path) -> dict[int, Logged]:
    """The actions by the numbers of their lines."""
    lines = (read_text(path) if not path.is_file() or path.stat().st_size else "").split("\n")
    log = {}
    for number, line in enumerate(lines, start=1):
        try:
            if line.strip():
                log[number] = parse_action(line)
        except InputError as error:
            if number < len(lines) or line.rstrip().endswith("}"):
                raise _bad_line(path, number, error) from None
            # The machine stopped in the middle of this line, so the action was never answered.
    return log


def _bad_line(path: Path, number: int, error: InputError) -> InputError:
    return InputError.at(path, f"{error} Correct or remove it.", number)


def read_header(folder: Path) -> Header:
    if not (folder / HEADER).is_file():
        raise InputError.at(folder, f"there is no {HEADER}; name the folder of one attempt")
    return _read(folder / HEADER, Header)


def _read(path: Path, model: type[Stored]) -> Stored:
    try:
        return model.model_validate(read_json(path, version=ATTEMPT_VERSION))
    except ValidationError:
        raise InputError.at(path, "this is damaged; restore it from a copy") from None


def facts(stored: Header | Result) -> dict[str, Any]:
    return stored.model_dump(exclude={"version"})
