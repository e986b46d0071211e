"""What goes wrong because of the input, as opposed to a bug."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

_listeners: dict[object, tuple[list[str], object]] = {}
"""What each has heard, and the foremost of the warning filters when it began."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the problem and the remedy."""

    @classmethod
    def at(cls, file: str | PathLike[str], problem: str, line: int | None = None) -> "InputError":
        """An error in ``file``, at a 1-based ``line`` if there is one."""
        return cls(_located(file, problem, line))


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""


def require(condition: object, problem: str) -> None:
    """Refuse input that fails a condition. State the condition so that NaN fails it."""
    if not condition:
        raise InputError(problem)


def warn(file: str | PathLike[str], doubt: str, line: int | None = None) -> None:
    """Tell the user of a doubt about ``file``, at a 1-based ``line`` if there is one."""
    _tell(_located(file, doubt, line))


def caution(doubt: str) -> None:
    """Tell the user of a doubt that belongs to no one file."""
    _tell(doubt)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """A list of the doubts that any thread raises within the block. They are still shown.

    It has those that the user has silenced too, but not those that code within the block silences.
    """
    heard: list[str] = []
    _listeners[key := object()] = heard, warnings.filters[:1]
    try:
        yield heard
    finally:
        del _listeners[key]


def _tell(doubt: str) -> None:
    foremost = warnings.filters[:1]
    hushed = any(
        action == "ignore" and pattern is None and issubclass(InputWarning, category)
        for action, pattern, category, *_ in foremost
    )
    for heard, before in list(_listeners.values()):
        if not hushed or foremost == before:
            heard.append(doubt)
    warnings.warn(doubt, InputWarning, stacklevel=4)


def _located(file: str | PathLike[str], message: str, line: int | None) -> str:
    return f"{file}{'' if line is None else f', line {line}'}: {message}"
