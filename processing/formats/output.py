"""Results that appear whole or not at all, and replace nothing unasked.

A result is drafted in a hidden folder beside its place, so that it arrives there by renaming.
"""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path

from processing.errors import InputError
from processing.formats.text import AnyPath

_DRAFT = ".unfinished-"
_inputs: ContextVar[tuple[Path, ...]] = ContextVar("inputs", default=())


@contextmanager
def result_file(path: AnyPath, force: bool = False) -> Iterator[Path]:
    """A place to write, which becomes ``path`` when the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError.at(path, "this is a folder; give the name of a file to write")
    if target.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise InputError.at(path, "Shotpoint writes no workbooks; a table's name ends in .csv")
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
    _earlier(target, entries, force)
    with _scratch(target) as scratch:
        draft = scratch / "new"
        try:
            yield draft
            # Another program may have written here while this one worked.
            _swap(scratch, target, entries, _earlier(target, entries, force))
        except InputError as error:
            error.args = (str(error).replace(f"{draft}{os.sep}", _prefix(target)),)
            raise
        except OSError as error:
            if error.strerror and error.filename is None:  # a failed write names no file
                error.filename = str(target / entries[0] if len(entries) == 1 else target)
            elif str(error.filename).startswith(f"{draft}{os.sep}"):
                error.filename = str(target / Path(error.filename).relative_to(draft))
            raise


@contextmanager
def sparing(inputs: Iterable[AnyPath]) -> Iterator[None]:
    """Within the block no result replaces one of these files, even by force."""
    token = _inputs.set((*_inputs.get(), *map(Path, inputs)))
    try:
        yield
    finally:
        _inputs.reset(token)


def discard_drafts(folder: AnyPath) -> None:
    """Remove what killed processes were writing in a folder."""
    for draft in Path(folder).glob(f"{_DRAFT}*"):
        shutil.rmtree(draft, ignore_errors=True)


def _prefix(folder: Path) -> str:
    """What stands before a name in the path of a file in this folder."""
    return str(folder / "_")[:-1]


def _earlier(target: Path, entries: Sequence[str], force: bool) -> list[str]:
    """The entries that exist already, provided that they may be replaced."""
    earlier = [name for name in entries if os.path.lexists(target / name)]
    spared = map(Path.resolve, filter(os.path.isfile, _inputs.get() if earlier else ()))
    taken = {_identity(place) for file in spared for place in (file, *file.parents)}
    for place in (target / name for name in earlier):
        if place.exists() and _identity(place) in taken:
            verb = "holds" if place.is_dir() else "is also"
            raise InputError.at(place, f"this {verb} an input; write elsewhere, or read a copy")
        if place.exists() and not (place.is_file() or place.is_dir()):
            raise InputError.at(place, "this is a device or a pipe; name an ordinary file")
    if earlier and not force:
        remedy = "write elsewhere, or replace it with --force"
        raise InputError.at(target / earlier[0], f"already exists; {remedy}")
    return earlier


def _identity(path: Path) -> object:
    """What is the same for every name of a file, where the file system numbers its files."""
    status = path.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


@contextmanager
def _scratch(target: Path) -> Iterator[Path]:
    """A hidden folder in ``target``. Afterwards it goes, with any folder made only for it."""
    made = list(takewhile(lambda folder: not folder.exists(), (target, *target.parents)))
    scratch = target / f"{_DRAFT}{secrets.token_hex(4)}"
    try:
        try:
            (scratch / "new").mkdir(parents=True)
        except OSError as error:
            problem = f"cannot write here ({error.strerror}); choose another folder"
            raise InputError.at(target.absolute(), problem) from None
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):  # A folder that holds anything stays.
            for folder in made:
                folder.rmdir()


def _swap(scratch: Path, target: Path, entries: Sequence[str], earlier: Sequence[str]) -> None:
    """Put the draft in the place of the earlier result, or else leave that as it was."""
    new = scratch / "new"
    written = [name for name in entries if (new / name).exists()]
    if earlier:
        _flush(new / name for name in written)
    if len(entries) == 1 and not (new / entries[0]).is_dir() and not (target / entries[0]).is_dir():
        for name in written:  # One file takes another's place in a single step.
            (new / name).replace(target / name)
        return
    # The old result leaves before the new one comes, so that the two are never mixed. It waits
    # outside the scratch folder, so that it survives even if it cannot be put back.
    old = scratch.with_name(scratch.name.replace(_DRAFT, "replaced-"))
    moves = [(target / name, old / name) for name in reversed(earlier)]
    moves += [(new / name, target / name) for name in written]
    try:
        old.mkdir()
        for source, destination in moves:
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(moves):
            if not os.path.lexists(source):
                destination.rename(source)
        with suppress(FileNotFoundError):
            old.rmdir()
        raise
    shutil.rmtree(old, ignore_errors=True)


def _flush(places: Iterable[Path]) -> None:
    """Wait until files are on the disk: a network drive may admit only now that it is full."""
    for place in places:
        for path in filter(Path.is_file, (place, *place.rglob("*"))):
            with path.open("r+b") as file:
                os.fsync(file.fileno())
