"""What the ``rf`` commands share: their options, and the reading of receiver functions."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from processing.errors import InputError

if TYPE_CHECKING:
    from processing.receiver_functions import Column, Conventions, ReceiverFunctions
    from processing.receiver_functions.sac_files import Component

Pair = tuple[float, float]
DepthUnit = Literal["m", "km"]


def option(text: str, *names: str, panel: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, **more)


Functions = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Receiver functions in SAC, or folders.")
]
Folder = Annotated[Path, option("The folder to write.", "--out", metavar="DIR")]
Model = Annotated[
    Path | None,
    option("A table of depth_km, vp_km_s and vs_km_s.", metavar="CSV", show_default="iasp91"),
]
Onset = Annotated[
    str | None,
    option("Where P is: a, t0 to t9, taup, or seconds on the files' axis.", panel="SAC headers"),
]
SlownessHeader = Annotated[
    str | None, option("Where the slowness is: user0 to user9, or taup.", panel="SAC headers")
]
StatedComponent = Annotated[
    Literal["R", "Q", "SV", "T"] | None,
    option(
        "What the files hold, if their headers mislead.", panel="SAC headers", case_sensitive=False
    ),
]
BinDegrees = Annotated[float, option("Width of a bin in back-azimuth.")]
BinSlowness = Annotated[float, option("Width of a bin in slowness.")]


def conventions(onset: str | None, slowness: str | None, **others: Any) -> "Conventions":
    from processing.receiver_functions import Conventions

    marker: str | float | None
    try:
        marker = float(onset or "")
    except ValueError:
        marker = onset and onset.lower()
    return Conventions(onset=marker, slowness=slowness and slowness.lower(), **others)


def read(
    files: list[Path], rules: "Conventions", component: "Component" = "R"
) -> "ReceiverFunctions":
    """Read receiver functions, and say on stderr how their headers were understood."""
    from processing.receiver_functions import read_functions

    taken = Counter[str]()
    functions = read_functions(files, component=component, conventions=rules, taken=taken)
    if component == "R":
        tell(taken)
    return functions


def read_transverse(files: list[Path], rules: "Conventions") -> "ReceiverFunctions | None":
    from processing.receiver_functions.sac_files import NoFunctions

    try:
        return read(files, rules, "T")
    except NoFunctions:
        return None


def tell(taken: Counter[str]) -> None:
    if +taken:
        choices = (f"{choice} ({count})" for choice, count in sorted((+taken).items()))
        print(f"Read as: {'; '.join(choices)}.", file=sys.stderr)


def column(model: Path | None) -> "Column | None":
    from processing.formats.velocity_table import read_velocity_table
    from processing.receiver_functions import Column

    if model is None:
        return None
    section = read_velocity_table(model)
    try:
        return Column.under(section)
    except InputError as error:
        raise InputError.at(model, str(error)) from None


def metres(kilometres: Pair) -> Pair:
    return 1000 * kilometres[0], 1000 * kilometres[1]
