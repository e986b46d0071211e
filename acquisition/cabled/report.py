"""A cabled line's scores and report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.cabled.plan import CabledPlan, load_plan
from acquisition.cabled.steps import CHECKERS
from acquisition.reporting.pages import Part, write_page
from acquisition.run import FIELD, PICKS, PLAN_FILE, SCORED, SUMMARY, TOMOGRAPHY, VOLUME
from acquisition.scoring.scores import SUMMARY_VERSION
from acquisition.scoring.volume import Volume
from processing.arrays import Floats
from processing.earth import GridModel
from processing.formats import read_picks
from processing.formats.json_files import read_json
from processing.formats.model_nc import read_model
from processing.formats.netcdf import read_grids
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.plotting.models import VELOCITY_LABEL, draw_model, draw_values, velocity_limits
from processing.plotting.style import new_figure
from processing.tomography.checkers import RESOLVED, Checkerboard

_LEVELS = 10


def report(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Score a processed run, write ``summary.json`` and ``report.html``, and return the summary."""
    plan, folder = load_plan(Path(run, PLAN_FILE)), Path(run, TOMOGRAPHY, VOLUME)
    with result_folder(run, SCORED, force) as draft:
        progress("Drawing the report", 0, 1)
        model, start = (read_model(folder / "model.nc", v) for v in ("velocity", "start_velocity"))
        truth, no_body = plan.earth(model.axes), np.zeros(model.velocity.shape, bool)
        fit, board = read_json(folder / SUMMARY), _read_checkers(plan, folder)
        summary: dict[str, Any] = {
            "version": SUMMARY_VERSION,
            "name": plan.name,
            "seed": plan.seed,
            "stations": len(plan.numbers),
            "shots": len(np.unique(read_picks(Path(run, FIELD, PICKS)).shot)),
            "volume": Volume(model, start, truth, no_body, fit).summary(),
            "checkers": board and {"size_m": board.size, "levels": _levels(plan, model, board)},
        }
        keys, track = plan.keys, plan.stations[:, :2]
        assumed = f" This plan assumes {'; '.join(keys.assumed)}." if keys.assumed else ""
        parts = [
            Part("Survey", f"{keys.description}{assumed}", figure=folder / "model.png"),
            Part("Along the road", account(summary)[0], figure=_plot_road(truth, model, track)),
            Part("Fit", f"It stopped because {fit['stopped']}.", figure=folder / "fit.png"),
        ]
        if board:
            parts.append(_checkers_part(summary["checkers"], model, board, track))
        write_page(draft, "rehearsal", plan.name, parts, summary)
        progress("Drawing the report", 1, 1)
    return summary


def account(summary: dict[str, Any]) -> list[str]:
    """The scores in words."""
    fit = summary["volume"]
    return [
        f"{fit['picks']:,} picks from {summary['shots']} shots, on "
        f"{' x '.join(map(str, fit['nodes']))} nodes, fit to {1000 * fit['rms_s']:.1f} ms RMS "
        f"(chi-squared {fit['chi2']:.2f}). Where rays pass, velocity is within "
        f"{fit['velocity_error_m_s']:.0f} m/s RMS of the truth; the starting model was within "
        f"{fit['starting_error_m_s']:.0f} m/s."
    ]


def _read_checkers(plan: CabledPlan, folder: Path) -> Checkerboard | None:
    if (size := plan.keys.inversion.checkerboard_m) is None:
        return None
    grids = read_grids(folder / CHECKERS)
    return Checkerboard(size, *(grids[key].values for key in ("pattern", "recovered", "semblance")))


def _levels(plan: CabledPlan, model: GridModel, board: Checkerboard) -> list[dict[str, float]]:
    """How the checkers came back under the stations. A point without rays scores nothing."""
    spacing, (x, y, ground) = plan.keys.grid.spacing_m, plan.stations.T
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
