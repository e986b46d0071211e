"""A picture for each step of a reflection flow."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.gather import Gather
from processing.plotting.models import VELOCITY_LABEL, draw_model
from processing.plotting.style import COLOURS, INK, MUTED, PICK, length_unit, literal, new_figure
from processing.reflection import exhibits
from processing.reflection.section import Section
from processing.traces.samples import finite_samples, ratio

_DISTANCE = "Distance along the track ({})"
_TIME = "Two-way time (s)"
_MOST_PIXELS = 3000


def album(folder: Path) -> exhibits.Watch:
    """A watcher of a flow that saves numbered pictures in a new ``folder``."""
    folder.mkdir()

    def save(step: str, exhibit: exhibits.Exhibit) -> None:
        number, name = len(list(folder.iterdir())) + 1, re.sub(r"\W+", "-", step.lower())
        plot_step(step, exhibit).savefig(folder / f"{number:02d}-{name}.png")

    return save


def plot_step(step: str, exhibit: exhibits.Exhibit) -> Figure:
    """What a flow shows its watcher, drawn."""
    figure = new_figure(11, 6)
    figure.suptitle(literal(step[:1].upper() + step[1:]), x=0.01, ha="left")
    _DRAWINGS[type(exhibit)](figure, exhibit)
    return figure


def draw_stack(axes: Axes, section: Section, clip: float | None = None) -> None:
    """Peaks are black and troughs red, in full at ``clip``."""
    metres, unit = length_unit(section.bins.distances[-1])
    draw_traces(axes, section.data, section.bins.distances / metres, section.times, clip)
    axes.set(xlabel=_DISTANCE.format(unit), ylabel=_TIME)


def loudness(data: Floats) -> float:
    """An amplitude that few of the samples pass."""
    sizes = np.abs(data[:: len(data) // 500 + 1])
    return float(np.quantile(sizes[sizes > 0], 0.995)) if sizes.any() else 1.0


def draw_traces(
    axes: Axes, data: Floats, x: Floats, times: Floats, clip: float | None = None
) -> None:
    clip = clip or loudness(data)
    shown = data[:: len(data) // _MOST_PIXELS + 1].T
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    early = (times[1] - times[0]) / 2
    extent = (x[0] - half, x[-1] + half, times[-1] + early, times[0] - early)
    axes.imshow(
        shown, "RdGy", vmin=-clip, vmax=clip, extent=extent, aspect="auto", interpolation="bilinear"
    )


def _section(figure: Figure, section: Section) -> None:
    draw_stack(figure.subplots(), section)


def _change(figure: Figure, change: exhibits.Change) -> None:
    """Each trace is scaled to its own peak, and the spectra to theirs."""
    *panels, spectra = figure.subplots(1, 3, width_ratios=[3, 3, 1.6])
    for axes, gather, name, colour in zip(
        panels, (change.before, change.after), ("before", "after"), (MUTED, PICK), strict=True
    ):
        data = _levelled(gather)
        draw_traces(axes, data, np.arange(len(gather)) + 1.0, gather.times, 0.7)
        axes.set(xlabel="Trace", ylabel="Time (s)", title=literal(f"Shot {gather.shot}, {name}"))
        power = np.mean(np.abs(np.fft.rfft(data)) ** 2, axis=0)
        decibels = 10 * np.log10(ratio(power, power.max(keepdims=True)) + 1e-12)
        spectra.plot(decibels, np.fft.rfftfreq(data.shape[1], gather.dt), colour, lw=1, label=name)
    spectra.set(xlim=(-50, 2), xlabel="Power (dB)", ylabel="Frequency (Hz)")
    spectra.legend(loc="upper right")


def _levelled(gather: Gather) -> Floats:
    data = finite_samples(gather) * gather.live[:, None]
    return ratio(data, np.abs(data).max(axis=1, keepdims=True))


def _coverage(figure: Figure, coverage: exhibits.Coverage) -> None:
    plan, fold = figure.subplots(2, height_ratios=[3, 1])
    bins = coverage.midpoints.bins
    metres, unit = length_unit(bins.distances[-1])
    shots, stations = np.split(coverage.places[:, :2] / metres, [coverage.shots])
    plan.plot(*coverage.middles[:, :2].T / metres, ".", color=COLOURS[4], ms=1.5, label="midpoints")
    plan.plot(*stations.T, ".", color=INK, ms=3, label="stations")
    plan.plot(*shots.T, "*", color=PICK, ms=6, label="shots")
    plan.plot(*bins.centres.T / metres, color=COLOURS[2], label="track")
    plan.plot(*bins.centres[0] / metres, "o", color=COLOURS[2], label="its start")
    plan.set(xlabel=f"East ({unit})", ylabel=f"North ({unit})")
    plan.set_aspect("equal", adjustable="datalim")
    plan.legend(ncols=5, loc="upper right")
    fold.fill_between(bins.distances / metres, coverage.midpoints.by_bin.sizes, color=MUTED, lw=0)
    fold.set(xlabel=_DISTANCE.format(unit), ylabel="Fold", ylim=(0, None))


def _corrections(figure: Figure, found: exhibits.Corrections) -> None:
    ground, times = figure.subplots(2, sharex=True)
    metres, unit = length_unit(float(np.ptp(found.along)))
    x, shots = found.along / metres, found.shots
    stations = shots + np.argsort(x[shots:])
    top = found.elevations[stations]
    ground.plot(x[stations], top, color=INK, lw=1)
    ground.set(ylabel="Elevation (m)")
    if layer := found.weathering:
        ground.fill_between(x[stations], top, top - layer.thickness[stations], color=COLOURS[1])
        ground.set_title(
            f"{layer.velocity:.0f} m/s over {layer.refractor.min():.0f} to "
            f"{layer.refractor.max():.0f} m/s; the median first break misses by "
            f"{1000 * np.median(np.abs(layer.residuals)):.1f} ms"
        )
    times.plot(x[stations], 1000 * found.statics[stations], color=COLOURS[0], lw=1)
    times.plot(x[:shots], 1000 * found.statics[:shots], "*", color=PICK)
    times.set(xlabel=_DISTANCE.format(unit), ylabel="Static (ms)")
    times.legend(["stations", "shots"])


def _scans(figure: Figure, scans: exhibits.Scans) -> None:
    found = scans.analysis
    count = len(found.panels)
    *panels, line = figure.subplots(1, count + 1, sharey=True, width_ratios=[1] * count + [2])
    trials, values = scans.convert(found.trials), scans.convert(found.picks[:, 2])
    for axes, panel in zip(panels, found.panels, strict=True):
        axes.pcolormesh(trials, found.times, panel.coherence.T, cmap="Greys", vmin=0)
        own = found.picks[:, 0] == panel.distance
        axes.plot(values[own], found.picks[own, 1], "+", color=PICK, ms=11, mew=1.5)
        axes.set(xlabel=scans.label, title=f"{panel.distance:.0f} m")
    panels[0].set(ylabel=_TIME, ylim=found.times[[-1, 0]])
    colours = {"cmap": "Spectral", "vmin": trials.min(), "vmax": trials.max(), "edgecolors": INK}
    dots = line.scatter(*found.picks[:, :2].T, s=150 * found.picks[:, 3], c=values, **colours)
    line.set(xlabel=_DISTANCE.format("m"), title="All picks, sized by coherence")
    figure.colorbar(dots, label=scans.label)


def _trial_stacks(figure: Figure, trials: exhibits.TrialStacks) -> None:
    panels = figure.subplots(1, len(trials.velocities), sharey=True)
    clip = loudness(np.vstack(list(trials.stacks)))
    for axes, velocity, stack in zip(panels, trials.velocities, trials.stacks, strict=True):
        draw_traces(axes, stack, trials.distances, trials.times, clip)
        axes.set(title=f"{velocity:.0f} m/s", xlabel="Distance (m)")
    panels[0].set(ylabel=_TIME)


def _overlay(figure: Figure, overlay: exhibits.Overlay) -> None:
    """Black peaks on the tomogram, down to twice its depth."""
    axes, section, z = figure.subplots(), overlay.section, overlay.model.z
    figure.colorbar(draw_model(axes, overlay.model), label=VELOCITY_LABEL)
    metres, unit = length_unit(section.bins.distances[-1])
    bottom = min(max(overlay.elevations[-1], z[0] - 2 * z[-1]), -z[-1])
    levels = np.linspace(bottom, overlay.elevations[0], 1000)
    image = np.array(
        [
            np.interp(-levels, -overlay.elevations, trace, right=0)
            for trace in section.data[:: len(section.data) // _MOST_PIXELS + 1]
        ]
    )
    ink = np.zeros((*image.T.shape, 4))
    ink[..., 3] = (image.T / loudness(image)).clip(0, 1)
    extent = tuple(np.array([0, section.bins.distances[-1], *levels[[0, -1]]]) / metres)
    axes.imshow(ink, extent=extent, origin="lower", aspect="auto", zorder=3)
    axes.set(xlabel=_DISTANCE.format(unit), ylim=(bottom / metres, -z[0] / metres))


_DRAWINGS: dict[type, Callable[..., None]] = {
    Section: _section,
    exhibits.Change: _change,
    exhibits.Coverage: _coverage,
    exhibits.Corrections: _corrections,
    exhibits.Scans: _scans,
    exhibits.TrialStacks: _trial_stacks,
    exhibits.Overlay: _overlay,
}
