"""Whether each model is any better than the one from which its inversion began."""

from collections.abc import Iterator
from dataclasses import dataclass

from acquisition.scoring.sections import Section
from acquisition.scoring.verdict.evidence import Evidence
from acquisition.scoring.verdict.findings import Cause, Finding, Limit
from acquisition.scoring.verdict.reach import Reach
from acquisition.scoring.verdict.tracing import Aim, Attempt, trace
from acquisition.scoring.volume import Volume
from acquisition.wording import kilometres_a_second, milliseconds
from processing.arrays import average
from processing.tomography import Tomogram

_BETTER, _WORSE = 0.95, 1.05
"""Of the start's error. Another seed moves the ratio by about as much."""
_ALREADY = 1.25
"""A start whose misfit is no more than so many times the result's left little to find."""
_NEAR = 0.02
"""Of the velocity: about what wide-angle studies claim for their results."""


@dataclass(frozen=True)
class _Improvement(Aim):
    def attempt(self, tomogram: Tomogram) -> Attempt:
        section = Section.of(self.replay.run.plan.earth, tomogram)
        ratio = section.error(section.recovered) / section.error(section.start)
        return Attempt(ratio <= _BETTER, f"its error is {ratio:.0%} of the start's")

    def obstacle(self, tomogram: Tomogram) -> Limit | None:
        model, run = tomogram.model, self.replay.run
        deepest = model.z[model.covered.any(axis=0)].max()
        line = run.notes.lines[self.replay.line]
        return Reach.to_depth(run.plan.earth, line, deepest).hidden_layer()


def judge_starts(evidence: Evidence) -> Iterator[Finding]:
    """A finding for each model that gained nothing. Only the worst line's is traced."""
    scores, notes = evidence.scores, evidence.run.notes
    errors = {
        line: (section.error(section.recovered), section.error(section.start))
        for line, section in scores.sections.items()
    }
    stalled = [line for line, (end, start) in errors.items() if end > _BETTER * start]
    stalled.sort(key=lambda line: errors[line][1] - errors[line][0])
    for line in stalled:
        limit = _plain(scores.sections[line], *errors[line])
        if limit is None and line == stalled[0]:
            limit = trace(_Improvement(evidence.replay(notes.lines[line])))
        yield _finding(f"The section under line {line}", *errors[line], limit)
    if scores.volume:
        yield from judge_volume_start(scores.volume)


def judge_volume_start(volume: Volume) -> Iterator[Finding]:
    summary = volume.summary()
    errors = summary["velocity_error_m_s"], summary["starting_error_m_s"]
    if errors[0] > _BETTER * errors[1]:
        yield _finding("The volume", errors[0], errors[1], _plain(volume, *errors))


def _finding(subject: str, end: float, start: float, limit: Limit | None) -> Finding:
    result = (
        f"{subject} is {'worse' if end > _WORSE * start else 'no better'} than its start: "
        f"{kilometres_a_second(end)} RMS from the truth, against {kilometres_a_second(start)}."
    )
    figures = {"velocity_error_m_s": end, "starting_error_m_s": start}
    return Finding("start", None, result, figures, limit)


def _plain(models: Section | Volume, end: float, start: float) -> Limit | None:
    """Whether the start was all but right. That takes no inversion to see."""
    fit, usual = models.fit, average(models.true.velocity[models.recovered.covered])
    first = fit["history"][0]["rms_s"]
    if max(end, start) > _NEAR * usual or first > _ALREADY * fit["rms_s"]:
        return None
    return Limit(
        Cause.PLAIN_EARTH,
        f"The start already fits the picks to {milliseconds(first)}, and the result to "
        f"{milliseconds(fit['rms_s'])}: travel times show little here that the start lacks.",
        "Read the model as an average with depth, and trust no small feature in it.",
    )
