"""One viewer for every gridded volume: a depth slice, a section at any angle, and its fold."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.widgets import RadioButtons, Slider

from processing.arrays import Flags, Floats
from processing.errors import InputError
from processing.plotting.models import map_unit, telling_depths
from processing.plotting.style import INK, MUTED, literal
from processing.plotting.volumes import Field, Volume

SIZE = (13.0, 7.0)

_HELP = "Drag on the map to move the section, or on the section to move the slice. Or use arrows."


class VolumeViewer:
    """Draws into a figure, and redraws as the user moves the slice and the section.

    ``through`` is a map position on the section, ``azimuth`` its direction in degrees from north,
    and ``z`` the slice's level in metres below sea level. A 2-D model has only its one section.
    """

    def __init__(
        self,
        figure: Figure,
        volume: Volume,
        field: str | None = None,
        *,
        through: tuple[float, float] | None = None,
        azimuth: float = 90.0,
        z: float | None = None,
        controls: bool = True,
    ) -> None:
        self.figure, self.volume, grid = figure, volume, volume.grid
        self.field = field or ("dvs" if "dvs" in volume.fields else next(iter(volume.fields)))
        if self.field not in volume.fields:
            raise InputError(f"there is no {field!r} to show; choose {', '.join(volume.fields)}")
        self._solid = len(grid.axes) == 3
        self._metres, self._unit = map_unit(grid)
        self.azimuth = azimuth % 360
        self.through = np.array(through or self._best_sampled())
        self.z = z if z is not None else float(telling_depths(grid, 2)[0]) if self._solid else 0.0
        self._check()
        self._lay_out(0.14 if controls else 0.0)
        self.sliders: dict[str, Slider] = {}
        if controls:
            self._add_controls()
        self.draw()

    def draw(self) -> None:
        field = self.volume.fields[self.field]
        track = self.volume.track(self.through, self.azimuth) if self._solid else None
        if track is not None:
            self._draw_slice(field, track)
        for (axes, bar), shown in zip(self._sections, (field, self.volume.support), strict=False):
            if shown is not None:
                self._draw_section(axes, shown, track)
                bar.clear()
                scale = ScalarMappable(Normalize(*shown.limits), shown.colours)
                self.figure.colorbar(scale, cax=bar, label=literal(shown.label))
        self._sections[-1][0].set_xlabel(f"Distance ({self._unit})")
        self.figure.canvas.draw_idle()

    def _best_sampled(self) -> list[float]:
        grid = self.volume.grid
        weight = (
            grid.covered * (1.0 if grid.coverage is None else np.nan_to_num(grid.coverage)) + 1e-12
        )
        return [
            float(np.average(axis, weights=weight))
            for axis in np.meshgrid(*grid.axes, indexing="ij")[:-1]
        ]

    def _check(self) -> None:
        grid, wanted = self.volume.grid, (*self.through, self.z)
        for name, axis, value in zip("xyz", grid.axes, wanted, strict=True) if self._solid else ():
            if not axis[0] <= value <= axis[-1]:
                low, high = axis[[0, -1]] / 1000
                raise InputError(f"{name} is {value / 1000:g} km; give from {low:g} to {high:g} km")
        if not np.isfinite(self.azimuth):
            raise InputError("the azimuth must be a number of degrees from north")

    def _lay_out(self, floor: float) -> None:
        self.figure.set_layout_engine("none")
        bottom, left = floor + 0.09, 0.5 if self._solid else 0.07
        height = 0.93 - bottom
        self.map = self.figure.add_axes((0.06, bottom, 0.37, height)) if self._solid else None
        shares = [(0.45, 0.55), (0.0, 0.37)] if self.volume.support else [(0.0, 1.0)]
        self._sections = [
            tuple(
                self.figure.add_axes((x, bottom + low * height, width, tall * height))
                for x, width in ((left, 0.9 - left), (0.91, 0.012))
            )
            for low, tall in shares
        ]

    @property
    def section(self) -> Axes:
        return self._sections[0][0]

    def _add_controls(self) -> None:
        figure, names = self.figure, list(self.volume.fields)
        if len(names) > 1:
            box = figure.add_axes((0.78, 0.005, 0.12, 0.15), frame_on=False)
            self.choice = RadioButtons(box, list(map(literal, names)), names.index(self.field))
            self.choice.on_clicked(lambda _: self._set("field", names[self.choice.index_selected]))
        if not self._solid:
            return
        top, base = self.volume.grid.z[[0, -1]] / self._metres
        for row, (name, label, limits, factor) in enumerate(
            (
                ("z", f"Depth ({self._unit})", (top, base), self._metres),
                ("azimuth", "Azimuth", (0, 360), 1),
            )
        ):
            box = figure.add_axes((0.12, 0.1 - 0.04 * row, 0.55, 0.03))
            self.sliders[name] = Slider(box, label, *limits, valinit=getattr(self, name) / factor)
            self.sliders[name].on_changed(partial(self._on_slide, name, factor))
        figure.text(0.12, 0.015, _HELP, color=MUTED, size=9)
        figure.canvas.mpl_connect("button_press_event", self._on_mouse)
        figure.canvas.mpl_connect("motion_notify_event", self._on_mouse)
        figure.canvas.mpl_connect("key_press_event", self._on_key)

    def _set(self, name: str, value: Any) -> None:
        setattr(self, name, value)
        self.draw()

    def _on_slide(self, name: str, factor: float, value: float) -> None:
        self._set(name, factor * value)

    def _on_mouse(self, event: Any) -> None:
        if event.button != 1 or event.inaxes is None or self.figure.canvas.widgetlock.locked():
            return
        if event.inaxes is self.map:
            self._set("through", np.array([event.xdata, event.ydata]) * self._metres)
        elif event.inaxes is self.section:
            self._slide_to(event.ydata * self._metres)

    def _on_key(self, event: Any) -> None:
        if event.key in ("left", "right"):
            self.sliders["azimuth"].set_val(
                (self.azimuth + (5 if event.key == "right" else -5)) % 360
            )
        elif event.key in ("up", "down"):
            step = np.diff(self.volume.grid.z).min()
            self._slide_to(self.z + (step if event.key == "down" else -step))

    def _slide_to(self, z: float) -> None:
        self.sliders["z"].set_val(np.clip(z, *self.volume.grid.z[[0, -1]]) / self._metres)

    def _draw_slice(self, field: Field, track: Floats) -> None:
        axes, grid = self.map, field.grid
        assert axes is not None
        values, covered = grid.depth_slice(float(np.clip(self.z, *grid.z[[0, -1]])))
        self._paint(axes, field, grid.axes[:2], values, covered)
        ends = track / self._metres
        axes.plot(*ends.T, color=INK, linewidth=1, scalex=False, scaley=False)
        for name, end in zip("AB", ends, strict=True):
            axes.annotate(name, end, ha="center", bbox={"facecolor": "white", "pad": 2})
        stations = self.volume.stations.T / self._metres
        axes.plot(*stations, "^", color="white", markeredgecolor=INK, markersize=5)
        axes.set(xlabel=f"East ({self._unit})", ylabel=f"North ({self._unit})", aspect="equal")
        axes.set_title(f"{self.z / self._metres:.4g} {self._unit} below sea level")
        axes.ticklabel_format(useOffset=False, style="plain")

    def _draw_section(self, axes: Axes, field: Field, track: Floats | None) -> None:
        try:
            cut = field.grid if track is None else field.grid.section(track)
        except InputError:  # nothing was sampled along this line
            axes.clear()
            return
        self._paint(axes, field, cut.axes, cut.velocity, cut.covered)
        axes.set_ylabel(f"Depth ({self._unit})")
        axes.invert_yaxis()
        if track is not None and axes is self.section:
            axes.axhline(self.z / self._metres, color=INK, linewidth=0.6, linestyle="--")
            axes.set_title("A", loc="left")
            axes.set_title(f"Azimuth {self.azimuth:.0f}")
            axes.set_title("B", loc="right")

    def _paint(
        self, axes: Axes, field: Field, places: tuple[Floats, ...], values: Floats, covered: Flags
    ) -> None:
        axes.clear()
        axes.set_facecolor("0.85")
        across, down = (axis / self._metres for axis in places)
        shown, scale = np.where(covered, values, np.nan).T, Normalize(*field.limits)
        axes.pcolormesh(across, down, shown, cmap=field.colours, norm=scale, rasterized=True)


def plot_volume(volume: Volume, field: str | None = None, **view: Any) -> Figure:
    """What the viewer shows, without its controls."""
    figure = Figure(figsize=SIZE, dpi=110)
    VolumeViewer(figure, volume, field, controls=False, **view)
    return figure


def show_volume(volume: Volume, title: str, field: str | None = None, **view: Any) -> None:
    """Run the viewer until its window is closed."""
    from matplotlib import pyplot

    figure = pyplot.figure(f"Shotpoint: {title}", figsize=SIZE)
    try:
        if type(figure.canvas.manager) is FigureManagerBase:
            raise InputError("no window can be opened here; save a picture with --out view.png")
        viewer = VolumeViewer(figure, volume, field, **view)
        pyplot.show(block=True)
        del viewer  # the canvas holds its handlers only weakly, so it had to live until now
    finally:
        pyplot.close(figure)
