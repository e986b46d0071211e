"""The report's chapter on a cabled line that is rehearsed from its picks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.reporting.pages import Chapter, Part
from acquisition.run import CHECKERS, SUMMARY, VOLUME
from acquisition.scoring.finished import Run
from acquisition.scoring.verdict.judging import judge_cable
from acquisition.scoring.volume import Volume, sample_earth
from processing.arrays import Floats
from processing.earth import GridModel
from processing.formats.json_files import read_json
from processing.formats.model_nc import read_model
from processing.formats.netcdf import read_grids
from processing.parallel import Progress
from processing.plotting.models import VELOCITY_LABEL, draw_model, draw_values, velocity_limits
from processing.plotting.style import new_figure
from processing.tomography.checkers import RESOLVED, Checkerboard

_LEVELS = 10


def cable_chapter(run: Run, progress: Progress) -> Chapter:
    """The volume that a cabled line's picks gave, beside the truth."""
    progress("Drawing the report", 0, 1)
    plan, folder = run.plan, run.section_folder(VOLUME)
    model, start = (read_model(folder / "model.nc", v) for v in ("velocity", "start_velocity"))
    truth, no_body = sample_earth(plan.earth, model.axes, None)
    fit, board = read_json(folder / SUMMARY), _read_checkers(run, folder)
    places = np.array([station.position for station in plan.stations])
    volume = Volume(model, start, truth, no_body, fit)
    summary: dict[str, Any] = {
        "volume": volume.summary(),
        "checkers": board and {"size_m": board.size, "levels": _levels(places, model, board)},
    }
    fitted = (
        f"{fit['picks']:,} picks from {len(run.notes.shots)} shots, on "
        f"{' x '.join(map(str, fit['nodes']))} nodes, fit to {1000 * fit['rms_s']:.1f} ms RMS "
        f"(chi-squared {fit['chi2']:.2f}). It stopped because {fit['stopped']}."
    )
    road = "The recovered model is faded where no ray passes."
    parts = [
        Part("Velocity model", "Slices of the result.", figure=folder / "model.png"),
        Part("Along the road", road, figure=_plot_road(truth, model, places[:, :2])),
        Part("Fit", fitted, figure=folder / "fit.png"),
    ]
    if board:
        parts.append(_checkers_part(summary["checkers"], model, board, places[:, :2]))
    progress("Drawing the report", 1, 1)
    return Chapter(summary, parts, findings=list(judge_cable(run, volume)))


def _read_checkers(run: Run, folder: Path) -> Checkerboard | None:
    if run.notes.picked is None or (size := run.notes.picked.recipe.checkerboard_m) is None:
        return None
    grids = read_grids(folder / CHECKERS)
    return Checkerboard(size, *(grids[key].values for key in ("pattern", "recovered", "semblance")))


def _levels(places: Floats, model: GridModel, board: Checkerboard) -> list[dict[str, float]]:
    """How the checkers came back under the stations. A point without rays scores nothing."""
    spacing, (x, y, ground) = model.z[1] - model.z[0], places.T
    count = int((model.z[-1] - ground.max()) / spacing)
    return [
        {
            "depth_m": float(depth),
            "semblance": float(np.median(np.nan_to_num(values, nan=0.5))),
            "recovered_share": float(np.mean(values >= RESOLVED)),
        }
        for depth in spacing * np.arange(1, count + 1, max(count // _LEVELS, 1))
        for values in [model.interpolate(board.semblance, x, y, ground + depth)]
    ]


def _checkers_part(
    scores: dict[str, Any], model: GridModel, board: Checkerboard, track: Floats
) -> Part:
    figure, most = new_figure(10, 5), 100 * np.nanmax(board.pattern)
    panels = figure.subplots(2, sharex=True)
    for axes, name in zip(panels, ("pattern", "recovered"), strict=True):
        section = replace(model, velocity=100 * getattr(board, name)).section(track)
        shown = np.where(section.covered, section.velocity, np.nan)
        mesh = draw_values(axes, section, shown, cmap="RdBu", clim=(-most, most))
        axes.set_title(name.capitalize(), loc="left")
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label="Velocity anomaly (%)")
    table = [("Depth (m)", "Median semblance", "Share of the line recovered")] + [
        (f"{at['depth_m']:g}", f"{at['semblance']:.2f}", f"{at['recovered_share']:.0%}")
        for at in scores["levels"]
    ]
    text = (
        f"Upright checkers {board.size:g} m wide were added to the result, and sought with the "
        f"same survey and noise. They count as recovered where the semblance is {RESOLVED} or more."
    )
    text += (
        " Deep rays run across upright checkers, so at depth the smoothing does much of the work."
    )
    return Part("Checkerboard test", text, table, figure)


def _plot_road(truth: GridModel, model: GridModel, track: Floats) -> Figure:
    figure, found = new_figure(10, 5), model.section(track)
    panels, limits = figure.subplots(2, sharex=True), velocity_limits(found)
    sections = {"True": truth.section(track), "Recovered": found}
    for axes, (name, section) in zip(panels, sections.items(), strict=True):
        mesh = draw_model(axes, section, limits=limits)
        axes.set_title(name, loc="left")
        axes.label_outer()
    figure.colorbar(mesh, ax=panels, label=VELOCITY_LABEL)
    return figure
