"""What goes wrong because of the input, as opposed to a bug."""

from os import PathLike

__all__ = ["InputError", "InputWarning"]


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the problem and the remedy."""

    @classmethod
    def at(cls, file: str | PathLike[str], problem: str, line: int | None = None) -> "InputError":
        """An error in ``file``, at a 1-based ``line`` if there is one."""
        return cls(f"{file}{'' if line is None else f', line {line}'}: {problem}")


class InputWarning(UserWarning):
    """Input that can be used, but perhaps not as its author meant."""
