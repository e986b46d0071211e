"""Where the rest of the survey contradicts a gather's picks, or confirms them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Flags
from processing.picking.late_shots import late_shots
from processing.picking.positions import unplaced
from processing.picking.reciprocity import Reciprocity, check_reciprocity
from processing.picks import Picks
from processing.survey_picking.attempts import Attempt, Expectation
from processing.survey_picking.witnesses import Witnesses

_FEWEST = 4  # picks that must be contradicted, or confirmed
_MANY = 1 / 3  # of a gather's picks


class CrossCheck:
    """Every gather against all the others. The lists have an entry for each.

    Attributes
    ----------
    picks, reciprocity : of the whole survey.
    witnesses : the sure picks of the gathers that are sound alone, and in time.
    expectations : what those say of each gather; None if positions are lacking or in doubt.
    reasons : all those for doubt, each a clause that can follow the shot's name.
    """

    def __init__(self, attempts: Sequence[Attempt]) -> None:
        self.picks = Picks.concatenate(each.evidence.picks for each in attempts)
        self.reciprocity = _sparing(check_reciprocity(self.picks), attempts)
        self.reasons = [list(_reciprocal(each, self.reciprocity)) for each in attempts]
        late = {(own.file[0], own.shot[0]): delay for own, delay in late_shots(self.picks)}
        for each, reasons in zip(attempts, self.reasons, strict=True):
            if delay := late.get((each.outline.file, each.outline.shot)):
                reasons.append(
                    f"is at least {1000 * delay:.0f} ms later than the other shots' speeds allow"
                )
        placed = [self.reciprocity.credible and _placed(each) for each in attempts]
        self.witnesses = Witnesses(
            {
                number: each.evidence.picks.select(each.sure[each.evidence.picked])
                for number, each in enumerate(attempts)
                if placed[number] and not (each.symptoms or each.weakness or self.reasons[number])
            }
        )
        self.expectations = [
            self.witnesses.expect(number, each.outline) if placed[number] else None
            for number, each in enumerate(attempts)
        ]
        for each, expected, reasons in zip(attempts, self.expectations, self.reasons, strict=True):
            if expected and not reasons:
                reasons += _unexpected(each, expected)
            reasons += each.symptoms
            if each.weakness and not (expected and _confirmed(each, expected)):
                reasons.append(each.weakness)


def _sparing(check: Reciprocity, attempts: Sequence[Attempt]) -> Reciprocity:
    """The check, less the triggers that it blames for picks that are on no wave in the ground."""
    blamed = check.bad_triggers.copy()
    for each in attempts:
        if blamed[own := _own(each, check)].any() and not each.plausible:
            blamed[own] = False
    return replace(check, bad_triggers=blamed)


def _own(attempt: Attempt, check: Reciprocity) -> Flags:
    return (check.shots == attempt.outline.shot) & (check.files == attempt.outline.file)


def _placed(attempt: Attempt) -> bool:
    gather, looked_at = attempt.outline, np.isfinite(attempt.evidence.period)
    return bool(looked_at and np.isfinite(gather.source).all()) and not unplaced(gather.receivers)


def _reciprocal(attempt: Attempt, check: Reciprocity) -> Iterator[str]:
    own = _own(attempt, check)
    if not (own.any() and attempt.evidence.picked.any()):
        return
    shot = own.argmax()
    pairs = (check.pairs == shot).any(axis=1)
    bad = pairs & check.bad_pairs & (np.abs(check.differences) > attempt.evidence.period / 2)
    if check.bad_triggers[shot]:
        delay = 1000 * check.delays[shot]
        side = "late" if delay > 0 else "early"
        yield f"is {abs(delay):.1f} ms {side} against its reciprocal times"
    elif check.credible and 2 * bad.sum() > pairs.sum():
        yield f"disagrees with {bad.sum()} of its {pairs.sum()} reciprocal times"


def _confirmed(attempt: Attempt, expected: Expectation) -> bool:
    """Whether most picks are on the very lobe that other gathers expect."""
    close = np.hypot(attempt.times - expected.times, expected.sigmas) < attempt.evidence.period / 3
    return bool(close.sum() >= max(_FEWEST, (1 - _MANY) * len(attempt.evidence.picks)))


def _unexpected(attempt: Attempt, expected: Expectation) -> Iterator[str]:
    stray = expected.contradicts(attempt.times, attempt.evidence.period)
    if stray.sum() >= max(_FEWEST, _MANY * len(attempt.evidence.picks)):
        miss = 1000 * np.median(np.abs(attempt.times - expected.times)[stray])
        yield f"has {stray.sum()} picks about {miss:.0f} ms from what {expected.origins} show"
