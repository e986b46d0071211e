"""From ``field/`` alone to gathers, picks and velocity models."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from acquisition.field.notes import FieldNotes
from acquisition.field.reading import read_field
from acquisition.imaging import invert_lines, invert_volume
from acquisition.layering import invert_layers
from acquisition.merging.archive import write_archive
from acquisition.merging.gathers import merge
from acquisition.merging.problems import TraceProblem, write_problems
from acquisition.run import (
    FIELD,
    GATHERS,
    LAYERS,
    MSEED,
    PICKS,
    PROBLEMS,
    PROCESSED,
    SCORED,
    TOMOGRAPHY,
)
from acquisition.survey import file_name
from processing.errors import InputError
from processing.formats import read_gathers, write_picks, write_segy
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.gather import Gather
from processing.parallel import Progress, map_jobs, map_threads, silent, thread_count
from processing.picking import pick_first_breaks
from processing.picks import Picks


def process(
    run: AnyPath,
    *,
    mseed: bool = False,
    volume: bool = True,
    revise: Callable[[Picks], Picks] = lambda picks: picks,
    force: bool = False,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Merge, pick and invert a run's field data, and say what came of it.

    Writes ``gathers/``, ``problems.csv``, ``picks.csv``, ``tomography/`` and ``layers/`` beside
    ``field/``, and with ``mseed`` also miniSEED and StationXML in ``mseed/``. With ``force`` these
    replace earlier ones, and a report on those goes too. Without ``volume`` the fans give no 3-D
    model. ``revise`` may correct first breaks and the lines' later picks before they are used.
    """
    field = Path(run) / FIELD
    notes = read_field(field)
    if mseed and notes.crs is None:
        problem = 'StationXML needs latitudes; set crs here or in the plan, as in "EPSG:32617"'
        raise InputError.at(field / "survey.json", problem)
    with result_folder(run, PROCESSED + SCORED, force) as draft:
        picks, problems = _merge_and_pick(field, notes, draft, progress)
        picks = revise(picks)
        later, layers = invert_layers(
            notes, _written(draft), picks, draft / LAYERS, progress, revise
        )
        write_picks(draft / PICKS, Picks.concatenate([picks, later]))
        write_problems(draft / PROBLEMS, problems)
        if mseed:
            write_archive(draft / MSEED, lambda: _written(draft), notes)
        sections = invert_lines(notes, picks, draft / TOMOGRAPHY, progress)
        solid = invert_volume(notes, picks, draft / TOMOGRAPHY, progress) if volume else None
    return {
        "gathers": len(list((Path(run) / GATHERS).iterdir())),
        "problem_traces": len({(p.shot, p.station, p.component) for p in problems}),
        "picks": len(picks),
        "tomography": sections,
        "volume": solid,
        "layers": layers,
    }


def _merge_and_pick(
    field: Path, notes: FieldNotes, folder: Path, progress: Progress
) -> tuple[Picks, list[TraceProblem]]:
    def write(gather: Gather) -> Gather:
        name = f"{file_name(gather.shot)}.sgy"
        write_segy(folder / GATHERS / name, gather)
        return replace(gather, file=name)

    (folder / GATHERS).mkdir()
    picks: list[Picks] = []
    problems: list[TraceProblem] = []
    merged = merge(field)
    progress("Merging and picking", 0, len(notes.shots))
    while batch := list(islice(merged, 2 * thread_count())):
        gathers = map_threads(write, [gather for gather, _ in batch])
        picks += map_jobs(lambda gather: _pick(gather, notes), gathers)
        problems += [problem for _, found in batch for problem in found]
        progress("Merging and picking", len(picks), len(notes.shots))
    return Picks.concatenate(picks), problems


def _pick(gather: Gather, notes: FieldNotes) -> Picks:
    """First breaks line by line, on the traces whose timing can be trusted."""
    return Picks.concatenate(map(pick_first_breaks, notes.well_timed(gather).values()))


def _written(folder: Path) -> Iterator[Gather]:
    for path in sorted((folder / GATHERS).iterdir()):
        yield from read_gathers(path)
