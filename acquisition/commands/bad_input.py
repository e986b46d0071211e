"""What the program refuses on behalf of every command, and how it words a failure."""

import errno
import math
from collections.abc import Iterator
from typing import Any

from processing.errors import InputError

_MAKE_ROOM = "make room or write elsewhere, and repeat the command"
_REMEDIES = {
    errno.ENOSPC: _MAKE_ROOM,
    errno.EDQUOT: _MAKE_ROOM,
    errno.EFBIG: _MAKE_ROOM,
    errno.EROFS: "write elsewhere",
    errno.EACCES: "check its permissions",
    errno.ENOENT: "check the path",
}


def commands_in(group: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each command that can be run, with the words that name it."""
    for name, command in group.commands.items():
        words = (*path, name)
        if not hasattr(command, "commands") or command.invoke_without_command:
            yield " ".join(words), command
        if hasattr(command, "commands"):
            yield from commands_in(command, words)


def refuse_non_finite_numbers(program: Any) -> None:
    """Python reads "nan" and "inf" as numbers, and NaN slips past any check of a range."""
    for _, command in commands_in(program):
        for parameter in command.params:
            parameter.callback = parameter.callback or _finite


def _finite(_: Any, parameter: Any, value: Any) -> Any:
    for item in value if isinstance(value, list | tuple) else [value]:
        if isinstance(item, float) and not math.isfinite(item) and item != parameter.default:
            raise InputError(f"{parameter.opts[0]} is {item}; give a finite number")
    return value


def explain(error: Exception) -> str | None:
    """What to tell the user, or None if the error is a bug, whose traceback should show."""
    from firmware_sim.settings import SettingsError

    if isinstance(error, InputError | SettingsError):
        return str(error)
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        remedy = f"; {_REMEDIES[error.errno]}" if error.errno in _REMEDIES else ""
        return f"{place}{error.strerror}{remedy}" if error.strerror else str(error)
    if isinstance(error, MemoryError):
        return "this needs more memory than there is; use a coarser grid or fewer data at once"
    if isinstance(error, RuntimeError) and "cannot cache function" in str(error):
        return "there is nowhere to keep compiled kernels; set NUMBA_CACHE_DIR to a writable folder"
    return None
