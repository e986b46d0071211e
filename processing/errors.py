"""What goes wrong because of the input, as opposed to a bug."""

import warnings
from os import PathLike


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
    warnings.warn(_located(file, doubt, line), InputWarning, stacklevel=3)


def caution(doubt: str) -> None:
    """Tell the user of a doubt that belongs to no one file."""
    warnings.warn(doubt, InputWarning, stacklevel=3)


def _located(file: str | PathLike[str], message: str, line: int | None) -> str:
    return f"{file}{'' if line is None else f', line {line}'}: {message}"
