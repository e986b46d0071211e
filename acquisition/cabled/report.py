"""A cabled line's scores and report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.cabled.site import Site
from acquisition.design.pages import Part, write_page
from acquisition.scoring.scores import SUMMARY_VERSION
from acquisition.scoring.volume import Volume
from processing.arrays import Floats
from processing.earth import GridModel
from processing.plotting.models import VELOCITY_LABEL, draw_model, draw_values, velocity_limits
from processing.plotting.style import new_figure
from processing.plotting.tomograms import plot_fit, plot_tomogram
from processing.tomography import Tomogram
from processing.tomography.checkers import RESOLVED, Checkerboard

_LEVELS = 10


def write_report(
    folder: Path, site: Site, seed: int, tomogram: Tomogram, board: Checkerboard | None = None
) -> dict[str, Any]:
    """Write ``summary.json`` and ``report.html``, and return the summary."""
    plan, model = site.plan, tomogram.model
    truth = site.earth(model.axes)
    no_body = np.zeros(model.velocity.shape, bool)
    fit = Volume(model, tomogram.start, truth, no_body, tomogram.summary()).summary()
    summary: dict[str, Any] = {
        "version": SUMMARY_VERSION,
        "name": plan.name,
        "seed": seed,
        "stations": len(site.numbers),
        "shots": len(tomogram.shot_statics),
        "volume": fit,
        "checkers": board and {"size_m": board.size, "levels": _levels(site, model, board)},
    }
    assumed = f" This plan assumes {'; '.join(plan.assumed)}." if plan.assumed else ""
    track = site.stations[:, :2]
    parts = [
        Part("Survey", f"{plan.description}{assumed}", figure=plot_tomogram(tomogram)),
        Part("Along the road", account(summary), figure=_plot_road(truth, model, track)),
        Part("Fit", f"It stopped because {tomogram.stopped}.", figure=plot_fit(tomogram)),
    ]
    if board:
        parts.append(_checkers_part(summary["checkers"], model, board, track))
    write_page(folder, "rehearsal", plan.name, parts, summary)
    return summary


def account(summary: dict[str, Any]) -> str:
    """The scores in words."""
    fit = summary["volume"]
    return (
        f"{fit['picks']:,} picks from {summary['shots']} shots, on "
        f"{' x '.join(map(str, fit['nodes']))} nodes, fit to {1000 * fit['rms_s']:.1f} ms RMS "
        f"(chi-squared {fit['chi2']:.2f}). Where rays pass, velocity is within "
        f"{fit['velocity_error_m_s']:.0f} m/s RMS of the truth; the starting model was within "
        f"{fit['starting_error_m_s']:.0f} m/s."
    )


def _levels(site: Site, model: GridModel, board: Checkerboard) -> list[dict[str, float]]:
    """How the checkers came back under the stations. A point without rays scores nothing."""
    spacing, (x, y, ground) = site.plan.grid.spacing_m, site.stations.T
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
