"""A field folder's uploads, sorted from units into shots."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from acquisition.field.notes import FieldNotes
from acquisition.field.reading import read_field
from acquisition.merging.common import common_response
from acquisition.merging.equalise import Target
from acquisition.merging.harvest import harvests
from acquisition.merging.problems import TraceProblem
from acquisition.merging.stacking import Stacker
from acquisition.record import RecordSpec
from acquisition.survey import Shot
from acquisition.times import SECOND
from processing.errors import InputWarning, warn
from processing.formats.text import AnyPath, counted
from processing.gather import Gather

_HISTORY = ("shot time and clock drift corrected", "responses equalised")
_SLACK = 1 / 60
"""A window that is no longer than the record, and starts on a second, lacks up to this share."""


def merge(field: AnyPath) -> Iterator[tuple[Gather, list[TraceProblem]]]:
    """Each shot's gather from a ``field/`` folder, with the problems of its traces.

    A gather has a trace for every channel that was deployed, in the order of the placements.
    Those that are missing or dead are not ``live``, and the clock correction of those that are
    badly timed is NaN.
    """
    return merge_shots(Path(field), read_field(field))


def merge_shots(folder: Path, notes: FieldNotes) -> Iterator[tuple[Gather, list[TraceProblem]]]:
    """The same, for a folder whose tables have been read."""
    warn_of_close_shots(notes.shots, notes.record)
    common = common_response(notes)
    stacker = Stacker(Target(notes.record, common), _HISTORY, _SLACK)
    found = harvests(folder, notes)
    poorly_timed: dict[str, str] = {}
    for number in sorted({placement.deployment for placement in notes.placements}):
        units = [found.pop(p) for p in notes.placements if p.deployment == number]
        for shot in (shot for shot in notes.shots if shot.deployment == number):
            gather, problems = stacker.gather(shot, notes.shot_time(shot), units)
            poorly_timed |= {p.serial: p.cause for p in problems if p.problem == "poor clock"}
            # Samples that were stored twice do a survey no harm.
            yield gather, [each for each in problems if each.problem != "overlap"]
    if poorly_timed:
        serial, cause = next(iter(poorly_timed.items()))
        doubt = f"a poor reference clock timed {counted(len(poorly_timed), 'unit')}"
        remedy = "put better comparisons in clocks.csv, or take their picks to be that uncertain"
        warn(folder, f"{doubt} (unit {serial}: {cause}); {remedy}")
    if not notes.record.band and (slowest := stacker.slowest()) and slowest / 2 < common.stop:
        doubt = (
            f"some units recorded {float(slowest):g} samples a second, too few for a band {common}"
        )
        warn(folder, f"{doubt}; lower the record's sample_rate_hz in survey.json to match")


def warn_of_close_shots(shots: Sequence[Shot], record: RecordSpec) -> None:
    """Point out shots that are fired within each other's records."""
    ordered = pairwise(sorted(shots, key=lambda shot: shot.time))
    close = [
        (a, b) for a, b in ordered if b.time - a.time < (a.duration + record.duration) * SECOND
    ]
    if close:
        earlier, later = close[0]
        others = f" (pairs as close: {len(close)})" * (len(close) > 1)
        warnings.warn(
            f"shot {later.name} is {(later.time - earlier.time) / SECOND:.3g} s after "
            f"{earlier.name}{others}, so their gathers hold each other's waves; check their picks",
            InputWarning,
            stacklevel=3,
        )
