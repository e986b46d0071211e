"""What a check has to say."""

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
    "gaps",
    "too_few_earthquakes",
    "no_trigger",
    "too_weak",
    "record_too_short",
    "record_too_coarse",
    "not_checked",
]


@dataclass(frozen=True)
class Finding:
    """A ``fault`` would ruin part of the survey. Anything else is only worth knowing.

    ``problem`` and ``remedy`` are sentences; a program should go by the ``kind``.
    """

    kind: Kind
    fault: bool
    problem: str
    remedy: str
