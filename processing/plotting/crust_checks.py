"""A seismic model's gravity, heat and strength: their pictures, and the folders that hold them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.constants import zero_Celsius

from processing.arrays import Floats
from processing.formats.json_files import write_json
from processing.formats.output import result_folder
from processing.formats.tables import write_table
from processing.formats.text import AnyPath
from processing.formats.xyz import MGAL
from processing.lithosphere.creep import MEGAPASCAL
from processing.lithosphere.heat import Geotherm
from processing.lithosphere.strata_files import write_strata
from processing.lithosphere.strength import Envelope
from processing.plotting.style import (
    COLOURS,
    INK,
    MUTED,
    PICK,
    PREDICTED,
    length_unit,
    literal,
    new_figure,
)
from processing.potential_fields.densities import DensitySection
from processing.potential_fields.gravity_fit import GravityFit

SUMMARY_VERSION = 1

_GRAVITY_FILES = ("gravity.csv", "blocks.csv", "gravity.png")
_COLUMN_FILES = ("column.csv", "depths.csv", "column.png")
_SUMMARY = "summary.json"


def plot_gravity(fit: GravityFit) -> Figure:
    """The profile, over the section's densities and whatever change the fit made to them."""
    panels = 2 if fit.change is None else 3
    figure = new_figure(10, 2.7 * panels)
    profile, *below = figure.subplots(panels, sharex=True)
    metres, unit = length_unit(float(np.ptp(fit.section.span)))
    x = fit.x / metres
    if fit.observed is not None:
        observed = fit.observed.gravity / MGAL
        profile.plot(x, observed, ".", color=INK, markersize=4, label="observed")
    profile.plot(x, fit.predicted / MGAL, color=PREDICTED, label="from the density law")
    if fit.fitted is not None:
        profile.plot(x, fit.fitted / MGAL, color=PICK, label="with fitted blocks")
    profile.set(ylabel="Anomaly (mGal)", xlim=np.divide(fit.section.span, metres))
    profile.legend(frameon=False)
    density = fit.section.density + fit.cell_change
    _draw_cells(below[0], fit.section, density, "Density (kg/m³)", cmap="YlOrBr")
    if fit.change is not None:
        colours = {"cmap": "RdBu_r", "vmin": -fit.scatter, "vmax": fit.scatter}
        _draw_cells(below[1], fit.section, fit.cell_change, "Change (kg/m³)", **colours)
    below[-1].set_xlabel(f"Distance ({unit})")
    return figure


def _draw_cells(
    axes: Axes, section: DensitySection, values: Floats, label: str, **colours: Any
) -> None:
    metres, unit = length_unit(float(np.ptp(section.span)))
    x = np.broadcast_to(np.clip(section.x, *section.span), section.depth.shape)
    mesh = axes.pcolormesh(x / metres, -section.depth / metres, values, **colours)
    axes.set_ylabel(f"Elevation ({unit})")
    axes.figure.colorbar(mesh, ax=axes, label=label, aspect=10, pad=0.01)


def plot_column(geotherm: Geotherm, envelope: Envelope | None = None) -> Figure:
    """Temperature against depth, beside the strength envelope if there is one."""
    panels = 2 if envelope else 1
    figure = new_figure(1 + 4.5 * panels, 6)
    heat, *others = figure.subplots(1, panels, sharey=True, squeeze=False)[0]
    depth = np.linspace(0, geotherm.depth[-1], 400)
    heat.plot(geotherm.temperature(depth) - zero_Celsius, depth / 1e3, color=PICK)
    flows = f"{1e3 * geotherm.surface_flow:.0f} mW/m², {1e3 * geotherm.mantle_flow:.0f} from below"
    heat.set(xlabel="Temperature (°C)", ylabel="Depth (km)", ylim=(depth[-1] / 1e3, 0), title=flows)
    heat.set_xlim(right=1.25 * heat.get_xlim()[1])  # Room for the layers' names.
    for axes in (heat, *others):
        for boundary in geotherm.depth[1:-1]:
            axes.axhline(boundary / 1e3, color=MUTED, linewidth=0.5)
    _name_layers(heat, geotherm, [stratum.name for stratum in geotherm.strata])
    if envelope:
        _draw_envelope(others[0], envelope)
    return figure


def _draw_envelope(axes: Axes, envelope: Envelope) -> None:
    km, strength = envelope.depth / 1e3, envelope.strength / MEGAPASCAL
    axes.fill_betweenx(km, strength, color=COLOURS[4], alpha=0.35, linewidth=0)
    axes.plot(strength, km, color=PREDICTED)
    for zone in envelope.weak_zones:
        axes.axhspan(zone.top / 1e3, zone.base / 1e3, color=COLOURS[1], alpha=0.15, linewidth=0)
    axes.set(xlabel="Shear strength (MPa)", xlim=(0, 1.5 * strength.max()))
    axes.set_title("Strength, with weak zones in orange")
    geotherm = envelope.geotherm
    _name_layers(axes, geotherm, [stratum.creep.name for stratum in geotherm.strata])


def _name_layers(axes: Axes, geotherm: Geotherm, names: list[str]) -> None:
    for name, top, base in zip(names, geotherm.depth, geotherm.depth[1:], strict=False):
        if base - top > 0.03 * geotherm.depth[-1]:
            place = (0.98, (top + base) / 2e3)
            style: dict[str, Any] = {"ha": "right", "va": "center", "color": MUTED, "fontsize": 9}
            axes.text(*place, literal(name), transform=axes.get_yaxis_transform(), **style)


def write_checks(
    folder: AnyPath,
    summary: Mapping[str, Any],
    *,
    gravity: GravityFit | None = None,
    column: Geotherm | Envelope | None = None,
    force: bool = False,
) -> None:
    """Write the tables and pictures of whichever results are given, whole or not at all."""
    entries = (*_GRAVITY_FILES, *_COLUMN_FILES, _SUMMARY)
    with result_folder(folder, entries, force) as draft:
        if gravity:
            _write_gravity(gravity, *(draft / name for name in _GRAVITY_FILES))
        if column:
            _write_column(column, *(draft / name for name in _COLUMN_FILES))
        write_json(draft / _SUMMARY, {"version": SUMMARY_VERSION, **summary})


def _write_gravity(fit: GravityFit, profile: Path, blocks: Path, picture: Path) -> None:
    curves = {
        "gravity_mgal": fit.predicted if fit.observed is None else fit.observed.gravity,
        "predicted_mgal": None if fit.observed is None else fit.predicted,
        "fitted_mgal": fit.fitted,
    }
    known = {name: (curve / MGAL).round(4) for name, curve in curves.items() if curve is not None}
    write_table(profile, {"x_m": fit.x, **known})
    section = fit.section
    area = section.block_sums(section.area)
    cells = {
        "x_m": (section.x[:-1] + section.x[1:]) / 2,
        "depth_m": section.middle_depth,
        "law_kg_m3": section.density,
        "change_kg_m3": fit.cell_change,
    }
    means = {
        name: (section.block_sums(section.area * values)[area > 0] / area[area > 0]).round(1)
        for name, values in cells.items()
    }
    write_table(blocks, means)
    plot_gravity(fit).savefig(picture)


def _write_column(column: Geotherm | Envelope, layers: Path, depths: Path, picture: Path) -> None:
    envelope = column if isinstance(column, Envelope) else None
    geotherm = column.geotherm if isinstance(column, Envelope) else column
    write_strata(layers, geotherm.strata)
    depth = envelope.depth if envelope else np.linspace(0, geotherm.depth[-1], 501)
    table = {
        "depth_km": depth / 1e3,
        "temperature_c": geotherm.temperature(depth) - zero_Celsius,
        "heat_flow_mw_m2": 1e3 * geotherm.heat_flow(depth),
    }
    if envelope:
        table["strength_mpa"] = envelope.strength / MEGAPASCAL
    write_table(depths, {name: values.round(4) for name, values in table.items()})
    plot_column(geotherm, envelope).savefig(picture)
