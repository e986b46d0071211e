"""Pick first breaks, and check picks."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from processing.commands.reading import (
    DialectOption,
    GeometryOption,
    RecordsArgument,
    ReducedOption,
    StartOption,
    gathers_in,
)
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import caution

app = typer.Typer()


@app.command()
def pick(
    files: RecordsArgument,
    out: Annotated[Path, typer.Option(metavar="CSV", help="Where to write the picks.")],
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    feature: Annotated[
        Literal["onset", "peak", "trough"],
        typer.Option(help="What to pick. Correlated vibroseis records arrive at a peak or trough."),
    ] = "onset",
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Pick first breaks, each with its uncertainty. Traces that show none are left out.

    Each gather's grade, and a contact sheet of them all, are written beside the picks.
    """
    from processing.formats import write_picks
    from processing.formats.gather_files import with_progress
    from processing.formats.output import result_folder
    from processing.formats.record_files import record_files
    from processing.picking.findings import reciprocal_findings
    from processing.picks import Picks
    from processing.plotting.contact_sheet import write_contact_sheet
    from processing.survey_picking import grades, pick_survey

    records = list(record_files(files, dialect))
    table, sheet = (out.parent / f"{out.stem}.{end}" for end in ("grades.csv", "sheet.png"))
    force = force or not os.path.lexists(out)  # Grades that have outlived their picks may go.
    with (
        result_folder(
            out.parent, [table.name, sheet.name, out.name], force, named=out.name
        ) as draft,
        progress_bars() as progress,
    ):
        write_picks(draft / out.name, Picks.concatenate([]))  # A bad name fails at once.
        gathers = gathers_in(records, geometry, start_ms, dialect, reduced_km_s)
        gathers = with_progress(gathers, len(records), "Picking", progress)
        survey = pick_survey(gathers, feature=feature, scratch=draft)
        write_picks(draft / out.name, survey.picks)
        grades.write_grades(draft / table.name, survey)
        write_contact_sheet(draft / sheet.name, survey)
    grades.tell_doubts(survey, sheet, (grades.DOUBTFUL, grades.MISSING))
    found = reciprocal_findings(survey.picks, survey.reciprocity)
    for fault in found.faults:
        caution(fault)
    traces, picks = sum(gather.traces for gather in survey.gathers), len(survey.picks)
    lines = [
        f"Picked {picks} of {traces} vertical traces; wrote {out}.",
        f"Graded {grades.tally(survey)}; wrote {table} and {sheet}.",
        *grades.remarks(survey),
        found.verdict,
    ]
    result = {"shots": len(survey.gathers), "traces": traces, "picks": picks, "out": out}
    result |= {"grades": grades.grade_rows(survey), "grades_file": table, "sheet": sheet}
    finish(result | found.keys, "\n".join(lines), as_json)


@app.command("check-picks")
def check_picks(
    file: Annotated[Path, typer.Argument(metavar="PICKS", help="CSV, .sgt or tx.in.")],
    phase: Annotated[str, typer.Option(help="The phase to check.")] = "first",
    as_json: JsonOption = False,
) -> None:
    """Find bad triggers and bad picks by comparing reciprocal times."""
    from processing.formats.pick_files import of_phase, read_picks
    from processing.picking import check_reciprocity
    from processing.picking.findings import reciprocal_findings

    picks = of_phase(read_picks(file), phase, file)
    found = reciprocal_findings(picks, check_reciprocity(picks, phase=phase))
    finish(found.keys, "\n".join([found.verdict, *found.faults]), as_json)
    raise typer.Exit(1 if found.faults else 0)
