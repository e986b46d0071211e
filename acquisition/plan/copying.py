"""The copy of its plan that a run keeps."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from acquisition.plan.resolved import Plan
from acquisition.run import FIELD, INPUTS, PLAN_FILE, PROCESSED, SCORED, SIMULATED
from processing.errors import InputError
from processing.formats.inputs import peeking, watching_inputs
from processing.formats.output import result_folder
from processing.formats.text import AnyPath, read_text

_SEED = re.compile(r"""^([ \t]*["']?seed["']?[ \t]*=[ \t]*)[\w+]+""", re.MULTILINE)


@contextmanager
def new_run(
    plan: Plan, out: AnyPath, force: bool, entries: Sequence[str] = SIMULATED
) -> Iterator[Path]:
    """A draft of a run, as ``result_folder`` gives it. What came of an earlier run goes with that.

    The run keeps the plan's text, its seed and the files that it names, so that it can be repeated.
    """
    source, own = plan.source, Path(out, PLAN_FILE)
    text = _seeded_text(source.text, plan.seed)
    copies = {PLAN_FILE: own.read_bytes() if _reads_as(own, text) else text.encode()}
    copies |= {f"{INPUTS}/{name}": path.read_bytes() for name, path in source.files.items()}
    with (
        watching_inputs([source.name, *source.files.values()]),
        result_folder(out, (*entries, *PROCESSED, *SCORED), force, copies=copies) as draft,
    ):
        yield draft


def holds_plan(folder: Path, plan: Plan) -> bool:
    """Whether ``new_run`` has left this very plan and seed in a folder, or had begun to."""
    copied = (folder / INPUTS).exists() or (folder / FIELD).exists()
    try:
        return _reads_as(folder / PLAN_FILE, _seeded_text(plan.source.text, plan.seed)) and all(
            (folder / INPUTS / name).read_bytes() == path.read_bytes()
            for name, path in plan.source.files.items()
            if copied
        )
    except OSError:
        return False


def _reads_as(path: Path, text: str) -> bool:
    """Whether a file holds this text, in any encoding and with any line ends."""
    try:
        with peeking():
            return read_text(path) == text
    except InputError:
        return False


def _seeded_text(plan: str, seed: int) -> str:
    """A plan's text with its seed set."""
    text, found = _SEED.subn(rf"\g<1>{seed}", plan, count=1)
    return text if found else f"seed = {seed}\n{text}"
