"""The verdict of a rehearsal, and the trust of ``process``, as lines for a terminal."""

import shutil
import sys
import textwrap
from collections.abc import Iterator
from typing import Any

from acquisition.scoring.verdict.judging import NO_TARGET
from acquisition.workflows.trust import DOUBTFUL, MISSING, SOUND

_WIDEST = 100
_MARKS = {True: "Met", False: "Missed", None: "Note"}
_TRUST = {
    SOUND: "Trust: nothing in the data casts doubt on these results.",
    DOUBTFUL: "Trust: these results need care.",
    MISSING: "Trust: the data gave no model.",
}


def title(verdict: dict[str, Any]) -> str:
    """The verdict in a few words."""
    targets = {found["target"] for found in verdict["findings"] if found["met"] is not None}
    reached = {found["target"] for found in verdict["findings"] if found["met"]}
    if not targets:
        return "There is no target to judge"
    if len(targets) == 1:
        return f"The target was {'reached' if reached else 'missed'}"
    if reached == targets:
        return "Every target was reached"
    missed = len(targets - reached)
    if not reached:
        return "Every target was missed"
    return f"{missed} of {len(targets)} targets {'was' if missed == 1 else 'were'} missed"


def rows(verdict: dict[str, Any]) -> list[list[tuple[str, str]]]:
    """For each finding, its sentences and the word that marks each. No cause is given twice."""
    groups = [[(_MARKS[None], NO_TARGET)]] if verdict["met"] is None else []
    for found in verdict["findings"]:
        group = [(_MARKS[found["met"]], found["result"])]
        if limit := found["limit"]:
            more = [("Why", limit["explanation"]), ("Change", limit["remedy"])]
            group += [row for row in more if not any(row in said for said in groups)]
        groups.append(group)
    return groups


def doubts(trust: dict[str, Any]) -> list[str]:
    """What ``process`` doubted, but for its warnings."""
    return [
        f"{result['subject']}{' was not found.' if result['grade'] == MISSING else ':'} "
        f"{' '.join(result['doubts'])}".strip()
        for result in trust["results"]
        if result["doubts"]
    ]


def verdict_lines(summary: dict[str, Any]) -> Iterator[str]:
    yield f"Verdict: {title(summary['verdict'])}."
    for group in rows(summary["verdict"]):
        yield from (_marked(*row) for row in group)
    yield from (_marked("Doubt", doubt) for doubt in doubts(summary["trust"]))
    yield from (_marked("Warning", warning) for warning in summary["trust"]["warnings"])


def trust_lines(trust: dict[str, Any]) -> Iterator[str]:
    yield _TRUST[trust["grade"]]
    for result in trust["results"]:
        found = f": {result['found']}" if result["found"] else ""
        text = " ".join([f"{result['subject']}{found}.", *result["doubts"]])
        yield _marked(result["grade"].capitalize(), text)
    yield from (_marked("Warning", warning) for warning in trust["warnings"])


def _marked(mark: str, text: str) -> str:
    """In the columns of the headlines."""
    if not sys.stdout.isatty():  # A log keeps each sentence on its line, for grep.
        return f"{mark:>11}  {text}"
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    wrapper = textwrap.TextWrapper(
        width, f"{mark:>11}  ", " " * 13, break_long_words=False, break_on_hyphens=False
    )
    return wrapper.fill(text)
