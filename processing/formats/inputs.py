"""The files that a piece of work has read, so that its result can be kept from harming them.

Readers report each file through ``text.require_file``. Only the thread that began the work is
heard, so whatever lists a folder for other threads to read calls ``note_input`` itself.
"""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import InputError, warn

Stamp = tuple[int, int]
"""A file's size, and its time of modification in nanoseconds."""


@dataclass
class _Ledger:
    stamps: dict[Path, Stamp | None] = field(default_factory=dict)
    by_inode: dict[int, set[Path]] = field(default_factory=dict)

    def changed(self) -> list[Path]:
        return [path for path, stamp in self.stamps.items() if _stamp(path) != stamp]


_ledgers: ContextVar[tuple[_Ledger, ...]] = ContextVar("ledgers", default=())


@contextmanager
def watching_inputs(known: Iterable[str | os.PathLike[str]] = ()) -> Iterator[None]:
    """Within the block, or the decorated function, no result replaces a file that has been read.

    ``known`` names files that count as read already. If another program changes one of them
    meanwhile, the block ends with a warning.
    """
    with _new_ledger() as ledger:
        for path in known:
            note_input(path)
        yield
    if changed := [path for path in ledger.changed() if path.exists()]:
        warn(changed[0], "this changed while it was in use; repeat the command to take it as it is")


@contextmanager
def peeking() -> Iterator[None]:
    """What is opened within the block is only being identified, and is no input."""
    with _new_ledger():
        yield


def note_input(path: str | os.PathLike[str]) -> None:
    """Count a file as read, as it is now. Anything that is not a file is ignored."""
    if (ledgers := _ledgers.get()) and (status := _status(path)):
        ledger, file = ledgers[-1], Path(path).absolute()
        ledger.stamps.setdefault(file, (status.st_size, status.st_mtime_ns))
        ledger.by_inode.setdefault(status.st_ino, set()).add(file)


def forget_input(path: Path) -> None:
    """Stop watching a file, under all its names, because the work itself is about to move it."""
    for ledger, name in _names(path):
        del ledger.stamps[name]


def is_input(path: Path) -> bool:
    """Whether this file has been read, under any name or through any link."""
    return bool(_names(path))


def require_unchanged(folder: Path, draft: Path) -> None:
    """Refuse to add to a folder if what was read from it, outside ``draft``, is there no longer."""
    for ledger in _ledgers.get()[-1:]:
        for path in ledger.changed():
            parents = {*path.parents, *path.resolve().parents}
            if parents & {folder.absolute(), folder.resolve()} and draft.resolve() not in parents:
                problem = "this was changed or made again while it was in use, so nothing is saved"
                raise InputError.at(path, f"{problem}; repeat the command")


@contextmanager
def _new_ledger() -> Iterator[_Ledger]:
    token = _ledgers.set((*_ledgers.get(), ledger := _Ledger()))
    try:
        yield ledger
    finally:
        _ledgers.reset(token)


def _names(path: Path) -> list[tuple[_Ledger, Path]]:
    status = _status(path)
    return [
        (ledger, name)
        for ledger in _ledgers.get()
        for name in (ledger.by_inode.get(status.st_ino, ()) if status else ())
        if name in ledger.stamps and _same_file(name, path)
    ]


def _same_file(one: Path, other: Path) -> bool:
    """Some network file systems give every file the inode 0."""
    if not (status := _status(one)):
        return False
    return one.samefile(other) if status.st_ino else one.resolve() == other.resolve()


def _status(path: str | os.PathLike[str]) -> os.stat_result | None:
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    return status if stat.S_ISREG(status.st_mode) else None


def _stamp(path: Path) -> Stamp | None:
    status = _status(path)
    return status and (status.st_size, status.st_mtime_ns)
