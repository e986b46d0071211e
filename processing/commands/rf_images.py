"""``rf ccp``, ``rf scatter``, ``rf moho`` and ``rf view``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from processing.commands import rf_options as shared
from processing.commands.rf_options import (
    Folder,
    Functions,
    Model,
    Onset,
    Pair,
    SlownessHeader,
    StatedComponent,
    option,
)
from processing.commands.shell import ForceOption, JsonOption, finish, progress_bars

if TYPE_CHECKING:
    from processing.receiver_functions import Grid, ReceiverFunctions

Cell = Annotated[float, option("The width of a cell.")]
Layer = Annotated[float, option("The thickness of a cell.")]
Depth = Annotated[float, option("The depth of the grid.")]
Smoothing = Annotated[float, option("Across a horizontal Gaussian, at half its height; 0 is none.")]


def ccp(
    files: Functions,
    out: Folder,
    model: Model = None,
    cell_km: Cell = 15,
    layer_km: Layer = 1,
    max_depth_km: Depth = 120,
    smoothing_km: Smoothing = 30,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    component: StatedComponent = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Stack by common conversion point into a volume, with its fold."""
    from processing.plotting.rf_files import write_images
    from processing.receiver_functions import stack_ccp

    rules = shared.conventions(onset, slowness_header, component=component)
    functions = shared.read(files, rules)
    grid = _grid(functions, cell_km, layer_km, max_depth_km)
    image = stack_ccp(
        functions, model=shared.column(model), grid=grid, smoothing=1000 * smoothing_km
    )
    write_images(out, {"ccp": image}, force)
    fold = image.values["fold"].max()
    result = {"traces": len(functions), "shape": grid.shape, "greatest_fold": fold, "out": out}
    text = f"Stacked {len(functions)} traces into {out / 'ccp.nc'}; the fold reaches {fold:.0f}."
    finish(result, text, as_json)


def scatter(
    files: Functions,
    out: Folder,
    model: Model = None,
    cell_km: Cell = 15,
    layer_km: Layer = 2.5,
    max_depth_km: Depth = 90,
    smoothing_km: Smoothing = 45,
    damping: Annotated[float, option("A share of the largest singular value.")] = 0.1,
    iterations: Annotated[int, option("Of LSQR, at most.")] = 30,
    subset_count: Annotated[int, option("Invert so many random subsets, and average them.")] = 1,
    gauss: Annotated[float, option("Low-pass the traces to this a.")] = 1.0,
    lags_s: Annotated[Pair, option("The times after P to fit.")] = (2, 40),
    aperture_km: Annotated[float | None, option("How far from a station scatterers count.")] = None,
    trade_off: Annotated[bool, option("Also try other dampings.", "--trade-off")] = False,
    checkerboard_km: Annotated[float | None, option("Also invert squares this wide.")] = None,
    seed: Annotated[int, option("Of the subsets.")] = 0,
    onset: Onset = None,
    slowness_header: SlownessHeader = None,
    component: StatedComponent = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Migrate, and invert for changes in Vp, Vs and density by Born scattering."""
    from processing.formats.output import claim_folder
    from processing.plotting.rf_files import SCATTERING_FILES, write_images
    from processing.receiver_functions import Scattering, ScatteringSettings

    aperture = None if aperture_km is None else 1000 * aperture_km
    settings = ScatteringSettings(
        gauss=gauss,
        lags=lags_s,
        smoothing=1000 * smoothing_km,
        damping=damping,
        iterations=iterations,
        subsets=subset_count,
        aperture=aperture,
        seed=seed,
    )
    claim_folder(out, SCATTERING_FILES, force)
    rules = shared.conventions(onset, slowness_header, component=component)
    functions = shared.read(files, rules)
    grid = _grid(functions, cell_km, layer_km, max_depth_km)
    with progress_bars() as progress:
        problem = Scattering(
            functions, model=shared.column(model), grid=grid, settings=settings, progress=progress
        )
        images = {"migration": problem.migrate()}
        if checkerboard_km is not None:
            images["checkerboard"] = problem.checkerboard(square=1000 * checkerboard_km)
        images["scattering"] = problem.invert()
        curve = problem.trade_off() if trade_off else []
    write_images(out, images, force, curve, SCATTERING_FILES)
    misfit = images["scattering"].notes["misfit_share"]
    unknowns = 3 * images["scattering"].values["dvs"].size
    result: dict[str, Any] = {"traces": len(functions), "shape": grid.shape, "unknowns": unknowns}
    result |= {
        "misfit_share": misfit,
        "trade_off": [point._asdict() for point in curve],
        "out": out,
    }
    text = (
        f"{unknowns:,} unknowns explain {1 - misfit**2:.0%} of the energy of {len(functions)} "
        f"traces. The image is {out / 'scattering.nc'}."
    )
    finish(result, text, as_json)


def moho(
    images: Annotated[list[Path], typer.Argument(metavar="NC...", help="ccp.nc, scattering.nc.")],
    out: Folder,
    between_km: Annotated[Pair, option("The depths to search.")] = (20, 70),
    min_fold: Annotated[float, option("Leave cells with less fold blank.", min=0, max=1e9)] = 1,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Map the Moho in each image, and their average."""
    import numpy as np

    from processing.plotting.rf_files import write_moho
    from processing.receiver_functions import Image, map_moho

    read = [Image.read(path) for path in images]
    maps = map_moho(read, between=shared.metres(between_km), min_fold=min_fold)
    write_moho(out, maps, force)
    seen = {name: depth[np.isfinite(depth)] / 1000 for name, depth in maps.depths.items()}
    ranges = {name: np.percentile(km, [5, 50, 95]) for name, km in seen.items() if len(km)}
    lines = [
        f"{name}: {at[1]:.1f} km; 90% lies from {at[0]:.1f} to {at[2]:.1f}"
        for name, at in ranges.items()
    ]
    result = {"median_km": {name: at[1] for name, at in ranges.items()}, "out": out}
    finish(
        result,
        "\n".join([*(lines or ["No cell shows a Moho."]), f"The maps are in {out}"]),
        as_json,
    )


def view(
    file: Annotated[Path, typer.Argument(metavar="NC", help="An image, or a tomography model.nc.")],
    field: Annotated[str | None, option("What to show first, such as dvp.")] = None,
    through_km: Annotated[Pair | None, option("East and north of a point on the section.")] = None,
    azimuth_deg: Annotated[float, option("The section's direction, from north.")] = 90,
    depth_km: Annotated[float | None, option("The slice's depth below sea level.")] = None,
    out: Annotated[Path | None, option("Save a picture, and open no window.")] = None,
    force: ForceOption = False,
    as_json: JsonOption = False,
) -> None:
    """Explore any gridded volume: depth slices, sections at any angle, and fold."""
    from processing.plotting.pictures import write_picture
    from processing.plotting.volume_viewer import plot_volume, show_volume
    from processing.plotting.volumes import Volume

    volume = Volume.read(file)
    start = {
        "through": through_km and shared.metres(through_km),
        "azimuth": azimuth_deg,
        "z": None if depth_km is None else 1000 * depth_km,
    }
    if out is None:
        show_volume(volume, file.name, field, **start)
    else:
        write_picture(out, plot_volume(volume, field, **start), force)
    finish(
        {"fields": list(volume.fields), "out": out}, f"Wrote {out}" if out else "Closed.", as_json
    )


def _grid(
    functions: "ReceiverFunctions", cell_km: float, layer_km: float, depth_km: float
) -> "Grid":
    from processing.receiver_functions import Grid

    stations = [ray.station for ray in functions.rays]
    return Grid.under(stations, cell=1e3 * cell_km, layer=1e3 * layer_km, max_depth=1e3 * depth_km)
