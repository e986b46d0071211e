"""A folder of attempts: starting them, sharing them between threads, and listing their results."""

import re
import secrets
import threading
import warnings
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from acquisition.trainer.actions import NotNow, one_line
from acquisition.trainer.attempts import HEADER, Attempt, Header, create_attempt, summarise
from acquisition.trainer.debrief import WORTH
from acquisition.trainer.drill import Drill
from firmware_sim.settings import nearest
from processing.errors import InputError, InputWarning
from processing.formats.output import result_file
from processing.formats.tables import write_table
from processing.formats.text import AnyPath

LONGEST_NAME = 80

_ID = re.compile(r"\d{8}-[0-9a-f]{12}")
_KEPT_IN_MEMORY = 64
_COLUMNS = (
    *("trainee", "drill", "title", "started", "score_percent"),
    *(*WORTH, "faults", "notes", "attempt"),
)


class NoSuchAttempt(InputError):
    """No attempt has that name."""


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
        create_attempt(self.folder / name, drill, header)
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
                rows.append(summarise(path.parent) | {"attempt": path.parent.name})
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


def export_results(folder: AnyPath, out: AnyPath, *, force: bool = False) -> int:
    """Write a CSV row for each attempt in the trainer's ``folder``, and count them."""
    if not any(Path(folder).glob(f"*/{HEADER}")):
        raise InputError.at(folder, "there is no attempt here; name the trainer's with --folder")
    with result_file(out, force=force) as draft:
        return Classroom(folder).write_results(draft)


def _cell(value: object) -> object:
    return "; ".join(map(str, value)) if isinstance(value, list) else value
