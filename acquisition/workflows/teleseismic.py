"""From ``field/`` alone to receiver functions, two images of the crust, and maps of the Moho."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.merging.restoring import restore
from acquisition.run import FUNCTIONS, IMAGES
from acquisition.survey import on_globe
from processing import receiver_functions as rf
from processing.arrays import Floats
from processing.earth.column import birch_density
from processing.errors import caution
from processing.formats.tables import write_table
from processing.parallel import Progress
from processing.plotting.rf_files import write_images, write_moho

STATIONS = "stations.csv"
METHODS = ("ccp", "scattering")

_SETTINGS = rf.Settings(method="simultaneous", frame="psv", min_magnitude=0, reorient=True)
_MANTLE = (8040.0, 4470.0)
USUAL_CRUST = (40e3, 1.75)
"""The thickness and the Vp/Vs that are assumed if H-kappa resolves no station."""
MOHO_RANGE = 15e3
"""How far from the array's typical depth the Moho is sought."""


def image_crust(
    field: Path, notes: FieldNotes, crust_vp: Mapping[str, float], folder: Path, progress: Progress
) -> dict[str, Any]:
    """Write ``receiver_functions/`` and ``images/`` in ``folder``, by Zhang's (2005) flow.

    ``crust_vp`` is the crust's mean P velocity in m/s under those stations where refraction found
    it; the rest take what was known beforehand. The images' 1-D model has its median, and the
    thickness and Vp/Vs that H-kappa gives.
    """
    places = list(on_globe(notes.stations.values(), notes.crs).values())
    known = float(np.median([*crust_vp.values()] or [notes.crust_vp or 0]))
    speeds = {place.name: crust_vp.get(place.name, known) for place in places}
    computed = rf.compute(restore(field, notes), _SETTINGS, progress=progress)
    rf.write_computed(folder / FUNCTIONS, computed)
    functions, images = computed.radial, folder / IMAGES
    stacks = {
        name: rf.h_kappa(own, vp=speeds[name]) for name, own in functions.by_station().items()
    }
    resolved = [(stack.thickness, stack.kappa) for stack in stacks.values() if stack.resolved]
    thickness, kappa = np.median(resolved or [USUAL_CRUST], axis=0)
    depths = {}
    images.mkdir()
    if len(functions):
        if not resolved:
            caution(
                "H-kappa resolves the crust at no station, so the images assume "
                f"{thickness / 1000:g} km and a Vp/Vs of {kappa:g}, and their Moho may be false; "
                f"see {IMAGES}/{STATIONS}"
            )
        vp, vs = np.transpose([(known, known / kappa), _MANTLE])
        model = rf.Column(np.array([0, thickness]), vp, vs, birch_density(vp))
        maps = _image(functions, model, places, images, progress)
        depths = maps.under(places)
    _write_stations(images / STATIONS, places, speeds, computed, stacks, depths)
    return {
        "records": int(functions.counts.sum()),
        "rejected": len(computed.rejections),
        "receiver_functions": len(functions),
        "resolved_stations": len(resolved),
    }


def _image(
    functions: rf.ReceiverFunctions,
    model: rf.Column,
    places: Sequence[rf.Station],
    folder: Path,
    progress: Progress,
) -> rf.MohoMaps:
    fine, coarse = (rf.Grid.under(places, layer=m, max_depth=90e3) for m in (1e3, 2.5e3))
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
    places: Sequence[rf.Station],
    speeds: Mapping[str, float],
    computed: rf.Computed,
    stacks: dict[str, rf.HKappa],
    depths: dict[str, Floats],
) -> None:
    """A row for each station. Depths are below sea level, and blank where they are not known."""
    rows, functions = [], computed.radial
    for index, station in enumerate(places):
        stack, sensor = stacks.get(station.name), computed.sensors.get(station.name)
        doubts = "; ".join(stack.doubts) if stack else "no receiver functions"
        stack = None if doubts else stack
        rows.append(
            {
                "name": station.name,
                "records": functions.counts[functions.stations == station.name].sum(),
                "misorientation_deg": sensor and round(sensor.misorientation, 1),
                "vp_km_s": round(speeds[station.name] / 1000, 3),
                "kappa": stack and round(stack.kappa, 3),
                "h_kappa_km": stack and round((stack.thickness - station.elevation) / 1000, 2),
                **{f"{name}_km": round(depth[index] / 1000, 2) for name, depth in depths.items()},
                "h_kappa_doubts": doubts,
            }
        )
    write_table(path, {key: [row[key] for row in rows] for key in rows[0]})
