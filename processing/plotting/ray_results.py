"""The folders that tracing and inverting leave: RAYINVR's files, tables and pictures."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages

from processing.arrays import Floats
from processing.formats.json_files import write_json
from processing.formats.tables import write_table
from processing.formats.tx_in import write_tx
from processing.plotting.rays import plot_fit, plot_inversion, plot_planes
from processing.refraction import Fit, Inversion, PlaneFit, write_problem
from processing.refraction.folder import FILES

TRACED = ("rays.png", "shots.pdf", "summary.json", "tx.out")
INVERTED = (*FILES, "parameters.csv", "model.png", *TRACED)


def write_fit(folder: Path, fit: Fit, *, plots: bool = True, each_shot: bool = False) -> None:
    """``tx.out``, and a picture of all rays; on request, a page for each shot."""
    write_tx(folder / "tx.out", fit.table())
    if plots:
        plot_fit(fit).savefig(folder / "rays.png")
    if each_shot:
        with PdfPages(folder / "shots.pdf") as pages:
            for x in np.unique(fit.problem.picks.shot_x[fit.asked]).tolist():
                pages.savefig(plot_fit(fit, x))


def write_inversion(
    folder: Path, result: Inversion, *, draws: Floats | None = None, plots: bool = True
) -> None:
    """A RAYINVR folder with the final model, and a table of its free values in km and km/s."""
    write_problem(folder, result.problem)
    nodes = result.parameters
    columns = {
        "kind": [node.kind for node in nodes],
        "layer": [node.layer for node in nodes],
        "x_km": [node.x / 1e3 for node in nodes],
        "unit": ["km/s" if node.kind.startswith("vp") else "km" for node in nodes],
        "start": result.start / 1e3,
        "value": result.values / 1e3,
        "resolution": result.resolution.diagonal().round(4),
        "standard_error": (result.errors / 1e3).round(5),
    }
    if draws is not None:
        columns["bootstrap_error"] = (draws.std(axis=0, ddof=1) / 1e3).round(5)
    write_table(folder / "parameters.csv", columns)  # type: ignore[arg-type]
    if plots:
        plot_inversion(result).savefig(folder / "model.png")


def write_planes(folder: Path, fits: dict[str, PlaneFit], *, plots: bool = True) -> None:
    """A table of each quadrant's planes and velocities, in SI units, and a map."""
    rows = []
    for quadrant, fit in fits.items():
        count = len(fit.model.planes)
        names = ["east_slope", "north_slope", "depth_m"] * count + ["vp_m_s"] * (count + 1)
        layers = [*np.repeat(range(1, count + 1), 3), *range(1, count + 2)]
        values = (column.round(6) for column in (fit.model.values, fit.resolution, fit.errors))
        rows += [(quadrant, *row) for row in zip(layers, names, *values, strict=True)]
    headings = ("quadrant", "layer", "parameter", "value", "resolution", "standard_error")
    write_table(folder / "planes.csv", dict(zip(headings, zip(*rows, strict=True), strict=True)))
    if plots:
        plot_planes(fits).savefig(folder / "planes.png")


def write_summary(folder: Path, summary: Mapping[str, Any]) -> None:
    """Write ``summary.json``."""
    write_json(folder / "summary.json", summary)
