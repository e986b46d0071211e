"""Look into a gridded model."""

from pathlib import Path
from typing import Annotated

import typer

from processing.commands.shell import ForceOption, JsonOption, finish, numbers_in
from processing.errors import InputError


def view(
    model: Annotated[Path, typer.Argument(metavar="NC", help="A model.nc, as `tomo` writes.")],
    out: Annotated[Path, typer.Option(help="A picture (.png, .pdf, .svg), .vtk or .nc.")],
    elevation_m: Annotated[str, typer.Option(help="Elevations of slices, as 0,-500.")] = "",
    track: Annotated[
        str, typer.Option(help="Cut a section along x1,y1,x2,y2,... (m) or a table of x_m and y_m.")
    ] = "",
    minus: Annotated[Path | None, typer.Option(help="Draw the difference from this model.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a model's slices or a section, masked by coverage, or export it for ParaView."""
    from processing.formats.model_nc import read_extras, read_model
    from processing.plotting.views import write_view

    models = [read_model(path) for path in (model, minus) if path]
    if track:
        models = [volume.section(read_track(track)) for volume in models]
    depths = (
        [-elevation for elevation in numbers_in(elevation_m, "--elevation-m")]
        if elevation_m
        else None
    )
    extra = read_extras(model) if out.suffix.lower() == ".vtk" and not track else None
    write_view(out, *models, depths=depths, extra=extra, force=force)
    finish({"out": out, "nodes": models[0].velocity.shape}, f"Wrote {out}", as_json)


def read_track(track: str) -> list[tuple[float, float]]:
    """The x and y in metres that ``--track`` lists, or that the table which it names holds."""
    from processing.formats.tables import read_table

    if set(track) <= set("0123456789+-.,e "):
        numbers = numbers_in(track, "--track")
        if len(numbers) % 2:
            raise InputError(
                f"--track has {len(numbers)} numbers; give an x and a y for each point"
            )
        return list(zip(numbers[::2], numbers[1::2], strict=True))
    table = read_table(track, ["x_m", "y_m"])
    return list(zip(table.numbers("x_m"), table.numbers("y_m"), strict=True))
