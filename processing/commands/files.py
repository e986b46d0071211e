"""Look at and convert seismic files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from processing.commands import models, viewing
from processing.commands.reading import (
    DialectOption,
    GeometryOption,
    ReducedOption,
    StartOption,
    gathers_in,
)
from processing.commands.shell import ForceOption, JsonOption, finish
from processing.errors import InputError

app = typer.Typer()

_LISTED = 40
_COLUMNS = {
    "traces": "traces",
    "dead_traces": "dead",
    "samples": "samples",
    "sample_rate_hz": "rate (Hz)",
    "start_s": "start (s)",
    "source_x_m": "source x (m)",
}
Inputs = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Seismic records, folders of them, or picks."),
]


@app.command()
def info(
    files: Inputs,
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say what seismic records, raw uploads or files of picks hold."""
    from processing.formats.pick_files import merge_picks, pick_format
    from processing.formats.record_files import record_files, record_format
    from processing.formats.summary import describe_gathers, describe_picks

    if record_format(files[0], dialect):
        records = list(record_files(files, dialect))
        result = describe_gathers(gathers_in(records, geometry, start_ms, dialect, reduced_km_s))
        formats = {record_format(file, dialect) for file in records}
        format, text = ", ".join(sorted(filter(None, formats))), _gathers_text(result)
    else:
        _refuse(
            "seismic records",
            geometry=geometry or None,
            start_ms=start_ms,
            reduced_km_s=reduced_km_s,
        )
        format, result = pick_format(files[0]), describe_picks(merge_picks(files))
        text = _picks_text(result)
    finish({"format": format, **result}, f"{format}: {text}", as_json)


@app.command()
def convert(
    files: Inputs,
    out: Annotated[
        Path,
        typer.Argument(
            metavar="OUT",
            help="Records: .sgy, .su, .mseed, .sac, or .csv for their geometry. "
            "Picks: .csv, .sgt, .in (RAYINVR), or .fast or .picks (FAST).",
        ),
    ],
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    crs: Annotated[
        str | None,
        typer.Option(help="The positions' system, as EPSG:32617; adds StationXML to miniSEED."),
    ] = None,
    phase: Annotated[str | None, typer.Option(help="Keep only the picks of this phase.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Convert seismic records, raw uploads or picks to the format that OUT's ending names."""
    from processing.formats.convert import convert_gathers, convert_picks
    from processing.formats.record_files import record_files, record_format

    if record_format(files[0], dialect):
        _refuse("picks", phase=phase)
        records = list(record_files(files, dialect))
        gathers = gathers_in(records, geometry, start_ms, dialect, reduced_km_s)
        written = convert_gathers(gathers, out, crs=crs, force=force)
    else:
        _refuse(
            "seismic records",
            geometry=geometry or None,
            start_ms=start_ms,
            reduced_km_s=reduced_km_s,
            crs=crs,
        )
        convert_picks(files, out, phase=phase, force=force)
        written = [out]
    finish({"out": written[0], "files": written}, wrote(written), as_json)


app.command()(viewing.section)
app.command()(viewing.edit)
app.command()(models.view)


def wrote(files: Sequence[Path]) -> str:
    more = f" to {files[-1]}" if len(files) > 2 else "".join(f" and {f}" for f in files[1:])
    return f"Wrote {files[0]}{more}"


def aligned(rows: Sequence[Sequence[str]], count: int) -> list[str]:
    """The lines of a table, whose rows are a heading and the first few of ``count``."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    more = count - len(rows) + 1
    return lines + [f"and {more} more, which --json lists"] * (more > 0)


def _refuse(kind: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} is for {kind} only; leave it out")


def _gathers_text(result: Mapping[str, Any]) -> str:
    from processing.formats.text import counted

    gathers = result["gathers"]
    lines = [f"{counted(result['traces'], 'trace')} in {counted(len(gathers), 'gather')}"]
    rows: list[Sequence[str]] = [("shot", *_COLUMNS.values(), "offsets (m)")]
    for gather in gathers[:_LISTED]:
        numbers = (f"{round(gather[key], 6):.10g}" for key in _COLUMNS)
        rows.append((gather["shot"], *numbers, _between(gather["offset_m"], 2)))
    lines += aligned(rows, len(gathers))
    if len(gathers) == 1:
        (gather,) = gathers
        lines.append(f"Shot time: {gather['shot_time'] or 'unknown'}")
        lines.append(f"Components: {', '.join(gather['components'])}")
        lines.append(f"Amplitudes ({gather['units']}): {_between(gather['amplitude'])}")
        lines.append(f"Clock corrections applied (s): {_between(gather['clock_correction_s'])}")
        lines += [f"History: {step}" for step in gather["history"]]
    return "\n".join(lines)


def _picks_text(result: Mapping[str, Any]) -> str:
    from processing.formats.text import counted

    phases = ", ".join(f"{phase} ({count})" for phase, count in result["phases"].items())
    return (
        f"{counted(result['picks'], 'pick')} from {counted(result['shots'], 'shot')} "
        f"at {counted(result['stations'], 'station')}\n"
        f"Phases: {phases}\n"
        f"Offsets (m): {_between(result['offset_m'], 2)}\n"
        f"Times (s): {_between(result['time_s'])}\n"
        f"Uncertainties (s): {_between(result['sigma_s'])}"
    )


def _between(span: Sequence[float] | None, decimals: int | None = None) -> str:
    if span is None:
        return "none given"
    return " to ".join(
        f"{v:.6g}" if decimals is None else f"{round(v, decimals):.10g}" for v in span
    )
