"""Pick first breaks, and check picks."""

from pathlib import Path
from typing import Annotated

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
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Pick first breaks, each with its uncertainty. Traces that show none are left out."""
    from processing.formats import write_picks
    from processing.formats.gather_files import with_progress
    from processing.formats.output import result_file
    from processing.formats.record_files import record_files
    from processing.picking.findings import pick_gathers, reciprocal_findings
    from processing.picks import Picks

    records = list(record_files(files, dialect))
    with result_file(out, force) as draft, progress_bars() as progress:
        write_picks(draft, Picks.concatenate([]))  # A name that fits no format fails at once.
        gathers = gathers_in(records, geometry, start_ms, dialect, reduced_km_s)
        picks, counts = pick_gathers(with_progress(gathers, len(records), "Picking", progress))
        write_picks(draft, picks)
    found = reciprocal_findings(picks)
    for fault in found.faults:
        caution(fault)
    text = f"Picked {len(picks)} of {counts['traces']} vertical traces; wrote {out}."
    finish({**counts, "out": out, **found.keys}, f"{text}\n{found.verdict}", as_json)


@app.command("check-picks")
def check_picks(
    file: Annotated[Path, typer.Argument(metavar="PICKS", help="CSV, .sgt or tx.in.")],
    phase: Annotated[str, typer.Option(help="The phase to check.")] = "first",
    as_json: JsonOption = False,
) -> None:
    """Find bad triggers and bad picks by comparing reciprocal times."""
    from processing.formats.pick_files import of_phase, read_picks
    from processing.picking.findings import reciprocal_findings

    found = reciprocal_findings(of_phase(read_picks(file), phase, file), phase)
    finish(found.keys, "\n".join([found.verdict, *found.faults]), as_json)
    raise typer.Exit(1 if found.faults else 0)
