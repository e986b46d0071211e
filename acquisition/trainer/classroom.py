"""A folder of attempts: starting them, sharing them between threads, and discarding them."""

import secrets
import threading
import unicodedata
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from acquisition.trainer.actions import NotNow, one_line
from acquisition.trainer.attempts import Attempt, Header, create_attempt
from acquisition.trainer.drill import Drill, folded
from acquisition.trainer.results import Row, is_attempt, list_results
from firmware_sim.settings import nearest
from processing.errors import InputError
from processing.formats.text import AnyPath

LONGEST_NAME = 80
DISCARDED = "discarded"

_KEPT_IN_MEMORY = 64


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
        drill = next(
            (d for d in self.drills.values() if folded(d.name) == folded(drill_name)), None
        )
        if drill is None:
            advice = nearest(drill_name, self.drills)
            raise InputError(f"there is no drill {drill_name[:40]!r}; {advice}")
        trainee = unicodedata.normalize("NFC", one_line(trainee))
        if not 0 < len(trainee) <= LONGEST_NAME:
            raise InputError(f"Give a name of 1 to {LONGEST_NAME} characters.")
        now = datetime.now(UTC)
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
        with self._alone(name) as attempt:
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

    def discard(self, name: str) -> Path:
        """Take an attempt off every list, and say where its folder has been put."""
        with self._alone(name):
            place = self.folder / DISCARDED / name
            place.parent.mkdir(exist_ok=True)
            while place.exists():
                place = place.with_name(f"{place.name}-again")
            return (self.folder / name).rename(place)

    def results(self) -> list[Row]:
        return list_results(self.folder)

    @contextmanager
    def _alone(self, name: str) -> Iterator[Attempt | None]:
        """Sole use of an attempt's folder, and the attempt if it was in memory."""
        with self._guard:
            lock = self._locks.setdefault(name, threading.Lock())
        with lock:
            with self._guard:
                attempt = self._live.pop(name, None)
            if not is_attempt(self.folder, name):
                raise NoSuchAttempt("There is no such attempt here. Choose a drill from the list.")
            yield attempt

    def _keep(self, name: str, attempt: Attempt) -> None:
        with self._guard:
            self._live[name] = attempt
            if len(self._live) > _KEPT_IN_MEMORY:
                self._live.popitem(last=False)
