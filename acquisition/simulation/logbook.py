"""The operation's sense of time, and the records that it keeps as it goes."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import simpy

from acquisition.field.notes import ClockCheck, Operation
from acquisition.times import SECOND


@dataclass
class Logbook:
    """SimPy counts seconds from ``epoch``; everything else here is nanoseconds UTC."""

    env: simpy.Environment
    epoch: int
    deployment: int = 1
    operations: list[Operation] = field(default_factory=list)
    clock_checks: list[ClockCheck] = field(default_factory=list)

    @property
    def now(self) -> int:
        return self.epoch + round(self.env.now * SECOND)

    @property
    def second(self) -> int:
        """The time as a person would note it."""
        return self.now // SECOND * SECOND

    def seconds(self, time: int) -> float:
        return (time - self.epoch) / SECOND

    def until(self, time: int) -> simpy.Event:
        """Wait for a time, unless it has passed."""
        return self.env.timeout(max(self.seconds(time) - self.env.now, 0))

    @contextmanager
    def doing(self, actor: str, action: str, subject: str = "") -> Iterator[list[str]]:
        """Log what happens inside the block, with whatever notes are added to the list."""
        start, notes = self.second, list[str]()
        yield notes
        self.operations.append(
            Operation(self.deployment, start, self.second, actor, action, subject, "; ".join(notes))
        )
