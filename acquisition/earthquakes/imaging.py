"""From ``field/`` alone to receiver functions, two images of the crust, and maps of the Moho."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.earthquakes.field import Field, read_field
from acquisition.earthquakes.restoring import restore
from acquisition.run import FIELD, FUNCTIONS, IMAGES, PROCESSED, SCORED
from processing import receiver_functions as rf
from processing.arrays import Floats
from processing.earth.column import birch_density
from processing.formats.output import result_folder
from processing.formats.tables import write_table
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
from processing.plotting.rf_files import write_images, write_moho

STATIONS = "stations.csv"
METHODS = ("ccp", "scattering")

_SETTINGS = rf.Settings(method="simultaneous", frame="psv", min_magnitude=0, reorient=True)
_MANTLE = (8040.0, 4470.0)
_USUAL_CRUST = (40e3, 1.75)
MOHO_RANGE = 15e3
"""How far from the array's typical depth the Moho is sought."""


def process(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Write ``receiver_functions/`` and ``images/`` beside ``field/``, and say what came of it."""
    field = read_field(Path(run) / FIELD)
    with result_folder(run, PROCESSED + SCORED, force) as draft:
        return write_results(field, draft, progress)


def write_results(field: Field, folder: Path, progress: Progress) -> dict[str, Any]:
    """Zhang's (2005) flow. Its 1-D model has the known Vp, and the rest comes from H-kappa."""
    computed = rf.compute(restore(field), _SETTINGS, progress=progress)
    rf.write_computed(folder / FUNCTIONS, computed)
    functions, images = computed.radial, folder / IMAGES
    stacks = {
        name: rf.h_kappa(own, vp=field.crust_vp) for name, own in functions.by_station().items()
    }
    resolved = [(stack.thickness, stack.kappa) for stack in stacks.values() if stack.resolved]
    thickness, kappa = np.median(resolved or [_USUAL_CRUST], axis=0)
    depths = {}
    images.mkdir()
    if len(functions):
        vp, vs = np.transpose([(field.crust_vp, field.crust_vp / kappa), _MANTLE])
        model = rf.Column(np.array([0, thickness]), vp, vs, birch_density(vp))
        maps = _image(functions, model, field, images, progress)
        depths = maps.under(field.stations)
    _write_stations(images / STATIONS, field, computed, stacks, depths)
    return {
        "records": int(functions.counts.sum()),
        "rejected": len(computed.rejections),
        "receiver_functions": len(functions),
        "resolved_stations": len(resolved),
    }


def _image(
    functions: rf.ReceiverFunctions,
    model: rf.Column,
    field: Field,
    folder: Path,
    progress: Progress,
) -> rf.MohoMaps:
    fine, coarse = (rf.Grid.under(field.stations, layer=m, max_depth=90e3) for m in (1e3, 2.5e3))
    images = {
        "ccp": rf.stack_ccp(functions, model=model, grid=fine),
        "scattering": rf.Scattering(
            functions, model=model, grid=coarse, progress=progress
        ).invert(),
    }
    between = model.top[1] - MOHO_RANGE, model.top[1] + MOHO_RANGE
    images["ccp"] = replace(images["ccp"], notes={**images["ccp"].notes, "moho_between": between})
    write_images(folder, images)
    maps = rf.map_moho([*images.values()], between=between)
    write_moho(folder, maps)
    return maps


def _write_stations(
    path: Path,
    field: Field,
    computed: rf.Computed,
    stacks: dict[str, rf.HKappa],
    depths: dict[str, Floats],
) -> None:
    """A row for each station. Depths are below sea level, and blank where they are not known."""
    rows, functions = [], computed.radial
    for index, station in enumerate(field.stations):
        stack, sensor = stacks.get(station.name), computed.sensors.get(station.name)
        doubts = "; ".join(stack.doubts) if stack else "no receiver functions"
        stack = None if doubts else stack
        rows.append(
            {
                "name": station.name,
                "records": functions.counts[functions.stations == station.name].sum(),
                "misorientation_deg": sensor and round(sensor.misorientation, 1),
                "kappa": stack and round(stack.kappa, 3),
                "h_kappa_km": stack and round((stack.thickness - station.elevation) / 1000, 2),
                **{f"{name}_km": round(depth[index] / 1000, 2) for name, depth in depths.items()},
                "h_kappa_doubts": doubts,
            }
        )
    write_table(path, {key: [row[key] for row in rows] for key in rows[0]})
