"""The pictures of an array's report that need the truth."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from acquisition.plan.resolved import Plan
from acquisition.run import IMAGES
from acquisition.scoring.teleseismic import ArrayScores
from acquisition.scoring.two_mohos import TwoMohos
from acquisition.workflows.teleseismic import METHODS
from firmware_sim import Profile
from processing.arrays import Floats
from processing.formats.projection import reproject
from processing.plotting.receiver_functions import draw_functions
from processing.plotting.style import COLOURS, INK, MUTED, literal, new_figure
from processing.plotting.teleseismic_maps import plot_moho
from processing.plotting.volume_viewer import SIZE, VolumeViewer
from processing.plotting.volumes import Volume
from processing.receiver_functions import Image, ReceiverFunctions, map_moho
from processing.synthetics import peterson_level
from processing.synthetics.teleseism import Rupture

_EXAMPLE = Rupture(6.5, 30e3, 0), 60.0
_P_SECONDS = 20.0


def read_images(scores: ArrayScores) -> dict[str, Image]:
    paths = {name: scores.folder / IMAGES / f"{name}.nc" for name in METHODS}
    return {name: Image.read(path) for name, path in paths.items() if path.exists()}


def plot_maps(plan: Plan, images: Mapping[str, Image]) -> Figure:
    """The true Moho, and then each image's and their average."""
    maps = map_moho([*images.values()], between=tuple(images["ccp"].notes["moho_between"]))
    centres = np.stack(np.meshgrid(maps.grid.x, maps.grid.y, indexing="ij"), axis=-1)
    truth = _true_moho(plan, centres.reshape(-1, 2), maps.grid.crs).reshape(centres.shape[:2])
    return plot_moho(maps.grid, {"truth": truth, **maps.depths}, maps.stations)


def plot_image(scores: ArrayScores, image: Image) -> Figure:
    """A slice at the Moho's usual depth, and a section across its relief, with the truth."""
    volume = Volume.of(image.to_xarray())
    places = reproject(scores.positions, scores.plan.crs, image.grid.crs)
    # From the thickest crust to the thinnest, or eastward if those are at one place.
    thick, thin = places[scores.truth.argmax()], places[scores.truth.argmin()]
    azimuth = np.degrees(np.arctan2(*(thin - thick))) % 180 if (thin != thick).any() else 90.0
    level = float(np.clip(np.median(scores.truth).round(-3), *image.grid.z[[0, -1]]))
    viewer = VolumeViewer(
        new_figure(*SIZE), volume, through=tuple(thin), azimuth=azimuth, z=level, controls=False
    )
    start, end = volume.track(thin, azimuth)
    track = np.linspace(start, end, 200)
    distance = np.hypot(*(track - track[0]).T)
    moho = _true_moho(scores.plan, track, image.grid.crs)
    viewer.section.plot(distance / 1000, moho / 1000, color=INK, label="True Moho", scaley=False)
    viewer.section.legend(loc="lower right")
    return viewer.figure


def _true_moho(plan: Plan, points: Floats, crs: str) -> Floats:
    return plan.earth.moho(reproject(points, crs, plan.crs))


def plot_two_mohos(both: TwoMohos, scores: ArrayScores) -> Figure:
    """Each method's Moho along each line, and Vp/Vs beneath."""
    plan = scores.plan
    lines = [name for name in plan.lines if any(s.line == name for s in plan.stations)]
    figure = new_figure(10, 5 * len(lines))
    panels = figure.subplots(2 * len(lines), height_ratios=[2, 1] * len(lines))
    for name, depth, ratio in zip(lines, panels[::2], panels[1::2], strict=True):
        along = plan.lines[name].along(scores.positions) / 1000
        rows = [row for row in np.argsort(along) if plan.stations[row].line == name]
        x = along[rows]
        depth.plot(x, both.true[rows] / 1000, color=INK, lw=1, label="Truth")
        depth.plot(x, both.refraction[rows] / 1000, "o", color=COLOURS[0], ms=4, label="Shots")
        found = both.receiver_functions[rows] / 1000
        depth.plot(x, found, "v", color=COLOURS[1], ms=4, label="Earthquakes (CCP)")
        depth.set(ylabel="Moho below sea level (km)", xticklabels=[], xlim=x[[0, -1]] + [-1, 1])
        depth.invert_yaxis()
        depth.legend()
        ratio.plot(x, both.true_vp_vs[rows], color=INK, lw=1)
        ratio.plot(x, both.vp_vs[rows], "v", color=COLOURS[1], ms=4)
        ratio.set(ylabel="Crustal Vp/Vs", ylim=(1.6, 2.0), xlim=depth.get_xlim())
        ratio.set_xlabel(literal(f"Distance along line {name} (km)"))
    return figure


def plot_stations(scores: ArrayScores) -> Figure:
    """Each estimate of the Moho, station by station from the thinnest crust to the thickest."""
    figure, order = new_figure(10, 4), np.argsort(scores.truth)
    axes = figure.subplots()
    axes.plot(scores.truth[order] / 1000, "_", color=INK, markersize=16, label="Truth")
    looks = {"ccp": ("CCP", "v"), "scattering": ("Scattering", "s"), "h_kappa": ("H-kappa", "x")}
    for colour, (estimate, (label, marker)) in zip(COLOURS, looks.items(), strict=False):
        axes.plot(scores.depths(estimate)[order] / 1000, marker, color=colour, label=label)
    names = [literal(scores.plan.stations[index].name) for index in order]
    step = len(names) // 60 + 1
    axes.set_xticks(range(0, len(names), step), names[::step], rotation=90, fontsize=8)
    axes.set_ylabel("Moho below sea level (km)")
    axes.invert_yaxis()
    axes.legend()
    return figure


def plot_cost(
    profile: Profile, background: float, stations: Mapping[str, ReceiverFunctions]
) -> Figure:
    """Where a unit's own noise covers a P wave, and one station's traces from each instrument."""
    figure = new_figure(4.4 * (1 + len(stations)), 5)
    spectra, *panels = figure.subplots(1, 1 + len(stations), squeeze=False)[0]
    hertz = np.geomspace(0.02, 4, 300)
    rupture, distance = _EXAMPLE
    wave = 2 * np.abs(rupture.velocity(hertz, distance)) * np.sqrt(2 / _P_SECONDS)
    ground = 10 ** (peterson_level(hertz, background) / 20) / (2 * np.pi * hertz)
    spectra.loglog(
        hertz, 1e9 * wave, color=INK, label=f"P, M {rupture.magnitude:g} at {distance:g} degrees"
    )
    spectra.loglog(hertz, 1e9 * ground, color=MUTED, linestyle="--", label="Ground noise")
    counts = np.sqrt(
        (profile.noise_counts(profile.sample_rate) ** 2 + 1 / 12) * 2 / float(profile.sample_rate)
    )
    for colour, component in zip(COLOURS, "ZN", strict=False):
        label = f"Recorder's noise, {profile.channel(component).frequency_hz:g} Hz sensor"
        own = counts / np.abs(profile.response(component).at(hertz))
        spectra.loglog(hertz, 1e9 * own, color=colour, label=label)
    spectra.set(xlabel="Frequency (Hz)", ylabel="nm/s per root Hz", ylim=(0.05, 1e5))
    spectra.legend(fontsize=8, loc="lower left")
    for axes, (instrument, functions) in zip(panels, stations.items(), strict=True):
        draw_functions(axes, functions, "back_azimuth")
        axes.set_title(literal(f"{functions.stations[0]}, {instrument}"))
    return figure
