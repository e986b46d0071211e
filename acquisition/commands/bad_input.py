"""What the program refuses on behalf of every command, and how it words a failure."""

import errno
import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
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
_OTHER_UNITS = (
    ("-km-s", 100, math.inf, "m/s", "km/s"),
    ("-m-s", 0, 15, "km/s", "m/s"),
    ("--reduction-kg-m3", 0, 10, "g/cm^3", "kg/m^3"),
)
"""An option's ending, the range that only a slip of units explains, that unit and the right one."""


def commands_in(group: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Each command that can be run, with the words that name it."""
    for name, command in group.commands.items():
        words = (*path, name)
        if not hasattr(command, "commands") or command.invoke_without_command:
            yield " ".join(words), command
        if hasattr(command, "commands"):
            yield from commands_in(command, words)


def refuse_impossible_numbers(program: Any) -> None:
    """Refuse a wrong unit, and "nan" or "inf": NaN would slip past any check of a range."""
    for _, command in commands_in(program):
        for parameter in command.params:
            parameter.callback = parameter.callback or _possible


def _possible(_: Any, parameter: Any, value: Any) -> Any:
    option = parameter.opts[0]
    for item in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(item, float) or item == parameter.default:
            continue
        if not math.isfinite(item):
            raise InputError(f"{option} is {item}; give a finite number")
        for ending, low, high, slip, unit in _OTHER_UNITS:
            if option.endswith(ending) and low < item < high:
                raise InputError(f"{option} is {item:g}, which looks like {slip}; give {unit}")
    return value


def spare_inputs(program: Any) -> None:
    """No command replaces a file that it reads, or that any argument but ``out`` names."""
    for _, command in commands_in(program):
        if any({"--out", "--force"} & set(parameter.opts) for parameter in command.params):
            command.callback = partial(_run_watching, command.callback)


def _run_watching(callback: Any, /, **values: Any) -> Any:
    from processing.formats.inputs import watching_inputs

    given = (value for name, value in values.items() if name not in ("out", "junit"))
    items = (item for v in given for item in (v if isinstance(v, list | tuple) else [v]))
    with watching_inputs(item for item in items if isinstance(item, str | Path)):
        return callback(**values)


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
    return None
