"""From the uploads of a survey of shots to gathers, picks and velocity models."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from acquisition.field.notes import FieldNotes
from acquisition.merging.archive import Archive
from acquisition.merging.gathers import merge_shots
from acquisition.merging.problems import TraceProblem, write_problems
from acquisition.run import (
    GATHERS,
    GRADES,
    LAYERS,
    MSEED,
    PICKS,
    PROBLEMS,
    SHEET,
    TOMOGRAPHY,
)
from acquisition.survey import file_name
from acquisition.workflows.horizons import map_horizons
from acquisition.workflows.imaging import invert_lines, invert_volume, write_sections
from acquisition.workflows.layering import invert_layers, reaches_deep, write_layers
from processing.formats import write_picks, write_segy
from processing.gather import Gather
from processing.parallel import Progress, map_threads
from processing.phases.onsets import Onsets
from processing.picks import Picks
from processing.plotting.contact_sheet import write_contact_sheet
from processing.survey_picking import grades
from processing.survey_picking.passes import pick_and_show

Key = tuple[str, str]
"""A spread's shot and line."""
Revision = Callable[[Picks], Picks]

_PICKING = "Merging and picking"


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
    found, deep, keys = _Gleanings(), reaches_deep(notes), list[Key]()

    def spreads() -> Iterator[Gather]:
        for done, (gather, problems) in enumerate(merge_shots(folder, notes)):
            progress(_PICKING, done, len(notes.shots))
            name = f"{file_name(gather.shot)}.sgy"
            write_segy(out / name, gather)
            if archive:
                archive.add(gather)
            found.problems += problems
            for line, spread in notes.well_timed(replace(gather, file=name)).items():
                keys.append((gather.shot, line))
                yield spread

    def keep_onsets(picked: dict[int, tuple[Gather, Picks]]) -> None:
        if deep:
            onsets = map_threads(_onsets, [(each, revise(own)) for each, own in picked.values()])
            found.onsets.update(zip((keys[number] for number in picked), onsets, strict=True))

    out.mkdir()
    progress(_PICKING, 0, len(notes.shots))
    # The merge correlates sweeps to minimum phase, so that they too arrive at their onsets.
    survey = pick_and_show(spreads(), "onset", out.parent, keep_onsets)
    found.picks = [revise(gather.picks) for gather in survey.gathers]
    grades.write_grades(out.parent / GRADES, survey)
    write_contact_sheet(out.parent / SHEET, survey)
    grades.tell_doubts(survey, SHEET, (grades.DOUBTFUL,))
    if archive:
        archive.describe_stations()
    progress(_PICKING, len(notes.shots), len(notes.shots))
    return found


def _onsets(picked: tuple[Gather, Picks]) -> Onsets:
    return Onsets.of(*picked)
