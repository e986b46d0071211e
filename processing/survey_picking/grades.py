"""How far each gather's picks can be trusted, and the table and warnings that say so."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from processing.errors import caution
from processing.formats.tables import write_rows
from processing.formats.text import AnyPath, counted, listed
from processing.picking.reciprocity import Reciprocity
from processing.picks import Picks
from processing.survey_picking.attempts import Attempt
from processing.survey_picking.symptoms import risk

SOUND, DOUBTFUL, MISSING = "sound", "doubtful", "missing"
_COLUMNS = "shot", "file", "grade", "traces", "picks", "strong_unpicked", "guided_by", "reasons"
_VERSION = 1
_MOST_ALIKE = 3
_MOST_LISTED = 10


@dataclass(frozen=True)
class GradedGather:
    """The first breaks of one gather, and how far they can be trusted.

    Attributes
    ----------
    shot, file : as the gather names them.
    grade : ``"sound"``; ``"doubtful"`` if someone should look; ``"missing"`` if it has no picks.
    reasons : why it is not sound, each a clause that can follow the shot's name.
    traces : how many are vertical.
    strong_unpicked : how many have no pick, though a wave stands ten times above their noise.
    guided_by : what guided a second attempt, if that was kept; otherwise empty.
    """

    shot: str
    file: str
    picks: Picks
    grade: str
    reasons: tuple[str, ...]
    traces: int
    strong_unpicked: int
    guided_by: str
    _attempt: Attempt = field(repr=False, compare=False)


@dataclass(frozen=True)
class PickedSurvey:
    """All the ``picks``, each of the ``gathers`` in the order given, and their ``reciprocity``."""

    picks: Picks
    gathers: tuple[GradedGather, ...]
    reciprocity: Reciprocity


def graded(attempt: Attempt, reasons: list[str]) -> GradedGather:
    """Grade a gather by the ``reasons`` to doubt it."""
    gather, found, guide = attempt.outline, attempt.evidence, attempt.guided_by
    grade = MISSING if not len(found.picks) else DOUBTFUL if reasons else SOUND
    counts = int((gather.components == "Z").sum()), int(found.strong_unpicked.sum())
    return GradedGather(
        gather.shot, gather.file, found.picks, grade, tuple(reasons), *counts, guide, attempt
    )


def worst_first(survey: PickedSurvey) -> list[GradedGather]:
    """The doubtful gathers, the riskiest first; then the missing and the sound, in their order."""

    def rank(gather: GradedGather) -> tuple[int, float]:
        if gather.grade != DOUBTFUL:
            return 1 + (gather.grade == SOUND), 0
        return 0, -len(gather.reasons) - risk(gather._attempt.outline, gather._attempt.evidence)

    return sorted(survey.gathers, key=rank)


def grade_rows(survey: PickedSurvey) -> list[dict[str, Any]]:
    """Each gather's grade in plain values."""
    return [
        {name: getattr(gather, name) for name in _COLUMNS} | {"picks": len(gather.picks)}
        for gather in survey.gathers
    ]


def write_grades(path: AnyPath, survey: PickedSurvey) -> None:
    """Write a CSV row for each gather."""
    rows = [
        row | {"reasons": "; ".join(row["reasons"]), "format_version": _VERSION}
        for row in grade_rows(survey)
    ]
    write_rows(path, rows, (*_COLUMNS, "format_version"))


def tally(survey: PickedSurvey) -> str:
    """As in "9 gathers: 8 sound and 1 doubtful"."""
    grades = [gather.grade for gather in survey.gathers]
    counts = [f"{grades.count(g):,} {g}" for g in (SOUND, DOUBTFUL, MISSING) if g in grades]
    return f"{counted(len(grades), 'gather')}: {listed(counts or ['none'])}"


def remarks(survey: PickedSurvey) -> Iterator[str]:
    """Sentences on second attempts, and on strong traces that have no pick."""
    if guided := [gather.shot for gather in survey.gathers if gather.guided_by]:
        yield f"The other gathers guided the picks of shot {listed(guided)}."
    left = sorted(survey.gathers, key=lambda gather: -gather.strong_unpicked)
    if count := sum(gather.strong_unpicked for gather in left):
        names = listed(gather.shot for gather in left if gather.strong_unpicked)
        yield f"Left unpicked: {counted(count, 'strong trace')}, of shot {names}."


def tell_doubts(survey: PickedSurvey, sheet: AnyPath, grades: tuple[str, ...]) -> None:
    """Warn of the worst gathers that have one of some ``grades``."""
    gathers = [gather for gather in worst_first(survey) if gather.grade in grades]
    for shared, count in Counter(gather.reasons for gather in gathers).items():
        if count > _MOST_ALIKE:
            names = listed(gather.shot for gather in gathers if gather.reasons == shared)
            caution(f"each of shots {names} {'; it '.join(shared)}; look at it in {sheet}")
            gathers = [gather for gather in gathers if gather.reasons != shared]
    for gather in gathers[:_MOST_LISTED]:
        place, reasons = f"{gather.file}: " * bool(gather.file), "; it ".join(gather.reasons)
        caution(f"{place}shot {gather.shot} {reasons}; look at it in {sheet}")
    if others := gathers[_MOST_LISTED:]:
        names = listed(gather.shot for gather in others)
        caution(f"look also at {counted(len(others), 'more gather')} in {sheet}: {names}")
