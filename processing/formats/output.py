"""Results that appear whole or not at all, and destroy nothing that Shotpoint did not write.

A result is drafted in a hidden folder beside its place, so that it arrives there by renaming.
``inputs`` knows what the work read, ``manifest`` what Shotpoint wrote, and ``replacing`` applies
the rule.
"""

import os
import re
import secrets
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import takewhile
from pathlib import Path

from processing.errors import InputError
from processing.formats.inputs import is_input, require_unchanged
from processing.formats.manifest import Manifest, digest, files_under
from processing.formats.replacing import AN_INPUT, ASIDE, EXISTS, Replacement, flush, locked
from processing.formats.text import AnyPath

_DRAFT = re.compile(r"\.unfinished-[0-9a-f]{8}")


@contextmanager
def result_file(path: AnyPath, force: bool = False) -> Iterator[Path]:
    """A place to write, which becomes ``path`` when the block succeeds.

    The user named this file, so ``force`` replaces it whoever wrote it, unless it is an input.
    """
    target = Path(path)
    if target.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise InputError.at(path, "Shotpoint writes no workbooks; a table's name ends in .csv")
    _require_replaceable(target, force)
    with _draft(target.parent, target) as draft:
        yield (new := draft / target.name)
        _require_replaceable(target, force)  # Another program may have written here meanwhile.
        if new.exists():
            flush([new] if target.exists() else [])
            new.replace(target)


@contextmanager
def result_folder(
    path: AnyPath,
    entries: Sequence[str],
    force: bool = False,
    *,
    copies: Mapping[str, bytes] | None = None,
    named: str | None = None,
) -> Iterator[Path]:
    """A folder to write in, whose contents move to ``path`` when the block succeeds.

    Parameters
    ----------
    path
        Where the result goes. If a file that was read from there changes before the block ends,
        as when an earlier step is made again, the result is refused.
    entries
        The files and folders that make up the result, in the order in which they appear.
    force
        Remove what Shotpoint wrote under those names before. Files that were edited since are set
        aside, with a warning. Other people's files stay where they are, at any depth; one that is
        in the result's way is refused, and so is an input.
    copies
        The content of files, among the entries, in which the result keeps its own inputs. It may be
        made again from these: one that is there already stays, and one that differs is set aside.
    named
        The entry that the user asked for by name, which is treated as ``result_file`` treats it.
    """
    target, entries = Path(path), list(dict.fromkeys(entries))
    if entries == [named]:
        with result_file(target / entries[0], force) as file:
            yield file.parent
        return
    if named in entries:
        _require_replaceable(target / str(named), force)
    survey = partial(Replacement, target, entries, force, copies or {}, named)
    replacing = any(os.path.lexists(target / name) for name in entries)
    survey()
    with _draft(target, target) as draft:
        try:
            yield draft
        except Exception:
            require_unchanged(target, draft)  # which would explain any failure
            raise
        written = list(files_under(draft, entries))
        digests = {name: digest(draft / name) or "" for name in written}
        flush(draft / name for name in written if replacing)
        with locked(target):
            require_unchanged(target, draft)
            replacement = survey()  # Another program may have written here meanwhile.
            aside = replacement.carry_out(draft, digests)
        if aside:
            replacement.dispose(aside)


def claim_file(path: AnyPath, force: bool = False) -> None:
    """Fail before long work, rather than after it, if ``result_file`` would."""
    with result_file(path, force):
        pass


def claim_folder(path: AnyPath, entries: Sequence[str], force: bool = False) -> None:
    """Fail before long work, rather than after it, if ``result_folder`` would."""
    Replacement(target := Path(path), entries, force, {}, None)
    with _draft(target, target):
        pass


def holds_result(folder: AnyPath, entry: str) -> bool:
    """Whether Shotpoint wrote this entry of a folder, or any file in it."""
    return any(map(Manifest(Path(folder)).is_ours, files_under(Path(folder), [entry])))


def current_files(folder: Path) -> list[Path]:
    """The files at any depth of a folder, other than drafts and results that were set aside."""

    def current(path: Path) -> bool:
        parents = path.relative_to(folder).parts[:-1]
        return not any(_DRAFT.fullmatch(name) or ASIDE.fullmatch(name) for name in parents)

    return sorted(path for path in folder.rglob("*") if path.is_file() and current(path))


def discard_drafts(folder: AnyPath) -> None:
    """Remove what killed processes were writing in a folder."""
    for path in Path(folder).iterdir():
        if _DRAFT.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)


def _require_replaceable(file: Path, force: bool) -> None:
    if file.is_dir():
        raise InputError.at(file, "this is a folder; give the name of a file to write")
    if file.exists() and not file.is_file():
        raise InputError.at(file, "this is a device or a pipe; name an ordinary file")
    if is_input(file):
        raise InputError.at(file, AN_INPUT)
    if os.path.lexists(file) and not force:
        raise InputError.at(file, EXISTS)


@contextmanager
def _draft(folder: Path, result: Path) -> Iterator[Path]:
    """A place to write within ``folder``. Errors name its files as they would be called there."""
    with _scratch(folder) as draft:
        try:
            yield draft
        except InputError as error:
            error.args = (str(error).replace(f"{draft}{os.sep}", str(folder / "_")[:-1]),)
            raise
        except OSError as error:
            if error.strerror and error.filename is None:  # a failed write names no file
                error.filename = str(result)
            elif str(error.filename).startswith(f"{draft}{os.sep}"):
                error.filename = str(folder / Path(error.filename).relative_to(draft))
            raise


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A hidden place in ``folder``. Afterwards it goes, with any folder made only for it."""
    if folder.exists() and not folder.is_dir():
        raise InputError.at(folder, "this is a file; give the name of a folder to write")
    made = list(takewhile(lambda place: not place.exists(), (folder, *folder.parents)))
    scratch = folder / f".unfinished-{secrets.token_hex(4)}"
    try:
        try:
            (scratch / "new").mkdir(parents=True)
        except OSError as error:
            problem = f"cannot write here ({error.strerror}); choose another folder"
            raise InputError.at(folder.absolute(), problem) from None
        yield scratch / "new"
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        with suppress(OSError):  # A folder that holds anything stays.
            for place in made:
                place.rmdir()
