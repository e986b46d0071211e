"""Traces sorted from units into shots."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np

from acquisition.field.notes import FieldNotes, upload_path
from acquisition.field.reading import read_field
from acquisition.merging.equalise import (
    RECORD_END,
    RECORD_START,
    SAMPLE_RATE,
    SAMPLES,
    SENSOR_HZ,
    UNITS,
    Equaliser,
    Excerpt,
)
from acquisition.merging.problems import TraceProblem
from acquisition.merging.timing import drifts
from acquisition.merging.traces import Cut, Harvest
from acquisition.survey import Placement, Shot
from acquisition.times import SECOND
from processing.arrays import Floats
from processing.errors import InputWarning
from processing.formats.text import AnyPath
from processing.gather import Gather
from processing.parallel import map_threads

_BATCH_BYTES = 320 * 2**20
"""Of counts that wait to be equalised. Each batch of shots reads the uploads again."""
_BLOCK = 32
"""Traces that are equalised together."""
_HISTORY = ("shot time and clock drift corrected", "responses equalised", "120 samples/s")


def merge(field: AnyPath) -> Iterator[tuple[Gather, list[TraceProblem]]]:
    """Each shot's gather from a ``field/`` folder, with the problems of its traces.

    A gather has a trace for every channel that was deployed, in the order of the placements.
    Those that are missing or dead are not ``live``, and the clock correction of those that are
    badly timed is NaN.
    """
    return merge_shots(Path(field), read_field(field))


def merge_shots(folder: Path, notes: FieldNotes) -> Iterator[tuple[Gather, list[TraceProblem]]]:
    """The same, for a folder whose tables have been read."""
    _warn_of_overlaps(notes.shots)
    remarks = _remarks(notes)
    drift = drifts(notes)

    equalisers: dict[tuple[str, str, Fraction], Equaliser] = {}

    def equaliser(instrument: str, component: str, rate: Fraction) -> Equaliser:
        if (kind := (instrument, component, rate)) not in equalisers:  # Threads must agree on one.
            response = notes.profiles[instrument].response(component, rate)
            equalisers.setdefault(kind, Equaliser(response, rate))
        return equalisers[kind]

    for placements, shots in _batches(notes):

        def cut(placement: Placement, shots: Sequence[Shot] = shots) -> list[list[Cut]]:
            harvest = Harvest(
                placement,
                notes.profiles[placement.instrument],
                upload_path(folder, placement),
                drift[placement],
                "; ".join(remarks[placement.deployment, str(placement.serial)]),
                equaliser,
            )
            return [harvest.cut(notes.shot_time(shot)) for shot in shots]

        by_unit = map_threads(cut, placements)
        for shot in shots:
            yield _gather(notes, shot, placements, [cuts.pop(0) for cuts in by_unit])


def _warn_of_overlaps(shots: Sequence[Shot]) -> None:
    ordered = pairwise(sorted(shots, key=lambda shot: shot.time))
    close = [(a, b) for a, b in ordered if b.time - a.time < (RECORD_END - RECORD_START) * SECOND]
    if close:
        earlier, later = close[0]
        others = f" (pairs as close: {len(close)})" * (len(close) > 1)
        warnings.warn(
            f"shot {later.name} is {(later.time - earlier.time) / SECOND:.0f} s after "
            f"{earlier.name}{others}, so their gathers hold each other's waves; check their picks",
            InputWarning,
            stacklevel=3,
        )


def _remarks(notes: FieldNotes) -> dict[tuple[int, str], list[str]]:
    remarks = defaultdict(list)
    for operation in notes.operations:
        if operation.note:
            remarks[operation.deployment, operation.subject].append(operation.note)
    return remarks


def _batches(notes: FieldNotes) -> Iterator[tuple[list[Placement], list[Shot]]]:
    """Shots of one deployment, as many at a time as memory comfortably holds."""
    for number in sorted({placement.deployment for placement in notes.placements}):
        placements = [p for p in notes.placements if p.deployment == number]
        shots = [shot for shot in notes.shots if shot.deployment == number]
        channels = sum(len(notes.profiles[p.instrument].components) for p in placements)
        size = max(_BATCH_BYTES // (4 * SAMPLES * channels), 1)
        for first in range(0, len(shots), size):
            yield placements, shots[first : first + size]


def _gather(
    notes: FieldNotes, shot: Shot, placements: Sequence[Placement], cuts: Sequence[Sequence[Cut]]
) -> tuple[Gather, list[TraceProblem]]:
    traces = [
        (placement, component, cut)
        for placement, own in zip(placements, cuts, strict=True)
        for component, cut in zip(notes.profiles[placement.instrument].components, own, strict=True)
    ]
    gather = Gather(
        _equalised([cut.excerpt for _, _, cut in traces]),
        SAMPLE_RATE,
        shot.position,
        np.array([notes.stations[placement.station].position for placement, _, _ in traces]),
        start=RECORD_START,
        shot=shot.name,
        stations=np.array([placement.station for placement, _, _ in traces]),
        components=np.array([component for _, component, _ in traces]),
        live=np.array([cut.live for _, _, cut in traces]),
        clock_corrections=np.array([cut.correction for _, _, cut in traces]),
        shot_time=notes.shot_time(shot),
        units=UNITS,
        history=_HISTORY,
        source_depth=shot.depth,
        sensor_frequency=SENSOR_HZ,
    )
    return gather, [
        TraceProblem(shot.name, p.station, component, p.instrument, str(p.serial), *finding)
        for p, component, cut in traces
        for finding in cut.findings
    ]


def _equalised(excerpts: Sequence[Excerpt | None]) -> Floats:
    data = np.zeros((len(excerpts), SAMPLES), np.float32)
    kinds: dict[Equaliser, dict[int, Excerpt]] = defaultdict(dict)
    for row, excerpt in enumerate(excerpts):
        if excerpt is not None:
            kinds[excerpt.equaliser][row] = excerpt

    def fill(block: tuple[Equaliser, list[int]]) -> None:
        equaliser, rows = block
        data[rows] = equaliser.traces([kinds[equaliser][row] for row in rows])

    blocks = [
        (equaliser, rows[first : first + _BLOCK])
        for equaliser, own in kinds.items()
        for rows in [list(own)]
        for first in range(0, len(rows), _BLOCK)
    ]
    map_threads(fill, blocks)
    return data
