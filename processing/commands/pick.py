"""Pick first breaks."""

from pathlib import Path
from typing import Annotated

import typer

from processing.commands.reading import DialectOption, GeometryOption, StartOption, gathers_in
from processing.commands.shell import ForceOption, JsonOption, finish

app = typer.Typer()


@app.command()
def pick(
    files: Annotated[list[Path], typer.Argument(help="Shot records, or folders of them.")],
    out: Annotated[Path, typer.Option(metavar="CSV", help="Where to write the picks.")],
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Pick first breaks, each with its uncertainty. Traces that show none are left out."""
    from processing.formats import write_picks
    from processing.formats.output import result_file
    from processing.picking import pick_first_breaks
    from processing.picks import Picks

    with result_file(out, force) as draft:
        picks = Picks.concatenate(map(pick_first_breaks, gathers_in(files, geometry, start_ms, dialect)))
        write_picks(draft, picks)
    finish({"picks": len(picks)}, f"{len(picks)} picks in {out}", as_json)
