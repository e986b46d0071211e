"""What the ``fields`` commands share: how maps are named, written and described."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands.shell import finish

if TYPE_CHECKING:
    from processing.earth.maps import Map

Number = float | None
Pair = tuple[float, float] | None
MapArgument = Annotated[Path, typer.Argument(help="netCDF, GXF, a Geosoft grid, or gridded XYZ.")]
ColumnOption = Annotated[
    str | None, typer.Option(help="The column or variable to read, if there are several.")
]
MapOutOption = Annotated[Path, typer.Option(help="A .nc, .gxf, .csv or .xyz map, or a picture.")]


def save_map(grid: "Map", out: Path, force: bool) -> None:
    from processing.formats.map_files import write_map
    from processing.formats.output import result_file
    from processing.plotting.pictures import PICTURES, write_picture

    if out.suffix.lower() in PICTURES:
        from processing.plotting.field_maps import plot_map

        write_picture(out, plot_map(grid, title=out.stem), force)
    else:
        with result_file(out, force) as draft:
            write_map(draft, grid)


def deliver(grid: "Map", out: Path, force: bool, as_json: bool) -> None:
    """Write a map, and say what it holds."""
    save_map(grid, out, force)
    result, text = describe(grid)
    finish(result | {"out": out}, f"{text}\nThe map is {out}", as_json)


def describe(grid: "Map") -> tuple[dict[str, Any], str]:
    known = grid.values[~grid.blank]
    rows, columns = grid.values.shape
    result = {
        "rows": rows,
        "columns": columns,
        "spacing_m": grid.spacing,
        "origin_m": grid.origin,
        "rotation_deg": grid.rotation,
        "crs": grid.crs,
        "units": grid.units,
        "blanks": grid.values.size - known.size,
        "min": known.min(),
        "max": known.max(),
        "mean": known.mean(),
    }
    text = (
        f"{columns} columns by {rows} rows, {grid.spacing[0]:g} by {grid.spacing[1]:g} m apart, "
        f"from ({grid.origin[0]:.10g}, {grid.origin[1]:.10g})"
        + (f", turned {grid.rotation:g} degrees" if grid.rotation else "")
        + (f", in {grid.crs}" if grid.crs else "")
        + f"\n{grid.blank.mean():.0%} blank; from {known.min():.6g} to {known.max():.6g}, "
        f"with a mean of {known.mean():.6g} {grid.units}"
    )
    return result, text.strip()
