"""A folder of receiver functions, with the tables that say how they came about."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from processing.errors import require
from processing.formats.inputs import peeking
from processing.formats.output import holds_result, result_folder
from processing.formats.tables import read_table, write_table
from processing.formats.text import AnyPath
from processing.formats.utc import utc_text
from processing.receiver_functions.computing import Computed
from processing.receiver_functions.functions import ReceiverFunctions
from processing.receiver_functions.recordings import Rejection
from processing.receiver_functions.sac_files import Component, file_stems, write_function

INDEX = "receiver_functions.csv"
REJECTED = "rejected.csv"


def write_functions(
    folder: AnyPath,
    radial: ReceiverFunctions,
    transverse: ReceiverFunctions | None = None,
    *,
    force: bool = False,
) -> list[str]:
    """Write ``*.R.sac`` and ``*.T.sac`` with an index, and return their names.

    With ``force`` the files of an earlier index go too, so that old and new are never mixed.
    """
    return _write(folder, radial, transverse, force, {}, None)


def write_computed(folder: AnyPath, computed: Computed, *, force: bool = False) -> list[str]:
    """As ``write_functions``, with each trace's quality, and a table of what was left out."""
    quality = {"fit_percent": (100 * computed.fit).round(1), "snr": computed.snr.round(1)}
    return _write(folder, computed.radial, computed.transverse, force, quality, computed.rejections)


def _write(
    folder: AnyPath,
    radial: ReceiverFunctions,
    transverse: ReceiverFunctions | None,
    force: bool,
    columns: Mapping[str, Any],
    rejections: Sequence[Rejection] | None,
) -> list[str]:
    stems = file_stems(radial)
    components: dict[Component, ReceiverFunctions] = {"R": radial}
    if transverse is not None:
        require(
            transverse.counts.tolist() == radial.counts.tolist(),
            "some radial traces have no transverse one; give the radial ones alone",
        )
        components["T"] = transverse
    files = {
        f"{stem}.{component}.sac": (functions, row, component)
        for component, functions in components.items()
        for row, stem in enumerate(stems)
        if component == "R" or functions.data[row].any()
    }
    entries = list(dict.fromkeys([INDEX, REJECTED, *files, *_listed(Path(folder) / INDEX)]))
    with result_folder(folder, entries, force) as draft:
        for name, trace in files.items():
            write_function(draft / name, *trace)
        write_table(draft / INDEX, {"name": stems, **_index(radial), **columns})
        if rejections is not None:
            names = "station", "record", "reason"
            write_table(draft / REJECTED, {n: [getattr(r, n) for r in rejections] for n in names})
    return list(files)


def summarise(computed: Computed) -> dict[str, Any]:
    """Counts, the definitions that were used, and each station's sensor."""
    return {
        "receiver_functions": len(computed.radial),
        "records": int(computed.radial.counts.sum()),
        "rejected": len(computed.rejections),
        "reasons": dict(Counter(r.reason.partition(":")[0] for r in computed.rejections)),
        "method": computed.settings.method,
        "frame": computed.settings.frame,
        "gauss": computed.settings.gauss,
        "low_pass": "exp(-w^2 / (4 gauss^2))",
        "normalisation": "the vertical deconvolved from itself peaks at 1",
        "stations": [
            {
                "station": name,
                "earthquakes": sensor.earthquakes,
                "misorientation_deg": sensor.misorientation,
                "misorientation_error_deg": sensor.error,
                "reoriented": sensor.turned and computed.settings.reorient,
                "surface_vs_km_s": sensor.surface_vs / 1000,
            }
            for name, sensor in computed.sensors.items()
        ],
    }


def _index(functions: ReceiverFunctions) -> dict[str, Any]:
    origins = [ray.earthquake.time for ray in functions.rays]
    return {
        "station": functions.stations,
        "origin_time": [None if time is None else utc_text(time) for time in origins],
        "earthquakes": functions.counts,
        "distance_deg": np.round([ray.distance for ray in functions.rays], 2),
        "back_azimuth_deg": np.round(functions.back_azimuth, 2),
        "slowness_s_km": np.round(1000 * functions.slowness, 5),
    }


def _listed(index: Path) -> list[str]:
    if not holds_result(index.parent, index.name):
        return []
    with peeking():
        stems = read_table(index, ["name"], quiet=True).text("name", "")
    return [f"{Path(stem).name}.{component}.sac" for stem in stems for component in "RT"]
