"""Gravity and magnetic maps, and their spectra."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from processing.earth.maps import Map
from processing.errors import InputError
from processing.formats.output import result_folder
from processing.formats.tables import write_table
from processing.formats.text import AnyPath
from processing.plotting.style import COLOURS, INK, MUTED, length_unit, literal, new_figure
from processing.potential_fields.spectra import SourceDepth, Spectrum

_COLOURS = "RdYlBu_r"
_LEVELS = 128
_MOST_PIXELS = 2500


def plot_map(
    grid: Map, *, title: str = "", shade: Map | None = None, backdrop: Map | None = None
) -> Figure:
    """A map whose colours each cover the same area, darkened by a ``shade`` or a ``backdrop``."""
    east, north = grid.position(*np.meshgrid(*([-0.5, n - 0.5] for n in grid.values.shape)))
    metres, unit = length_unit(float(max(np.ptp(east), np.ptp(north))))
    figure = new_figure(9, float(np.clip(1 + 7 * np.ptp(north) / np.ptp(east), 3.5, 9)))
    axes = figure.subplots()
    shown = _thinned(grid)
    scale = ScalarMappable(_equal_areas(shown), colormaps[_COLOURS])
    colours = scale.to_rgba(np.ma.masked_invalid(shown.values))
    if shade is not None:
        colours[..., :3] *= 0.3 + 0.7 * _stretched(shade.at(*shown.nodes()))[..., np.newaxis]
    if backdrop is not None:
        if np.isnan(backdrop.at(*shown.nodes())).all():
            raise InputError("the backdrop misses the map; they need the same projection and area")
        behind = _thinned(backdrop)
        grey = colormaps["gray"](_stretched(behind.values))
        grey[behind.blank] = 0
        _draw(axes, behind, grey, metres)
        colours[..., 3] *= 0.55
    _draw(axes, shown, colours, metres)
    axes.set(
        xlim=(east.min() / metres, east.max() / metres),
        ylim=(north.min() / metres, north.max() / metres),
        xlabel=f"Easting ({unit})",
        ylabel=f"Northing ({unit})",
        title=literal(title),
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    ticks = getattr(scale.norm, "boundaries", None)
    figure.colorbar(
        scale,
        ax=axes,
        label=literal(grid.units),
        shrink=0.75,
        ticks=None if ticks is None else ticks[:: max(len(ticks) // 8, 1)],
        format="%.4g",
    ).minorticks_off()
    return figure


def _thinned(grid: Map) -> Map:
    step = min(-(-max(grid.values.shape) // _MOST_PIXELS), min(grid.values.shape) - 1)
    spacing = (step * grid.spacing[0], step * grid.spacing[1])
    return Map(grid.values[::step, ::step], grid.origin, spacing, grid.rotation)


def _equal_areas(grid: Map) -> Normalize:
    levels = np.unique(np.nanquantile(grid.values, np.linspace(0, 1, _LEVELS + 1)))
    return BoundaryNorm(levels, 256) if len(levels) > 2 else Normalize()


def _stretched(values: np.ndarray) -> np.ndarray:
    """From 0 to 1 over all but the extremes; blanks are 1."""
    low, high = np.nanpercentile(values, [1, 99])
    return np.nan_to_num(np.clip((values - low) / (high - low or np.nan), 0, 1), nan=1)


def _draw(axes: Axes, grid: Map, colours: np.ndarray, metres: float) -> None:
    place = Affine2D().scale(*grid.spacing).rotate_deg(grid.rotation).translate(*grid.origin)
    axes.imshow(
        colours, origin="lower", aspect="equal", transform=place.scale(1 / metres) + axes.transData
    )


def plot_spectrum(spectrum: Spectrum, depths: Sequence[SourceDepth], title: str = "") -> Figure:
    """The power in two dimensions, by wavenumber with its source depths, and by strike."""
    figure = new_figure(14, 4.6)
    figure.suptitle(literal(title))
    metres, unit = length_unit(2 * np.pi / spectrum.step)
    cycles = metres / (2 * np.pi)
    plane, radial = figure.add_subplot(1, 3, 1), figure.add_subplot(1, 3, 2)

    step = -(-max(spectrum.power.shape) // 800)
    east, north, power = (
        np.fft.fftshift(part)[::step, ::step]
        for part in (spectrum.waves.east, spectrum.waves.north, spectrum.power)
    )
    decibels = 10 * np.log10(np.maximum(power, 1e-2 * spectrum.noise + 1e-300))
    mesh = plane.pcolormesh(cycles * east, cycles * north, decibels, shading="gouraud")
    plane.set(aspect="equal", xlabel=f"East (cycles/{unit})", ylabel=f"North (cycles/{unit})")
    figure.colorbar(mesh, ax=plane, label="Power (dB)", shrink=0.8)

    radial.semilogy(cycles * spectrum.wavenumber, spectrum.radial, ".", color=INK, markersize=3)
    radial.axhline(spectrum.noise, color=MUTED, linestyle=":", label="noise")
    for source, colour in zip(depths, COLOURS, strict=False):
        k = np.array([source.lowest, source.highest])
        line = np.exp(source.intercept - 2 * source.depth * k)
        radial.plot(
            cycles * k,
            line,
            color=colour,
            label=f"{float(f'{source.depth / metres:.2g}'):g} {unit} deep",
        )
    radial.set(xlabel=f"Wavenumber (cycles/{unit})", ylabel="Power")
    radial.legend(frameon=False)

    strike, share = spectrum.angular()
    share = np.nan_to_num(share)  # A small map has no wave at some strikes.
    rose = figure.add_subplot(1, 3, 3, projection="polar", theta_offset=np.pi / 2)
    rose.bar(np.radians([*strike, *strike + 180]), np.tile(share, 2), np.pi / len(strike))
    rose.set(theta_direction=-1, title="Power by strike, over the mean")
    return figure


def write_spectrum(
    folder: AnyPath,
    spectrum: Spectrum,
    depths: Sequence[SourceDepth],
    title: str = "",
    force: bool = False,
) -> None:
    """Write ``radial.csv``, ``angular.csv`` and ``spectrum.png``, whole or not at all."""
    with result_folder(folder, ("radial.csv", "angular.csv", "spectrum.png"), force) as draft:
        cycles = 1e3 * spectrum.wavenumber / (2 * np.pi)
        write_table(draft / "radial.csv", {"cycles_km": cycles, "power": spectrum.radial})
        strike, share = spectrum.angular()
        write_table(draft / "angular.csv", {"strike_deg": strike, "relative_power": share})
        plot_spectrum(spectrum, depths, title).savefig(draft / "spectrum.png")
