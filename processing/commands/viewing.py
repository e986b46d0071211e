"""Record sections, on paper and in the pick editor."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from processing.commands.reading import (
    DialectOption,
    GeometryOption,
    RecordsArgument,
    ReducedOption,
    StartOption,
    gathers_in,
)
from processing.commands.shell import ForceOption, JsonOption, finish


class Ordering(StrEnum):
    OFFSET = "offset"
    AZIMUTH = "azimuth"
    TRACE = "trace"


class Style(StrEnum):
    AREA = "area"
    WIGGLE = "wiggle"
    IMAGE = "image"


def _choice(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Which traces", **more)


def _step(help: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, help=help, rich_help_panel="Conditioning, in this order", **more)


def _look(help: str, **more: Any) -> Any:
    return typer.Option(help=help, rich_help_panel="Display", **more)


Shot = Annotated[str | None, _choice("A shot's name, as `info` lists it.")]
Stations = Annotated[str | None, _choice("A pattern for station names, such as 'AB*'.")]
Component = Annotated[str | None, _choice("By default Z, where a station has several.")]
Band = Annotated[
    tuple[float, float] | None,
    _step("Butterworth corners; 0 leaves a side open.", metavar="LOW HIGH"),
]
Reduction = Annotated[
    float | None,
    _look("Plot time less offset over this velocity; 0 for none.", show_default="--reduced-km-s"),
]
By = Annotated[Ordering, _look("The horizontal axis.")]
Gain = Annotated[float, _look("At 1, a trace's peak reaches its neighbour.")]
From = Annotated[float | None, _look("The earliest (reduced) time shown.")]
To = Annotated[float | None, _look("The latest (reduced) time shown.")]
Predicted = Annotated[Path | None, _look("Calculated times to draw as curves.")]


def section(
    files: RecordsArgument,
    out: Annotated[
        Path | None,
        typer.Option(
            help="A .png or .svg of the first gather, or a .pdf with a page for each.",
            show_default="the first file's name, with .png",
        ),
    ] = None,
    shot: Shot = None,
    stations: Stations = None,
    component: Component = None,
    median_s: Annotated[
        float | None, _step("Remove spikes with a running median this long.")
    ] = None,
    notch_hz: Annotated[float | None, _step("Remove hum at this frequency.")] = None,
    boost: Annotated[float | None, _step("Raise amplitude spectra to this power.")] = None,
    wavelet_s: Annotated[
        float | None, _step("Extract a wavelet this long, and compress it to a peak.")
    ] = None,
    band_hz: Band = None,
    causal: Annotated[
        bool, _step("Filter forward only, which keeps onsets sharp.", "--causal")
    ] = False,
    agc_s: Annotated[float | None, _step("Automatic gain control over this window.")] = None,
    envelope: Annotated[bool, _step("Show the envelope.", "--envelope")] = False,
    reduce_km_s: Reduction = None,
    by: By = Ordering.OFFSET,
    style: Annotated[Style, _look("How a trace is drawn.")] = Style.AREA,
    true_amplitude: Annotated[
        float | None,
        _look("Keep true amplitudes, times offset to this power.", metavar="POWER"),
    ] = None,
    gain: Gain = 1.0,
    from_s: From = None,
    to_s: To = None,
    picks: Annotated[Path | None, _look("Picks to mark.")] = None,
    predicted: Predicted = None,
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Draw a record section."""
    from processing.formats.pick_files import read_picks, read_predicted
    from processing.plotting.section_files import choose_traces, save_sections
    from processing.traces.recipe import Recipe

    out = out or Path(f"{files[0].resolve().stem}.png")
    recipe = Recipe(median_s, notch_hz, boost, wavelet_s, band_hz, causal, agc_s, envelope)
    gathers = choose_traces(
        gathers_in(files, geometry, start_ms, dialect, reduced_km_s), shot, stations, component
    )
    shots = save_sections(
        out,
        gathers,
        recipe,
        force=force,
        style=style.value,
        amplitude="normalised" if true_amplitude is None else "true",
        spreading=true_amplitude or 0.0,
        picks=read_picks(picks) if picks else None,
        predicted=read_predicted(predicted) if predicted else None,
        **view_options(
            reduced_km_s if reduce_km_s is None else reduce_km_s, by, gain, from_s, to_s
        ),
    )
    drawn = f"shot {shots[0]}" if len(shots) == 1 else f"{len(shots)} shots"
    finish({"out": out, "shots": shots}, f"Drew {drawn} in {out}", as_json)


def edit(
    files: RecordsArgument,
    picks: Annotated[
        Path,
        typer.Option(metavar="CSV", help="The picks to edit in place, or a new file for them."),
    ],
    shot: Shot = None,
    stations: Stations = None,
    component: Component = None,
    band_hz: Band = None,
    reduce_km_s: Reduction = None,
    by: By = Ordering.OFFSET,
    gain: Gain = 1.0,
    from_s: From = None,
    to_s: To = None,
    predicted: Predicted = None,
    geometry: GeometryOption = None,
    start_ms: StartOption = None,
    dialect: DialectOption = None,
    reduced_km_s: ReducedOption = None,
    as_json: JsonOption = False,
) -> None:
    """Add, move and delete picks in a window. Every edit is saved at once."""
    from processing.formats.pick_files import read_predicted
    from processing.plotting.pick_editor.book import PickBook
    from processing.plotting.pick_editor.view import View
    from processing.plotting.pick_editor.window import edit_picks
    from processing.plotting.section_files import choose_traces
    from processing.traces.recipe import Recipe

    book = PickBook(picks)
    saved = edit_picks(
        choose_traces(
            gathers_in(files, geometry, start_ms, dialect, reduced_km_s), shot, stations, component
        ),
        book,
        View(
            Recipe(band=band_hz, causal=True),
            **view_options(
                reduced_km_s if reduce_km_s is None else reduce_km_s, by, gain, from_s, to_s
            ),
        ),
        read_predicted(predicted) if predicted else None,
    )
    result = {"out": saved, "picks": len(book.picks), "edits": book.edits, "backups": book.backups}
    text = f"Edits: {book.edits}. Picks in {saved}: {len(book.picks)}."
    finish(result, text + "".join(f"\nThe earlier picks are in {f}" for f in book.backups), as_json)


def view_options(
    reduce_km_s: float | None, by: Ordering, gain: float, from_s: float | None, to_s: float | None
) -> dict[str, Any]:
    window = (-float("inf") if from_s is None else from_s, float("inf") if to_s is None else to_s)
    reduction = 1000 * reduce_km_s if reduce_km_s else None
    return {"reduction": reduction, "by": by.value, "gain": gain, "window": window}
