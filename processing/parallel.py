"""Long work: where it runs, and how it reports progress.

``map_threads`` is for work that must stay in this process. ``map_jobs`` and ``each_job`` are for
work that may go elsewhere: it touches no shared file or state, and it can be pickled.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Protocol, TypeVar

from processing.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Called as ``progress(task, done, total)``."""


def silent(task: str, done: int, total: int) -> None:
    """The progress report that nobody sees."""


def thread_count() -> int:
    """``SHOTPOINT_THREADS`` if it is set, or else the cores that this process may use."""
    setting = os.environ.get("SHOTPOINT_THREADS", "").strip()
    if not setting:
        affinity = getattr(os, "sched_getaffinity", None)
        return len(affinity(0)) if affinity else os.cpu_count() or 1
    if not (setting.isdecimal() and 1 <= int(setting) <= 1024):
        raise InputError(f"SHOTPOINT_THREADS is {setting!r}; set it to a number from 1 to 1024")
    return int(setting)


class Executor(Protocol):
    """Somewhere to run jobs."""

    def completed(
        self, work: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        """The index of each item and what ``work`` made of it, as each is finished."""


@dataclass(frozen=True)
class Threads:
    """This machine's cores, or at ``most`` so many of them."""

    most: int | None = None

    def completed(
        self, work: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        threads = min(thread_count(), len(items), self.most or len(items))
        if threads <= 1:
            yield from enumerate(map(work, items))
            return
        pool = ThreadPoolExecutor(threads)
        try:
            waiting = {pool.submit(work, item): index for index, item in enumerate(items)}
            for future in as_completed(waiting):
                yield waiting.pop(future), future.result()
        finally:
            pool.shutdown(cancel_futures=True)


_chosen: ContextVar[Executor | None] = ContextVar("executor", default=None)


@contextmanager
def executing(executor: Executor) -> Iterator[None]:
    """Send the jobs that this thread starts to ``executor``. Jobs within jobs stay put."""
    token = _chosen.set(executor)
    try:
        yield
    finally:
        _chosen.reset(token)


def each_job(
    work: Callable[[Item], Result], items: Sequence[Item], most_threads: int | None = None
) -> Iterator[tuple[int, Result]]:
    """Indices and results as they finish, on the chosen executor or else on this machine."""
    return (_chosen.get() or Threads(most_threads)).completed(work, items)


def map_jobs(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    task: str = "",
    progress: Progress = silent,
) -> list[Result]:
    """``work`` applied to every item, in order, on the chosen executor or else on this machine."""
    executor = _chosen.get()
    if executor is None:
        return map_threads(work, items, task, progress)
    results: dict[int, Result] = {}
    progress(task, 0, len(items))
    for index, result in executor.completed(work, items):
        results[index] = result
        progress(task, len(results), len(items))
    return [results[index] for index in range(len(items))]


def map_threads(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    task: str = "",
    progress: Progress = silent,
) -> list[Result]:
    """``work`` applied to every item, in order. It pays where the work releases the GIL."""
    results: list[Result] = []
    threads = min(thread_count(), len(items))
    pool = ThreadPoolExecutor(max(threads, 1))
    try:
        progress(task, 0, len(items))
        for result in pool.map(work, items) if threads > 1 else map(work, items):
            results.append(result)
            progress(task, len(results), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return results


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Future[Result]]:
    """Do ``work`` on another thread during the block, or before it if only one may be used."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work) if thread_count() > 1 else Future()
        if thread_count() == 1:
            future.set_result(work())
        yield future
