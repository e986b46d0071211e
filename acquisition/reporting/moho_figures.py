"""The layered crust of each line, and a map of the Moho's errors."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.run import LAYERS
from acquisition.scoring.finished import Run
from acquisition.scoring.moho import Moho
from acquisition.survey import file_name
from processing.arrays import Floats
from processing.formats.rayinvr import read_v_in
from processing.plotting.rays import draw_velocities
from processing.plotting.style import FAINT, INK, MUTED, new_figure


def plot_crust(run: Run, moho: Moho, name: str) -> Figure:
    """A line's recovered layers, with the true Moho and the places where PmP reflects."""
    line, figure = run.notes.lines[name], new_figure(10, 3.4)
    axes = figure.subplots()
    model = read_v_in(run.folder / LAYERS / file_name(name) / "v.in")
    figure.colorbar(draw_velocities(axes, model), label="P velocity (km/s)", extend="min")
    places = np.linspace(line.start, line.end, 400)
    along, depth = line.along(places) / 1e3, run.plan.earth.moho(places) / 1e3
    axes.plot(along, depth, color="white", lw=1.5, ls="--", label="true Moho", zorder=5)
    own = (moho.kind == "line") & (moho.name == name)
    x, z = line.along(moho.places[own]) / 1e3, moho.recovered[own] / 1e3
    axes.plot(x, z, "o", color=INK, ms=3.5, label="where PmP reflects", zorder=4)
    axes.set_ylim(bottom=1.35 * max(z.max(initial=0), np.nanmax(depth)))
    axes.legend(loc="lower left", ncols=2, fontsize="small", facecolor=FAINT)
    return figure


def plot_moho_map(notes: FieldNotes, moho: Moho) -> Figure:
    ends = [end for line in notes.lines.values() for end in line.ends]
    width, height = np.ptp(np.concatenate([ends, moho.places]), axis=0)
    figure = new_figure(10, float(np.clip(1 + 3.6 * height / max(width, 1), 2.8, 5.5)))
    error, (east, north) = (moho.recovered - moho.true) / 1e3, moho.places.T / 1e3
    most = max(float(np.abs(error).max()), 1.0)
    panels: tuple[tuple[Floats, str, dict[str, Any]], ...] = (
        (moho.recovered / 1e3, "Recovered Moho depth (km)", {"cmap": "viridis_r"}),
        (error, "Recovered less true (km)", {"cmap": "coolwarm", "vmin": -most, "vmax": most}),
    )
    for axes, (values, label, colours) in zip(
        figure.subplots(1, 2, sharey=True), panels, strict=True
    ):
        for line in notes.lines.values():
            axes.plot(*np.transpose(line.ends) / 1e3, color=MUTED, lw=0.6, zorder=0)
        figure.colorbar(axes.scatter(east, north, 16, values, marker="s", **colours), label=label)
        axes.set(xlabel="East (km)", aspect="equal")
        axes.update_datalim(
            np.mean(ends, axis=0) / 1e3 + np.array([[-1], [1]]) * max(width, height) / 8e3
        )
        axes.autoscale_view()
        axes.ticklabel_format(useOffset=False, style="plain")
    figure.axes[0].set_ylabel("North (km)")
    return figure
