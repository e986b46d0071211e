"""What the recorder commands share. They import the library inside their functions.

``processing.commands.shell`` does the same for the geophysics, which this package may not import.
"""

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

FAULTS_FOUND = 1

Ports = Annotated[
    list[str],
    typer.Argument(metavar="PORT...", help="Devices, socket://HOST:PORT or rfc2217://HOST:PORT."),
]
Baud = Annotated[int, typer.Option(min=300, max=4_000_000, help="The speed of the line, in baud.")]
DriverBaud = Annotated[
    int | None,
    typer.Option(
        min=300,
        max=4_000_000,
        help="The speed of the line, in baud.",
        show_default="115200, or the driver's",
    ),
]
DriverName = Annotated[
    str | None,
    typer.Option("--driver", metavar="FILE.py:CLASS", help="For a recorder with its own protocol."),
]
DriverModel = Annotated[
    str | None,
    typer.Option(
        help="A bundled model, or a profile's TOML file.", show_default="prs1, or the driver's"
    ),
]
Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Add every byte to this capture; see `decode`.")
]
Vcd = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Write states, LEDs, gain and current for a waveform viewer."
    ),
]
Clock = Annotated[
    str,
    typer.Option(help="The source of UTC: system, nmea:PORT, goes:PORT, irig-b:PORT or case:URL."),
]
Lines = Annotated[
    bool,
    typer.Option(
        "--dtr/--no-dtr",
        help="Hold DTR and RTS high or low. Linux raises both on opening; some boards then reset.",
    ),
]
Model = Annotated[str, typer.Option(help="prs1, prs4, sgr, sgr-8hz, or a profile's TOML file.")]
FirmwareName = Annotated[
    str | None, typer.Option("--firmware", metavar="FILE.py:CLASS", help="Your own firmware.")
]
Seed = Annotated[int, typer.Option(min=0, help="Decides each unit's parts, drift and noise.")]
Force = Annotated[bool, typer.Option("--force", help="Replace an earlier result.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]


def finish(result: Mapping[str, Any], text: str, as_json: bool) -> None:
    """Print the result, and exit with status 1 if it counts something as ``failed``."""
    encoding = sys.stdout.encoding or "utf-8"  # which may lack the letters of a user's names
    text = text.encode(encoding, "backslashreplace").decode(encoding)
    print(json.dumps(result, allow_nan=False) if as_json else text, flush=True)
    if result.get("failed"):
        raise typer.Exit(FAULTS_FOUND)
