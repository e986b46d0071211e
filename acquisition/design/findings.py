"""What a check has to say."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Kind = Literal[
    "too_few_units",
    "overflow",
    "flat_battery",
    "overlapping_windows",
    "outside_window",
    "too_few_crews",
    "too_few_computers",
    "drift",
    "clipping",
    "no_pn",
    "too_shallow",
]


@dataclass(frozen=True)
class Finding:
    """A ``fault`` would ruin part of the survey. Anything else is only worth knowing."""

    kind: Kind
    fault: bool
    problem: str
    remedy: str


def listed(names: Iterable[str], most: int = 6) -> str:
    """Names as a sentence would give them, each once."""
    words = list(dict.fromkeys(names))
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)
