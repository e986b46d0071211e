"""A job of plain, blocking calls as a SimPy process, so that many units can be worked at once.

The job has a thread of its own, but only to keep its place: it and the simulation take strict
turns, so the order of events is the same in every run.
"""

import threading
from collections.abc import Callable, Generator
from queue import SimpleQueue
from typing import Any, TypeVar

import simpy

from hil.drivers.line import Runner
from hil.exchange import Procedure
from hil.link import SimulatedLink

T = TypeVar("T")


class _Abandoned(BaseException):
    """The simulation has ended with the job unfinished."""


def in_turns(link: SimulatedLink, job: Callable[[Runner], T]) -> Generator[simpy.Event, Any, T]:
    """``yield from`` this in a SimPy process. ``job`` is given the link's runner."""
    to_job: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
    from_job: SimpleQueue[tuple[Procedure[Any] | None, Any, BaseException | None]] = SimpleQueue()

    def run(procedure: Procedure[Any]) -> Any:
        from_job.put((procedure, None, None))
        result, error = to_job.get()
        if error:
            raise error
        return result

    def work() -> None:
        try:
            from_job.put((None, job(run), None))
        except BaseException as error:
            from_job.put((None, None, error))

    threading.Thread(target=work, daemon=True).start()
    try:
        while (turn := from_job.get())[0] is not None:
            try:
                to_job.put(((yield from link.run(turn[0])), None))
            except Exception as error:
                to_job.put((None, error))
    finally:
        to_job.put((None, _Abandoned()))
    if turn[2]:
        raise turn[2]
    result: T = turn[1]
    return result
