"""The true and the recovered volume, level by level."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from acquisition.field.notes import FieldNotes
from acquisition.scoring.volume import Volume
from processing.plotting.models import VELOCITY_LABEL, draw_slice, map_unit, telling_depths
from processing.plotting.style import INK, MUTED, new_figure


def plot_volume(volume: Volume, notes: FieldNotes) -> Figure:
    """Slices of the truth over those of the result. The last goes through the target body."""
    model, metres = volume.recovered, map_unit(volume.recovered)[0]
    depths = telling_depths(model, 3)
    seen = (volume.body & model.covered).sum(axis=(0, 1))
    if seen.any():
        depths = np.unique([*depths[:-1], model.z[np.argmax(seen)]])
    figure = new_figure(10, 9)
    panels = figure.subplots(2, len(depths), sharex=True, sharey=True, squeeze=False)
    truth = replace(volume.true, coverage=model.coverage)
    for pair, z in zip(panels.T, depths, strict=True):
        values = np.concatenate([v[c] for v, c in (m.depth_slice(z) for m in (truth, model))])
        limits = tuple(np.quantile(values, [0.002, 0.998])) if len(values) else None
        outline = volume.body[..., np.argmin(np.abs(model.z - z))]
        for axes, name, shown in zip(pair, ("True", "Recovered"), (truth, model), strict=True):
            mesh = draw_slice(axes, shown, z, limits=limits)
            axes.set_title(f"{name}: {axes.get_title().lower()}", fontsize=10)
            for line in notes.lines.values():
                axes.plot(*np.transpose(line.ends) / metres, color=MUTED, lw=0.5)
            if outline.any():
                x, y = model.x / metres, model.axes[1] / metres
                axes.contour(x, y, outline.T, [0.5], colors=INK, linewidths=0.8)
            axes.label_outer()
        figure.colorbar(mesh, ax=pair, label=VELOCITY_LABEL, location="bottom", shrink=0.9)
    return figure
