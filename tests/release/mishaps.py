"""Each command of the manual, met by a full disk, Ctrl-C and inputs that were cut short.

This repeats every example several times, so ``make test`` leaves it out; ``make mishaps`` runs it.
"""

import os
import resource
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.manual import PAGES, command_of, commands, examples, follow

_interrupt_in = []


def _on_event(event, arguments):
    if event == "open" and _interrupt_in and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        path = arguments[0]
        if not isinstance(path, int) and Path(os.fsdecode(path)).resolve().is_relative_to(
            *_interrupt_in
        ):
            _interrupt_in.clear()
            raise KeyboardInterrupt


sys.addaudithook(_on_event)


@contextmanager
def ctrl_c():
    """Strike as the first file in this folder is opened for writing."""
    _interrupt_in.append(Path.cwd())
    try:
        yield
    finally:
        _interrupt_in.clear()


@contextmanager
def full_disk():
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def changed(before):
    now = files()
    return sorted(str(path) for path in before | now if before.get(path) != now.get(path))


def faults_in_writing(shotpoint, words):
    """Replacing a result must fail clearly, and leave the earlier one as it was."""
    for mishap, statuses in ((full_disk, [2]), (ctrl_c, [0, 130])):  # 0: C wrote it, unseen
        before = files()
        with mishap():
            outcome = shotpoint(*words, "--force")
        if outcome.status not in statuses or (outcome.status and changed(before)):
            yield f"{mishap.__name__}: status {outcome.status}, changing {changed(before)[:5]}"
        elif mishap is full_disk and "room" not in outcome.stderr:
            yield f"a full disk is reported as {outcome.stderr[-300:]!r}"


def faults_in_reading(shotpoint, words, inputs, folder):
    """Half of a table is still a table, but a refusal must name the file."""
    for file in inputs[:2]:
        half = folder / f"half-{Path(file).name}"
        half.write_bytes(Path(file).read_bytes()[: Path(file).stat().st_size // 2])
        given = [half if word == file else word for word in words]
        if "--out" in given:
            place = given.index("--out") + 1
            given[place] = folder / f"{command_of(words)}-{half.stem}-{Path(given[place]).name}"
        outcome = shotpoint(*given)
        if outcome.status == 2 and half.name not in outcome.stderr:
            yield f"half of {file} is reported as {outcome.stderr[-300:]!r}"


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_nothing_is_lost(page, tmp_path_factory, monkeypatch, request, shotpoint):
    monkeypatch.chdir(tmp_path_factory.mktemp("page"))
    faults, tried = [], set()
    for words, _ in follow(page, request):
        inputs, before = [word for word in words if Path(word).is_file()], files()
        name = command_of(words)
        if shotpoint(*words).status or name in tried:
            continue
        tried.add(name)
        found = [*faults_in_reading(shotpoint, words, inputs, tmp_path_factory.mktemp("half"))]
        if changed(before) and any("--force" in p.opts for p in commands()[name].params):
            found += faults_in_writing(shotpoint, words)
        faults += [f"{name}: {fault}" for fault in found]
    assert faults == []
