"""Every byte on every port, kept in a file of JSON lines.

A command may open its ports in many places and threads, so a capture is open for the whole
program, as a log is. Each line is flushed, since the last bytes before a crash matter most.
"""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple

from firmware_sim.settings import SettingsError, newer_version
from hil.output import make_folder

VERSION = 1

Direction = Literal["to_unit", "to_host"]

_NAME = "Shotpoint capture"
_LONGEST_LINE = 2**26
_open: list[BinaryIO] = []
_lock = threading.Lock()


class Passage(NamedTuple):
    """Bytes that passed together. ``time_ns`` is UTC by the computer, or else virtual time."""

    time_ns: int
    port: str
    direction: Direction
    data: bytes


@contextmanager
def capturing(path: str | PathLike[str] | None) -> Iterator[None]:
    """Keep what passes on any port, real or simulated, while the block lasts.

    Parameters
    ----------
    path
        A new file, or an earlier capture to add to. With None, nothing is kept.
    """
    if path is None:
        yield
        return
    if (path := Path(path)).exists() and not (path.is_file() and path.stat().st_size == 0):
        if not path.is_file() or _version(path) is None:
            raise SettingsError(f"{path}: this exists, and is not a capture; name another file")
        _require_readable(path)
    make_folder(path.parent)
    with path.open("ab", buffering=0) as file:
        heading = json.dumps({"format": _NAME, "version": VERSION}).encode()
        file.write(b"\n" if file.tell() else heading + b"\n")  # The last may have been cut short.
        _open.append(file)
        try:
            yield
        finally:
            with _lock:
                _open.remove(file)


def note(time_ns: int, port: str, direction: Direction, data: bytes) -> None:
    """Add to any capture that is open."""
    if _open and data:
        line = json.dumps({"time_ns": time_ns, "port": port, direction: data.hex()}) + "\n"
        with _lock:
            for file in _open:
                try:
                    file.write(line.encode())
                except OSError as error:  # which must not pass for a fault of the port
                    remedy = "make room, or keep the capture elsewhere"
                    raise SettingsError(f"{file.name}: {error.strerror}; {remedy}") from None


def read_capture(path: str | PathLike[str]) -> Iterator[Passage | int]:
    """Each passage in order. A damaged line gives its number instead."""
    _require_readable(path := Path(path))
    with path.open("rb") as file:
        file.readline()
        for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), start=2):
            if line.strip():
                yield _passage(line) or number


def _passage(line: bytes) -> Passage | None:
    try:
        keys = json.loads(line)
        direction: Direction = "to_unit" if "to_unit" in keys else "to_host"
        time_ns, data = int(keys["time_ns"]), bytes.fromhex(keys[direction])
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
    return (
        Passage(time_ns, str(keys.get("port")), direction, data) if 0 <= time_ns < 2**63 else None
    )


def _require_readable(path: Path) -> None:
    if (version := _version(path)) is None:
        raise SettingsError(f"{path}: not a capture; `--trace FILE` writes them")
    if problem := newer_version(version, VERSION):
        raise SettingsError(f"{path}: {problem}")


def _version(path: Path) -> object:
    with path.open("rb") as file:
        try:
            heading = dict(json.loads(file.readline(200)))
        except (ValueError, TypeError):
            return None
    return heading.get("version") if heading.get("format") == _NAME else None
