"""``cut``."""

from pathlib import Path
from typing import Annotated

import typer

import acquisition
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars

app = typer.Typer()


@app.command()
def cut(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Continuous miniSEED, SAC or RG16, or folders."),
    ],
    shots: Annotated[Path, typer.Option(metavar="CSV", help="Each shot's name, place and time.")],
    stations: Annotated[Path, typer.Option(metavar="CSV", help="Each station's code and place.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.")],
    stationxml: Annotated[
        list[Path] | None,
        typer.Option(metavar="XML", help="Remove these responses. It may also be a FILE."),
    ] = None,
    sample_rate_hz: Annotated[
        float | None, typer.Option(help="Samples a second.", show_default="that of most channels")
    ] = None,
    start_s: Annotated[
        float | None,
        typer.Option(
            help="When traces start; negative is before the shot.", show_default="-end/10"
        ),
    ] = None,
    end_s: Annotated[
        float | None, typer.Option(help="When traces end.", show_default="by the longest offset")
    ] = None,
    channels: Annotated[
        str | None,
        typer.Option(help="Such as DPZ or 00.HH?,EH?", show_default="all of ground motion"),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(help="The map, such as EPSG:32610.", show_default="UTM")
    ] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Cut shot gathers from continuous records."""
    from acquisition.run import PROBLEMS
    from processing.formats.text import counted

    with progress_bars() as progress:
        result = acquisition.cut(
            files,
            shots,
            stations,
            out,
            stationxml=stationxml or (),
            sample_rate=sample_rate_hz,
            start=start_s,
            end=end_s,
            channels=channels,
            crs=crs,
            force=force,
            progress=progress,
        )
    made = f"{counted(result['gathers'], 'gather')} with {counted(result['traces'], 'live trace')}"
    axis = "{start_s:g} to {end_s:g} s at {sample_rate_hz:g} samples/s, in {units}".format(**result)
    text = f"Wrote {made} to {out}: {axis}" + (f", on {result['crs']}." if result["crs"] else ".")
    if result["problem_traces"]:
        text += (
            f"\n{out / PROBLEMS} lists {counted(result['problem_traces'], 'trace')} with problems."
        )
    finish(result | {"out": out}, text, as_json)
