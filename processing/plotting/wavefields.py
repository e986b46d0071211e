"""A synthetic shot: its section beside a recorded one, and its waves in the ground."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from PIL import Image

from processing.arrays import Floats
from processing.gather import Gather
from processing.modelling import Synthetic
from processing.plotting.sections import draw_section
from processing.plotting.style import INK, length_unit, literal, new_figure, time_unit

_MOST_WIGGLES = 200
_CLIPPED = 0.01
"""The share of a snapshot's moving nodes that saturate its colours."""
_RANGE = 60
"""Colours are logarithmic over this ratio of sizes, and linear beneath it."""
_FRAME_MS, _FRAME_DPI = 120, 90


def plot_sections(gathers: Mapping[str, Gather], **options: Any) -> Figure:
    """Sections by their titles, on the same axes. The ``options`` are those of ``draw_section``."""
    figure = new_figure(12, 0.5 + 4.2 * len(gathers))
    rows = figure.subplots(len(gathers), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (title, gather) in zip(rows, gathers.items(), strict=True):
        style = "image" if len(gather) > _MOST_WIGGLES else "area"
        draw_section(axes, gather, **{"style": style, **options})
        axes.set_title(literal(title), loc="left")
        axes.label_outer()
    return figure


def plot_snapshots(synthetic: Synthetic, count: int) -> Figure:
    """So many of a shot's snapshots, evenly chosen, each scaled to its own motion."""
    kept = len(synthetic.times)
    chosen = np.rint(np.arange(1, count + 1) * (kept + 1) / (count + 1)).astype(int) - 1
    columns = 1 if count < 4 else 2
    rows = math.ceil(count / columns)
    figure = new_figure(12, 0.5 + rows * (0.6 + 11 / columns * _aspect(synthetic)))
    for place, index in enumerate(chosen.clip(0, kept - 1).tolist(), 1):
        axes = figure.add_subplot(rows, columns, place)
        _show(_draw_ground(axes, synthetic), synthetic, index)
    return figure


def write_animation(path: Path, synthetic: Synthetic) -> None:
    """All of a shot's snapshots, as a GIF."""
    figure = new_figure(10, 1 + 9.2 * _aspect(synthetic))
    figure.set_dpi(_FRAME_DPI)
    canvas, image, frames = FigureCanvasAgg(figure), _draw_ground(figure.subplots(), synthetic), []
    for index in range(len(synthetic.times)):
        _show(image, synthetic, index)
        canvas.draw()
        figure.set_layout_engine("none")  # The axes stay where the first frame put them.
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB").quantize())
    frames[0].save(path, "gif", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)


def _aspect(synthetic: Synthetic) -> float:
    left, right, top, bottom = synthetic.extent
    return float(np.clip((bottom - top) / (right - left), 0.2, 0.6))


def _draw_ground(axes: Axes, synthetic: Synthetic) -> AxesImage:
    """Contours of the P velocity, over an image that is ready for a snapshot."""
    left, right, top, bottom = synthetic.extent
    metres, unit = length_unit(right - left)
    box = left / metres, right / metres, -bottom / metres, -top / metres
    image = axes.imshow(synthetic.vp.T, "RdBu_r", vmin=-1, vmax=1, extent=box, aspect="auto")
    image.set_interpolation("bilinear")
    if (fastest := np.nanmax(synthetic.vp)) > 1.01 * (slowest := np.nanmin(synthetic.vp)):
        levels = np.geomspace(slowest, fastest, 12)[1:-1]
        lines: dict[str, Any] = {"colors": INK, "linewidths": 0.3, "alpha": 0.4}
        axes.contour(synthetic.vp.T, levels, extent=box, origin="upper", **lines)
    axes.set(xlabel=f"Distance ({unit})", ylabel=f"Elevation ({unit})")
    return image


def _show(image: AxesImage, synthetic: Synthetic, index: int) -> None:
    second, unit = time_unit(synthetic.times[-1])
    image.set_data(_scaled(synthetic, index).T)
    assert image.axes is not None
    title = f"Upward velocity at {synthetic.times[index] / second:.3g} {unit}"
    image.axes.set_title(title, loc="left")


def _scaled(synthetic: Synthetic, index: int) -> Floats:
    """From -1 to 1, with far and weak waves raised so that they show beside the surface waves."""
    (left, right, top, bottom), (columns, rows) = synthetic.extent, synthetic.vp.shape
    along = np.linspace(left, right, columns)[:, np.newaxis] - synthetic.summary["shot_x_m"]
    velocity = synthetic.snapshots[index] * np.hypot(along, np.linspace(0, bottom - top, rows))
    size = np.abs(np.nan_to_num(velocity))
    moving = size[size > 1e-4 * size.max()]
    clip = np.quantile(moving, 1 - _CLIPPED) if len(moving) else 1.0
    return np.arcsinh(_RANGE * velocity / clip) / np.arcsinh(_RANGE)
