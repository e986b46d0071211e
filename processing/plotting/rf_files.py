"""The folders that the ``rf`` commands write: volumes, tables and their pictures."""

from collections.abc import Mapping, Sequence

import numpy as np

from processing.formats.output import result_folder
from processing.formats.projection import unproject
from processing.formats.tables import write_table
from processing.formats.text import AnyPath
from processing.plotting import teleseismic_maps
from processing.plotting.receiver_functions import plot_h_kappa, plot_station
from processing.plotting.volume_viewer import plot_volume
from processing.plotting.volumes import Volume
from processing.receiver_functions import Column, Image, ReceiverFunctions
from processing.receiver_functions.moho import MohoMaps
from processing.receiver_functions.sac_files import safe_name
from processing.receiver_functions.scattering import TradeOff
from processing.receiver_functions.thickness import HKappa

SCATTERING_FILES = (
    *(
        f"{name}.{kind}"
        for name in ("scattering", "migration", "checkerboard")
        for kind in ("nc", "png")
    ),
    "trade_off.csv",
    "trade_off.png",
)


def write_overview(
    folder: AnyPath,
    radial: ReceiverFunctions,
    transverse: ReceiverFunctions | None,
    depth: float,
    model: Column | None,
    force: bool = False,
) -> list[str]:
    """A picture of each station, and the two maps where the headers give the positions."""
    stations, others = radial.by_station(), transverse.by_station() if transverse else {}
    names = [
        *(f"{safe_name(name)}.png" for name in stations),
        "earthquakes.png",
        "piercing_points.png",
    ]
    placed = np.isfinite([r.station.latitude + r.back_azimuth for r in radial.rays])
    with result_folder(folder, names, force) as draft:
        for name, own in stations.items():
            plot_station(own, others.get(name)).savefig(draft / f"{safe_name(name)}.png")
        teleseismic_maps.plot_earthquakes(radial.rays).savefig(draft / names[-2])
        if placed.any():
            figure = teleseismic_maps.plot_piercing_points(radial.select(placed), depth, model)
            figure.savefig(draft / names[-1])
    return names if placed.any() else names[:-1]


def write_h_kappa(
    folder: AnyPath,
    results: Mapping[str, HKappa],
    stations: Mapping[str, ReceiverFunctions],
    force: bool = False,
) -> None:
    pictures = {name: f"{safe_name(name)}.hk.png" for name in results}
    rows = [{"station": name, **result.summary()} for name, result in results.items()]
    rows = [row | {"doubts": "; ".join(row["doubts"])} for row in rows]
    with result_folder(folder, ["hk.csv", *pictures.values()], force) as draft:
        write_table(draft / "hk.csv", {key: [row[key] for row in rows] for key in rows[0]})
        for name, result in results.items():
            plot_h_kappa(result, stations[name]).savefig(draft / pictures[name])


def write_images(
    folder: AnyPath,
    images: Mapping[str, Image],
    force: bool = False,
    curve: Sequence[TradeOff] = (),
    entries: Sequence[str] = (),
) -> None:
    """Each image as netCDF with a picture. ``entries`` names all that such a result may hold."""
    names = entries or [f"{name}.{kind}" for name in images for kind in ("nc", "png")]
    with result_folder(folder, names, force) as draft:
        for name, image in images.items():
            image.write(draft / f"{name}.nc")
            filled = np.flatnonzero(np.any(image.values.get("true_dvs", [[[0]]]), axis=(0, 1)))
            level = image.grid.z[filled[len(filled) // 4]] if len(filled) else None
            plot_volume(Volume.of(image.to_xarray()), z=level).savefig(draft / f"{name}.png")
        if curve:
            columns = zip(TradeOff._fields, zip(*curve, strict=True), strict=True)
            write_table(draft / "trade_off.csv", dict(columns))
            teleseismic_maps.plot_trade_off(curve).savefig(draft / "trade_off.png")


def write_moho(folder: AnyPath, maps: MohoMaps, force: bool = False) -> None:
    """``moho.csv`` has a row for each cell in which any image shows the Moho."""
    seen = np.isfinite(list(maps.depths.values())).any(axis=0)
    x, y = (axis[seen] for axis in np.meshgrid(maps.grid.x, maps.grid.y, indexing="ij"))
    longitude, latitude, _ = unproject(np.column_stack([x, y, 0 * x]), maps.grid.crs).T
    columns = {"x_m": x, "y_m": y, "latitude": latitude.round(4), "longitude": longitude.round(4)}
    columns |= {f"{name}_km": (depth[seen] / 1000).round(2) for name, depth in maps.depths.items()}
    with result_folder(folder, ["moho.csv", "moho.png"], force) as draft:
        write_table(draft / "moho.csv", columns)
        teleseismic_maps.plot_moho(maps.grid, maps.depths, maps.stations).savefig(
            draft / "moho.png"
        )
