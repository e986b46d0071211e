"""Results that appear whole or not at all, and replace nothing unasked."""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from processing.errors import InputError
from processing.formats.text import AnyPath

_DRAFT = ".unfinished-"


@contextmanager
def result_file(path: AnyPath, force: bool = False) -> Iterator[Path]:
    """A place to write, which becomes ``path`` when the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError.at(path, "this is a folder; give the name of a file to write")
    with result_folder(target.parent, [target.name], force) as draft:
        yield draft / target.name


@contextmanager
def result_folder(path: AnyPath, entries: Sequence[str], force: bool = False) -> Iterator[Path]:
    """A folder to write in, whose contents move to ``path`` when the block succeeds.

    ``entries`` names the files and folders that make up the result, in the order in which they
    appear. With ``force`` all earlier ones go; anything else in ``path`` is left alone.
    """
    target = Path(path)
    if target.exists() and not target.is_dir():
        raise InputError.at(path, "this is a file; give the name of a folder to write")
    earlier = [name for name in entries if (target / name).exists()]
    if earlier and not force:
        raise InputError.at(
            target / earlier[0], "already exists; write elsewhere, or replace it with --force"
        )
    created = not target.exists()
    try:
        target.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=target))
    except OSError as error:
        raise InputError.at(path, f"cannot write here ({error.strerror}); choose another") from None
    try:
        (scratch / "new").mkdir()
        (scratch / "old").mkdir()
        yield scratch / "new"
        # The old result leaves before the new one comes, so that the two are never mixed.
        for name in reversed(earlier):
            if len(entries) > 1 or not (scratch / "new" / name).is_file():  # one file swaps at once
                (target / name).rename(scratch / "old" / name)
        for name in entries:
            if (scratch / "new" / name).exists():
                (scratch / "new" / name).replace(target / name)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if created and not any(target.iterdir()):
            target.rmdir()


def discard_drafts(folder: AnyPath) -> None:
    """Remove what killed processes were writing in a folder."""
    for draft in Path(folder).glob(f"{_DRAFT}*"):
        shutil.rmtree(draft, ignore_errors=True)
