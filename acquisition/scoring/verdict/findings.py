"""What a verdict is made of."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Cause(StrEnum):
    """What can keep a survey from its target. The values are those of ``summary.json``."""

    ABSENT = "absent"
    OFFSETS = "offsets"
    HIDDEN_LAYER = "hidden_layer"
    THIN_BODY = "thin_body"
    WEAK_CONTRAST = "weak_contrast"
    SPACING = "spacing"
    AMBIGUITY = "ambiguity"
    PLAIN_EARTH = "plain_earth"
    WEAK_SOURCES = "weak_sources"
    SHORT_RECORD = "short_record"
    LOST_STATIONS = "lost_stations"
    TIMING = "timing"
    SENSORS = "sensors"
    PICKING = "picking"
    ASSUMED_VELOCITY = "assumed_velocity"
    INVERSION = "inversion"
    UNKNOWN = "unknown"

    @property
    def blame(self) -> str | None:
        return next((party for party, causes in _BLAME.items() if self in causes), None)


_BLAME = {
    "earth": (
        Cause.ABSENT,
        Cause.HIDDEN_LAYER,
        Cause.THIN_BODY,
        Cause.WEAK_CONTRAST,
        Cause.PLAIN_EARTH,
    ),
    "layout": (Cause.OFFSETS, Cause.SPACING, Cause.AMBIGUITY),
    "data": (
        Cause.WEAK_SOURCES,
        Cause.SHORT_RECORD,
        Cause.LOST_STATIONS,
        Cause.TIMING,
        Cause.SENSORS,
    ),
    "processing": (Cause.PICKING, Cause.ASSUMED_VELOCITY, Cause.INVERSION),
}
_DOERS = {"earth": "the Earth", "layout": "the layout", "data": "the field data"}


@dataclass(frozen=True)
class Limit:
    """What limited a result, with the ``evidence`` for that and the ``remedy`` in sentences."""

    cause: Cause
    evidence: str
    remedy: str

    @property
    def explanation(self) -> str:
        if (party := self.cause.blame) is None:
            return self.evidence
        return f"The limit is {_DOERS.get(party, party)}. {self.evidence}"

    def summary(self) -> dict[str, str | None]:
        sentences = {"explanation": self.explanation, "remedy": self.remedy}
        return {"cause": self.cause.value, "blame": self.cause.blame, **sentences}

    def after(self, evidence: str) -> "Limit":
        return Limit(self.cause, f"{evidence} {self.evidence}", self.remedy)


@dataclass(frozen=True)
class Finding:
    """How one thing came out. ``met`` is None for something that the plan did not ask for."""

    target: str
    met: bool | None
    result: str
    figures: Mapping[str, Any] = field(default_factory=dict)
    limit: Limit | None = None

    @property
    def sentences(self) -> list[str]:
        return [self.result, *([self.limit.explanation, self.limit.remedy] if self.limit else [])]

    def summary(self) -> dict[str, Any]:
        own = {"target": self.target, "met": self.met, "result": self.result}
        return {**own, **self.figures, "limit": self.limit and self.limit.summary()}
