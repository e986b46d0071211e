"""Fortran namelists, as in ``r.in`` and ``d.in``.

A name may be given twice, and then the later values overwrite only as many as they number. Notes
may stand between and after the lists. Each setting remembers its line, for error messages.
"""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from processing.errors import InputError
from processing.formats.text import AnyPath, parse_number, read_text

MAX_BYTES = 16 * 2**20
MAX_VALUES = 1_000_000
"""In all the settings of a file."""

Value = float | str

_START = re.compile(r"^[ \t]*[&$](?!end\b)([a-z]\w*)", re.IGNORECASE | re.MULTILINE)
_TOKEN = re.compile(
    r"""(?P<skip>\s+|[!\#][^\n]*)
    | (?P<end>[&$]end\b|/|\$(?!\w))
    | (?P<name>[a-z]\w*)\s*(?:\(\s*(?P<index>\d{1,9})\s*(?::\s*\d*\s*)?\))?\s*=
    | (?P<comma>[,;])
    | (?:(?P<repeat>\d{1,9})\*)?(?P<value>"[^"\n]*"|'[^'\n]*'|[^\s,;=/!&$"']*)""",
    re.IGNORECASE | re.VERBOSE,
)


@dataclass
class Setting:
    """The values of one name by their place from 0, in the list ``group``."""

    group: str
    line: int
    values: dict[int, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Namelists:
    """The settings of a file by lower-case name, and the text after its last list."""

    path: AnyPath
    settings: Mapping[str, Setting]
    tail: str = ""
    tail_line: int = 1

    def __contains__(self, name: str) -> bool:
        return name in self.settings and bool(self.settings[name].values)

    def error(self, name: str, problem: str) -> InputError:
        """An error at the line of a setting."""
        line = self.settings[name].line if name in self.settings else None
        return InputError.at(self.path, f"{name}: {problem}", line)

    def numbers(self, name: str, default: float = 0.0, count: int | None = None) -> list[float]:
        """The values of a setting, or ``count`` of them, with ``default`` for those not given."""
        given = self.settings[name].values if name in self else {}
        numbers = []
        for index in range(max(given, default=-1) + 1 if count is None else count):
            value = given.get(index, default)
            if isinstance(value, str):
                raise self.error(name, f"{value[:30]!r} is not a number; is an '=' missing?")
            numbers.append(value)
        return numbers

    def integers(self, name: str, default: int = 0, count: int | None = None) -> list[int]:
        numbers = self.numbers(name, default, count)
        if any(number != int(number) or abs(number) >= 2**31 for number in numbers):
            raise self.error(name, "use whole numbers")
        return [int(number) for number in numbers]

    def number(self, name: str, default: float = 0.0) -> float:
        return self.numbers(name, default, 1)[0]

    def integer(self, name: str, default: int = 0) -> int:
        return self.integers(name, default, 1)[0]

    def each(self, name: str, default: float, count: int) -> list[float]:
        """Like :meth:`numbers`, but a single value serves for all, as RAYINVR has it."""
        given = self.numbers(name, default)
        return given * count if len(given) == 1 else self.numbers(name, default, count)

    def text(self, name: str, default: str) -> str:
        return str(self.settings[name].values.get(0, default)) if name in self else default


def has_namelists(text: str) -> bool:
    return _START.search(text) is not None


def read_namelists(path: AnyPath) -> Namelists:
    """Read every namelist of a file."""
    text = read_text(path, MAX_BYTES)
    settings: dict[str, Setting] = {}
    position = 0
    while start := _START.search(text, position):
        position = _read_list(path, text, start, settings)
    if not position:
        raise InputError.at(path, "no namelist here; each starts like &trapar and ends with &end")
    return Namelists(path, settings, text[position:], text.count("\n", 0, position) + 1)


def write_namelists(path: AnyPath, lists: Mapping[str, Mapping[str, Sequence[float]]]) -> None:
    """Write numeric settings, list by list. Those without values are left out."""
    lines = []
    for group, settings in lists.items():
        lines.append(f" &{group}")
        for name, values in settings.items():
            if len(values):
                text = f"{name}= " + " ".join(f"{value:.10g}," for value in values)
                lines += textwrap.wrap(text, 72, initial_indent=" " * 4, subsequent_indent=" " * 8)
        lines.append(" &end")
    Path(path).write_text("".join(f"{line}\n" for line in lines), encoding="ascii", newline="")


def _read_list(path: AnyPath, text: str, start: re.Match[str], settings: dict[str, Setting]) -> int:
    """Add one list's settings, and return where it ends."""
    group, position = start[1].lower(), start.end()
    line = text.count("\n", 0, position) + 1
    room = MAX_VALUES - sum(len(setting.values) for setting in settings.values())
    setting, index, expecting = None, 0, True
    while (token := _TOKEN.match(text, position)) and token[0]:
        if token["end"]:
            return token.end()
        if token["name"]:
            setting = settings.setdefault(token["name"].lower(), Setting(group, line))
            setting.line, index, expecting = line, max(int(token["index"] or 1) - 1, 0), True
        elif token["comma"]:
            index, expecting = index + expecting, True  # two commas skip a value
        elif not token["skip"]:
            count = int(token["repeat"] or 1)
            room -= count
            if setting is None:
                raise InputError.at(path, f"{token[0][:30]!r} needs a name and '=' before it", line)
            if room < 0 or index > MAX_VALUES:
                raise InputError.at(path, f"this is past the limit of {MAX_VALUES:,} values", line)
            if token["value"]:
                setting.values |= dict.fromkeys(range(index, index + count), _value(token["value"]))
            index, expecting = index + count, False
        position, line = token.end(), line + token[0].count("\n")
    if text[position : position + 1] in ("", "&", "$"):
        raise InputError.at(path, f"&{group} is never closed; end it with &end", line)
    raise InputError.at(path, f"cannot read {text[position:].splitlines()[0][:30]!r}", line)


def _value(text: str) -> Value:
    if text[0] in "\"'":
        return text[1:-1].strip()
    try:
        return parse_number(text.lower().replace("d", "e"))
    except ValueError:
        return text
