"""Long work: how many threads it takes, and how it reports progress."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
