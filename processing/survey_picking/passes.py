"""Pick every gather alone, then the doubtful ones again with what the others know."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from tempfile import SpooledTemporaryFile

import numpy as np

from processing.arrays import Flags
from processing.formats.text import AnyPath
from processing.gather import Gather
from processing.parallel import map_jobs
from processing.picking.first_breaks import Feature
from processing.picks import Picks
from processing.survey_picking.attempts import Attempt, Expectation, attempt, try_again
from processing.survey_picking.conflicts import CrossCheck
from processing.survey_picking.grades import PickedSurvey, graded
from processing.survey_picking.tomogram import expect_from_tomogram
from processing.survey_picking.witnesses import out_of_time, tied_to

Batch = dict[int, Gather]
"""Gathers by their number in the survey."""

_BATCH_BYTES = 128 * 2**20
"""Of gathers that are picked at once, on any number of threads. That takes 12 times as much."""
_HELD_BYTES = 64 * 2**20
"""Of gathers that wait in memory for a second attempt. More than that wait in a file."""
_STRETCH = 4, 0.1  # the unsettled traces that are worth a second attempt: a count, and a share
_VAGUE = 1.0  # periods: an expectation that is less sure cannot choose between cycles


def pick_survey(
    gathers: Iterable[Gather], *, feature: Feature = "onset", scratch: AnyPath | None = None
) -> PickedSurvey:
    """Pick the first breaks of all gathers, let them guide each other, and grade each.

    Doubtful gathers and stretches are picked again, guided by repeat blows, reciprocal times and
    neighbouring shots, or else by a rough tomogram. No warnings are given: read the grades.

    Parameters
    ----------
    gathers : raw, in one system of coordinates. They are read once, a few at a time.
    feature : ``"onset"``, ``"peak"`` or ``"trough"``, as for ``pick_first_breaks``.
    scratch : a folder for the temporary file in which a large survey's gathers wait for their
        second attempt; by default, the system's.
    """
    return pick_and_show(gathers, feature, scratch, lambda picked: None)


def pick_and_show(
    gathers: Iterable[Gather],
    feature: Feature,
    scratch: AnyPath | None,
    show: Callable[[dict[int, tuple[Gather, Picks]]], None],
) -> PickedSurvey:
    """``pick_survey``, with a call of ``show`` on gathers, by number, whenever they get picks."""
    attempts: list[Attempt] = []
    with _Shelf(scratch) as shelf:

        def mend(guides: dict[int, Expectation], check: CrossCheck) -> CrossCheck:
            mended = False
            for batch in _batches(shelf.fetch(guides)):
                jobs = [(gather, attempts[n], guides[n]) for n, gather in batch.items()]
                results = map_jobs(partial(try_again, feature), jobs)
                better = {n: result for n, result in zip(batch, results, strict=True) if result}
                for number, result in better.items():
                    attempts[number], mended = result, True
                show({n: (batch[n], result.evidence.picks) for n, result in better.items()})
            return CrossCheck(attempts) if mended else check

        for batch in _batches(enumerate(gathers)):
            attempts += map_jobs(partial(attempt, feature), list(batch.values()))
            show({n: (gather, attempts[n].evidence.picks) for n, gather in batch.items()})
            for number, gather in batch.items():
                shelf.put(number, gather)
        check = CrossCheck(attempts)
        check = mend(dict(_from_witnesses(attempts, check)), check)
        check = mend(_from_tomogram(attempts, check), check)
    return PickedSurvey(check.picks, tuple(map(graded, attempts, check.reasons)), check.reciprocity)


def _from_witnesses(
    attempts: list[Attempt], check: CrossCheck
) -> Iterator[tuple[int, Expectation]]:
    """Guides for the gathers that have enough unsettled or contradicted traces to gain by one."""
    for number, (each, expected) in enumerate(zip(attempts, check.expectations, strict=True)):
        if expected is None:
            continue
        if check.reasons[number] and not out_of_time(expected, each):
            if _worthwhile(each, np.isfinite(expected.times)):
                yield number, expected
        elif _worthwhile(each, each.unsettled):
            tied = tied_to(expected, each)
            if _worthwhile(each, each.unsettled & (tied.sigmas < _VAGUE * each.evidence.period)):
                yield number, tied


def _from_tomogram(attempts: list[Attempt], check: CrossCheck) -> dict[int, Expectation]:
    """Guides for doubtful gathers that show a wave, but of which the witnesses know too little."""
    gathers = {}
    for number, (each, expected) in enumerate(zip(attempts, check.expectations, strict=True)):
        if expected and check.reasons[number] and not out_of_time(expected, each):
            vague = expected.sigmas > _VAGUE * each.evidence.period
            if _worthwhile(each, vague & (each.unsettled | each.evidence.picked)):
                gathers[number] = each.outline
    return expect_from_tomogram(check.witnesses.picks, gathers) if gathers else {}


def _worthwhile(attempt: Attempt, traces: Flags) -> bool:
    count, share = _STRETCH
    return bool(traces.sum() >= max(count, share * np.isfinite(attempt.evidence.times).sum()))


def _batches(gathers: Iterable[tuple[int, Gather]]) -> Iterator[Batch]:
    """As many gathers as ``_BATCH_BYTES`` hold, or else one. Each is emptied for the next."""
    batch: Batch = {}
    size = 0
    for number, gather in gathers:
        if batch and size + gather.data.nbytes > _BATCH_BYTES:
            yield batch
            batch.clear()
            size = 0
        batch[number] = gather
        size += gather.data.nbytes
    if batch:
        yield batch


class _Shelf:
    """Gathers put by for a second attempt, in a nameless file once they outgrow memory."""

    def __init__(self, folder: AnyPath | None) -> None:
        place = None if folder is None else str(folder)
        self._file = SpooledTemporaryFile(_HELD_BYTES, dir=place)  # noqa: SIM115
        self._places: dict[int, int] = {}

    def __enter__(self) -> "_Shelf":
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # What a full disk would not take is no longer wanted.
            self._file.close()

    def put(self, number: int, gather: Gather) -> None:
        self._places[number] = self._file.tell()
        pickle.dump(gather, self._file, pickle.HIGHEST_PROTOCOL)

    def fetch(self, numbers: Iterable[int]) -> Iterator[tuple[int, Gather]]:
        for number in numbers:
            self._file.seek(self._places[number])
            yield number, pickle.load(self._file)
