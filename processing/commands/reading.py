"""The options of every command that reads seismic records."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from processing.gather import Gather

RecordsArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Seismic records, or folders of them.")
]
GeometryOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--geometry",
        metavar="CSV",
        help="Positions of traces, shots or stations, or topography, in place of the headers'. "
        "May be repeated.",
    ),
]
StartOption = Annotated[
    float | None,
    typer.Option(
        "--start-ms",
        help="Time from the shot to the first sample, in place of the headers' delay; "
        "negative for a pre-trigger.",
    ),
]
DialectOption = Annotated[
    str | None,
    typer.Option(
        "--dialect",
        metavar="NAME",
        help="SEG-Y trace headers: standard, usgs, passcal, lithoprobe, or a byte map's file.",
    ),
]
ReducedOption = Annotated[
    float | None,
    typer.Option(
        "--reduced-km-s",
        metavar="V",
        help="The file's times are reduced at this speed; true times are restored.",
    ),
]


def gathers_in(
    paths: Sequence[Path],
    geometry: Sequence[Path] | None = None,
    start_ms: float | None = None,
    dialect: str | None = None,
    reduced_km_s: float | None = None,
) -> Iterator["Gather"]:
    """The gathers in some files and folders, read as these options say."""
    from processing.formats import read_gathers

    start = None if start_ms is None else start_ms / 1000
    reduced = None if reduced_km_s is None else 1000 * reduced_km_s
    return read_gathers(paths, geometry=geometry, start=start, dialect=dialect, reduced=reduced)
