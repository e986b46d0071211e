"""From the uploads of a survey of shots to gathers, picks and velocity models."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from acquisition.field.notes import FieldNotes
from acquisition.merging.archive import Archive
from acquisition.merging.gathers import merge_shots
from acquisition.merging.problems import TraceProblem, write_problems
from acquisition.run import (
    GATHERS,
    LAYERS,
    MSEED,
    PICKS,
    PROBLEMS,
    TOMOGRAPHY,
)
from acquisition.survey import file_name
from acquisition.workflows.horizons import map_horizons
from acquisition.workflows.imaging import invert_lines, invert_volume, write_sections
from acquisition.workflows.layering import invert_layers, reaches_deep, write_layers
from processing.formats import write_picks, write_segy
from processing.gather import Gather
from processing.parallel import Progress, map_jobs, map_threads
from processing.phases.onsets import Onsets
from processing.picking import pick_first_breaks
from processing.picks import Picks

Key = tuple[str, str]
"""A spread's shot and line."""
Revision = Callable[[Picks], Picks]

_PICKING = "Merging and picking"
_BATCH_BYTES = 128 * 2**20
"""Of spreads that are picked at once, on any number of threads. That takes 12 times as much."""


@dataclass
class _Gleanings:
    """What is kept of the gathers once they are written."""

    picks: list[Picks] = field(default_factory=list)
    onsets: dict[Key, Onsets] = field(default_factory=dict)
    problems: list[TraceProblem] = field(default_factory=list)


def process_shots(
    folder: Path,
    notes: FieldNotes,
    draft: Path,
    *,
    mseed: bool,
    volume: bool,
    revise: Revision,
    progress: Progress,
) -> dict[str, Any]:
    """Merge, pick and invert the field data in ``folder``, and write the results in ``draft``."""
    archive = Archive(draft / MSEED, notes, notes.crs) if mseed and notes.crs else None
    found = _glean(folder, notes, draft / GATHERS, archive, revise, progress)
    picks = Picks.concatenate(found.picks)
    layers = invert_layers(notes, found.onsets, picks, progress, revise)
    found.onsets.clear()
    sections = invert_lines(notes, picks, layers.sections, progress)
    write_layers(draft / LAYERS, layers)
    horizon = map_horizons(notes, picks, draft / LAYERS, sections)
    fits = write_sections(draft / TOMOGRAPHY, sections)
    solid = invert_volume(notes, picks, draft / TOMOGRAPHY, progress) if volume else None
    write_picks(draft / PICKS, Picks.concatenate([picks, layers.picks]))
    write_problems(draft / PROBLEMS, found.problems)
    return {
        "gathers": len(notes.shots),
        "problem_traces": len({(p.shot, p.station, p.component) for p in found.problems}),
        "picks": len(picks),
        "tomography": fits,
        "volume": solid,
        "layers": layers.summary(),
        "horizon": horizon,
    }


def _glean(
    folder: Path,
    notes: FieldNotes,
    out: Path,
    archive: Archive | None,
    revise: Revision,
    progress: Progress,
) -> _Gleanings:
    """Write each gather, and take all that is wanted from it while it is in memory."""
    found, deep = _Gleanings(), reaches_deep(notes)

    def spreads() -> Iterator[tuple[Key, Gather]]:
        for done, (gather, problems) in enumerate(merge_shots(folder, notes)):
            progress(_PICKING, done, len(notes.shots))
            name = f"{file_name(gather.shot)}.sgy"
            write_segy(out / name, gather)
            if archive:
                archive.add(gather)
            found.problems += problems
            for line, spread in notes.well_timed(replace(gather, file=name)).items():
                yield (gather.shot, line), spread

    out.mkdir()
    progress(_PICKING, 0, len(notes.shots))
    for batch in _batches(spreads()):
        picks = list(map(revise, map_jobs(pick_first_breaks, list(batch.values()))))
        found.picks += picks
        if deep:
            onsets = map_threads(_onsets, list(zip(batch.values(), picks, strict=True)))
            found.onsets.update(zip(batch, onsets, strict=True))
    if archive:
        archive.describe_stations()
    progress(_PICKING, len(notes.shots), len(notes.shots))
    return found


def _onsets(picked: tuple[Gather, Picks]) -> Onsets:
    return Onsets.of(*picked)


def _batches(spreads: Iterable[tuple[Key, Gather]]) -> Iterator[dict[Key, Gather]]:
    """As many spreads as ``_BATCH_BYTES`` hold, or else one. Each is emptied for the next."""
    batch: dict[Key, Gather] = {}
    for key, spread in spreads:
        if batch and sum(each.data.nbytes for each in (spread, *batch.values())) > _BATCH_BYTES:
            yield batch
            batch.clear()
        batch[key] = spread
    yield batch
