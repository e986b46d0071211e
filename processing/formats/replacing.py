"""The exchange of an earlier result for a new one, around the files that must stay."""

import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from processing.errors import InputError, warn
from processing.formats.inputs import forget_input, is_input
from processing.formats.manifest import (
    MANIFEST,
    Manifest,
    digest,
    files_under,
    is_folder,
    write_manifest,
)
from processing.formats.text import listed

ASIDE = re.compile(r"replaced-\d+")
"""The name of a folder that keeps replaced files."""

EXISTS = "already exists; write elsewhere, or replace it with --force"
AN_INPUT = "this is also an input; write elsewhere, or read a copy"
_NOT_OURS = "Shotpoint did not write this, and will not replace it; move it, or write elsewhere"
_LONGEST_EXCHANGE_S = 10
"""An exchange only lists and renames, so a lock that outlasts this was left by a killed program."""


class Replacement:
    """What stands in a result's place, sorted into what may go and what must stay.

    Making one refuses whatever forbids the exchange. The arguments are those of ``result_folder``.
    """

    def __init__(
        self,
        folder: Path,
        entries: Sequence[str],
        force: bool,
        copies: Mapping[str, bytes],
        named: str | None,
    ) -> None:
        self._folder, self._entries, self._named = folder, entries, named
        self._manifest = manifest = Manifest(folder)
        found = list(files_under(folder, entries))
        self._current = {name for name, data in copies.items() if _holds(folder / name, data)}
        self._copies = {name: data for name, data in copies.items() if name not in self._current}
        found = [name for name in found if name not in self._current]
        self._leaving = {name for name in found if name == named or manifest.is_ours(name)}
        self._foreign = [name for name in found if name not in self._leaving]
        self._read = {name for name in self._leaving if is_input(folder / name)}

        in_the_way = [name for name in self._foreign if name in entries or name in copies]
        for name in (*in_the_way, *sorted(self._read - set(copies))):
            if is_input(folder / name):
                raise InputError.at(folder / name, AN_INPUT)
        if in_the_way:
            raise InputError.at(folder / in_the_way[0], _NOT_OURS)
        # Notes left among earlier results are no obstacle, but a user's own folder is.
        unknown = [] if (folder / MANIFEST).exists() else self._foreign
        taken = {_entry(name) for name in (*self._leaving, *unknown) if not name.endswith(MANIFEST)}
        if taken and not force:
            raise InputError.at(folder / min(taken, key=entries.index), EXISTS)

    def carry_out(self, draft: Path, digests: Mapping[str, str]) -> Path | None:
        """Move the draft in, or else leave all as it was. Returns where the earlier result went."""
        staying = self._staying(draft)
        for name, data in self._copies.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)
        write_manifest(draft, self._listing(draft, digests))
        if self._leaving:
            flush(draft / name for name in files_under(draft, [MANIFEST, *self._copies]))
        for name in self._read:
            forget_input(self._folder / name)

        # The old result leaves before the new one comes, so that the two are never mixed. It waits
        # outside the draft, so that it survives even if it cannot be put back.
        places = (self._folder / f"replaced-{number}" for number in count(1))
        aside = next(place for place in places if not os.path.lexists(place))
        leaving = reversed(list(_movable(self._folder, self._entries, staying)))
        moves = [(self._folder / name, aside / name) for name in leaving]
        if os.path.lexists(self._folder / MANIFEST):
            moves.append((self._folder / MANIFEST, draft.parent / MANIFEST))
        arriving = MANIFEST, *_movable(draft, self._entries, staying)
        moves += [(draft / name, self._folder / name) for name in arriving]
        try:
            _move_all(moves)
        finally:
            _prune(aside)
        return aside if aside.exists() else None

    def dispose(self, aside: Path) -> None:
        """Delete the replaced files that are just as Shotpoint wrote them, and name the rest."""
        kept = []
        for name in files_under(aside, sorted(path.name for path in aside.iterdir())):
            written = None if name in self._read else self._manifest.digests.get(name)
            if name == self._named or (written and digest(aside / name) == written):
                (aside / name).unlink()
            else:
                kept.append(name)
        _prune(aside)
        if kept:
            doubt = "this keeps the replaced files that may hold work of yours"
            warn(aside, f"{doubt} ({listed(kept, 3)}); delete it if they do not")

    def _staying(self, draft: Path) -> set[str]:
        """The files that stay where they are, provided that the draft leaves room for them."""
        for name in self._foreign:
            blocked = [name] if os.path.lexists(draft / name) else []
            blocked += [folder for folder in _holders([name]) if (draft / folder).is_file()]
            if blocked and name.endswith(MANIFEST):
                self._leaving.add(name)
            elif blocked:
                raise InputError.at(self._folder / blocked[0], _NOT_OURS)
        return {*self._foreign, *self._current} - self._leaving

    def _listing(self, draft: Path, digests: Mapping[str, str]) -> dict[str, str]:
        """The next manifest. A copy that stays keeps its standing: ours, edited, or the user's."""
        before, entries = self._manifest.digests, set(self._entries)
        listing = {name: value for name, value in before.items() if _entry(name) not in entries}
        listing |= {n: before.get(n, "") for n in self._current if self._manifest.is_ours(n)}
        listing |= {name: digest(draft / name) or "" for name in self._copies}
        return listing | {name: value for name, value in digests.items() if name != self._named}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for other programs' exchanges in this folder. Any file system can lock by ``mkdir``."""
    lock, deadline = folder / ".unfinished-exchange", time.monotonic() + _LONGEST_EXCHANGE_S
    try:
        while time.monotonic() < deadline:
            with suppress(FileExistsError):
                lock.mkdir()
                break
            time.sleep(0.01)
        yield
    finally:
        with suppress(OSError):
            lock.rmdir()


def flush(files: Iterable[Path]) -> None:
    """Wait until files are on the disk: a network drive may admit only now that it is full."""
    for path in files:
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def _entry(name: str) -> str:
    return name.partition("/")[0]


def _holders(names: Iterable[str]) -> set[str]:
    return {str(parent) for name in names for parent in PurePosixPath(name).parents[:-1]}


def _movable(root: Path, entries: Iterable[str], staying: set[str]) -> Iterator[str]:
    """The fewest files and folders that make up the entries, less the files that stay."""
    holders = _holders(staying)

    def parts(name: str) -> Iterator[str]:
        if name in holders and (root / name).is_dir():
            for path in sorted((root / name).iterdir()):
                yield from parts(f"{name}/{path.name}")
        elif name not in staying and os.path.lexists(root / name):
            yield name

    return (part for entry in entries for part in parts(entry))


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make every move, or none."""
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(begun):
            if not os.path.lexists(source):
                destination.rename(source)
        raise


def _prune(folder: Path) -> None:
    """Remove a folder, as far as it holds no file."""
    if is_folder(folder):
        for path in folder.iterdir():
            _prune(path)
        with suppress(OSError):
            folder.rmdir()
