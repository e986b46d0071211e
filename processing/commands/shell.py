"""What all commands share: their common options, progress bars and printed results.

Command modules import the library inside their functions, so that ``--help`` is instant.
"""

import json
import math
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from processing.errors import InputError
from processing.parallel import Progress

JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
ForceOption = Annotated[bool, typer.Option("--force", help="Replace an earlier result.")]
SchedulerOption = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Share the work out on a Dask cluster."),
]


def finish(result: Mapping[str, Any], text: str, as_json: bool) -> None:
    """Print a command's result on stdout: as JSON for programs, or as text for people."""
    from processing.formats.json_files import plain

    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a user's names
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    print(json.dumps(plain(result), allow_nan=False) if as_json else text)


def numbers_in(text: str, option: str) -> list[float]:
    """The finite numbers that an option lists."""
    try:
        numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        numbers = [math.nan]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"{option} is {text!r}; give numbers with commas between")
    return numbers


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """Show progress on stderr: as bars on a terminal, and as one line a task in a log."""
    import rich.console
    import rich.progress

    bars = rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        console=rich.console.Console(stderr=True),
        redirect_stdout=False,
        disable=not sys.stderr.isatty(),
    )
    tasks: dict[str, rich.progress.TaskID] = {}

    def show(task: str, done: int, total: int) -> None:
        if task not in tasks:
            tasks[task] = bars.add_task(task, total=total)
            if bars.disable:
                sys.stderr.write(f"{task}...\n")  # At one go, for two threads may be here.
        bars.update(tasks[task], completed=done, total=total)

    with bars:
        yield show
