"""The options of every command that reads seismic records."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from processing.errors import InputWarning

if TYPE_CHECKING:
    from processing.gather import Gather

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


def gathers_in(
    paths: Sequence[Path],
    geometry: Sequence[Path] | None = None,
    start_ms: float | None = None,
    dialect: str | None = None,
) -> Iterator["Gather"]:
    """The gathers in some files and folders. A doubt that many files share is told only once."""
    from processing.formats import read_gathers, read_geometry
    from processing.formats.gather_files import record_files

    tables = read_geometry(*geometry or ())
    start = None if start_ms is None else start_ms / 1000
    doubted: dict[str, list[Path]] = {}
    by_name: dict[str, Path] = {}
    for path in record_files(paths, dialect):
        if (namesake := by_name.setdefault(path.name, path)) != path:
            doubt = f"{path} has the same name as {namesake}, and picks and geometry go by the name"
            warnings.warn(f"{doubt}; rename one", InputWarning, stacklevel=2)
        gathers = read_gathers(path, geometry=tables, start=start, dialect=dialect)
        while True:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                gather = next(gathers, None)
            for warning in caught:
                files = doubted.setdefault(str(warning.message).removeprefix(f"{path}: "), [])
                if not files:
                    warnings.warn(warning.message, stacklevel=2)
                files += [] if path in files else [path]
            if gather is None:
                break
            yield gather
    for doubt, (_, *others) in doubted.items():
        if others:
            names = ", ".join(path.name for path in others[:4]) + ", ..." * (len(others) > 4)
            gist = doubt.split(";")[0].split(". ")[0]
            warnings.warn(f"also in {len(others)} more ({names}): {gist}", InputWarning, 2)
