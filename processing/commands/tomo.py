"""Invert picks for velocity, and look into the result."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars
from processing.errors import InputError

if TYPE_CHECKING:
    from processing.earth import GridModel, LayeredModel
    from processing.tomography import Tomogram

app = typer.Typer()

CHECKPOINT = "checkpoint.npz"


def _option(panel: str, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False)


Number = float | None


@app.command()
def tomo(
    picks: Annotated[list[Path], typer.Argument(help="Picks: CSV, .sgt, tx.in or FAST files.")],
    out: Annotated[Path, typer.Option(help="Folder for model.nc, predicted.csv and plots.")],
    sigma_ms: Annotated[Number, _option("Picks", "One uncertainty for all picks.")] = None,
    phase: Annotated[str, _option("Picks", "The phases that arrive first, as 1,5.")] = "",
    robust: Annotated[bool, _option("Picks", "Give outliers little weight (default).")] = True,
    statics: Annotated[
        bool, _option("Picks", "Solve for shot and station delays.", "--statics")
    ] = False,
    start: Annotated[
        Path | None, _option("Model", "Starting model: model.nc, v.in or a depth-velocity table.")
    ] = None,
    dimensions: Annotated[int | None, _option("Model", "2 for a section, 3 for a volume.")] = None,
    spacing_m: Annotated[Number, _option("Model", "Distance between the grid's nodes.")] = None,
    cell_m: Annotated[Number, _option("Model", "Horizontal distance between unknowns.")] = None,
    depth_m: Annotated[Number, _option("Model", "Depth of the grid below the ground.")] = None,
    vmin_m_s: Annotated[Number, _option("Model", "Least velocity.")] = None,
    vmax_m_s: Annotated[Number, _option("Model", "Greatest velocity.")] = None,
    method: Annotated[
        str, _option("Inversion", "regularised (default), backprojection, art, sirt or damped.")
    ] = "regularised",
    solver: Annotated[str, _option("Inversion", "sweeping (default) or vidale.")] = "sweeping",
    iterations: Annotated[int, _option("Inversion", "The most to make (default 20).")] = 20,
    target_chi2: Annotated[float, _option("Inversion", "The misfit to stop at (default 1).")] = 1,
    trade_off: Annotated[
        Number, _option("Inversion", "Hold lambda fixed, instead of searching.", "--lambda")
    ] = None,
    curvature: Annotated[
        bool, _option("Inversion", "Constrain second differences, not first.", "--curvature")
    ] = False,
    vertical_weight: Annotated[
        Number, _option("Inversion", "Vertical against horizontal smoothness.")
    ] = None,
    smallness: Annotated[
        Number, _option("Inversion", "From 0 (smoothest) to 1 (nearest the start).")
    ] = None,
    creeping: Annotated[
        bool, _option("Inversion", "Constrain each step, not the whole change.", "--creeping")
    ] = False,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Invert first arrivals for a velocity section or volume.

    What is not given is chosen from the picks. Repeat a command that was killed, and it resumes.
    """
    from processing.formats.output import result_folder
    from processing.formats.pick_files import read_picks
    from processing.picks import Picks
    from processing.plotting.tomograms import ENTRIES, write_tomogram
    from processing.tomography import Settings, invert

    bounded = vmin_m_s is not None or vmax_m_s is not None
    settings = Settings(
        dimensions=dimensions,
        phases=tuple(phase.replace(",", " ").split()) or None,
        sigma=None if sigma_ms is None else sigma_ms / 1000,
        spacing=spacing_m,
        depth=depth_m,
        cell=cell_m,
        method=method.lower(),
        solver=solver.lower(),
        iterations=iterations,
        target_chi2=target_chi2,
        trade_off=trade_off,
        vertical_weight=Settings.vertical_weight if vertical_weight is None else vertical_weight,
        curvature=curvature,
        smallness=smallness,
        creeping=creeping,
        robust=robust,
        statics=statics,
        bounds=(vmin_m_s or 0, float("inf") if vmax_m_s is None else vmax_m_s) if bounded else None,
    )
    if not force:
        with result_folder(out, ENTRIES):
            pass  # An earlier result is refused now, and not after the work.
    arrivals = Picks.concatenate(map(read_picks, picks))
    first = None if start is None else _read_start(start)
    with progress_bars() as progress:
        try:
            tomogram = invert(
                arrivals, settings, start=first, checkpoint=out / CHECKPOINT, progress=progress
            )
        except InputError as error:
            raise InputError.at(picks[0], str(error)) from None
    write_tomogram(out, tomogram, force)
    (out / CHECKPOINT).unlink(missing_ok=True)
    finish({**tomogram.summary(), "out": out}, _account(tomogram, out), as_json)


def _read_start(path: Path) -> "GridModel | LayeredModel":
    from processing.formats.model_nc import read_model
    from processing.formats.velocity_table import read_velocity_table

    if path.suffix.lower() == ".nc":
        return read_model(path)
    return read_velocity_table(path)


def _account(tomogram: "Tomogram", out: Path) -> str:
    facts, first = tomogram.summary(), tomogram.history[0]
    lines = [
        f"{facts['picks']} picks on {' x '.join(map(str, facts['nodes']))} nodes, "
        f"{facts['spacing_m']:g} m apart.",
        f"RMS {1e3 * first.rms:.3g} -> {1e3 * tomogram.rms:.3g} ms and chi-squared "
        f"{first.chi2:.3g} -> {tomogram.chi2:.3g} in {facts['iterations']} iterations.",
    ]
    if facts["outliers"]:
        lines.append(f"Without {facts['outliers']} outliers it is {facts['chi2_inliers']:.3g}.")
    if tomogram.lost_rays:
        lines.append(f"{tomogram.lost_rays} rays could not be traced.")
    return "\n".join([*lines, f"Stopped because {tomogram.stopped}.", f"See {out / 'model.png'}"])
