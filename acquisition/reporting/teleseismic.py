"""The report's chapter on earthquakes."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.reading import read_field
from acquisition.motion.plane_waves import crossed_by
from acquisition.plan.fleet import BROADBAND
from acquisition.plan.resolved import Plan
from acquisition.reporting import teleseismic_figures as figures
from acquisition.reporting.pages import Chapter, Part
from acquisition.run import FUNCTIONS, IMAGES, TRUTH, TWIN
from acquisition.scoring.finished import Run
from acquisition.scoring.moho import read_moho
from acquisition.scoring.teleseismic import ESTIMATES, ArrayScores
from acquisition.scoring.two_mohos import TwoMohos
from acquisition.scoring.verdict.array import judge_array
from acquisition.truth import FAULTS
from acquisition.wording import NOTHING
from acquisition.workflows.teleseismic import MOHO_RANGE, USUAL_CRUST, image_crust
from processing.formats.text import counted
from processing.parallel import Progress
from processing.plotting.receiver_functions import plot_station
from processing.plotting.teleseismic_maps import plot_earthquakes, plot_piercing_points
from processing.receiver_functions import ReceiverFunctions, read_functions
from processing.receiver_functions.rotation import frame_matrix
from processing.receiver_functions.sac_files import Component, safe_name
from processing.synthetics.plane_waves import plane_wave_response

_LABELS = dict(
    zip(ESTIMATES, ("Average of the images", "CCP", "Scattering", "H-kappa"), strict=True)
)
_ERRORS = ("rms_km", "bias_km", "worst_km")
_FLATTERY = (
    "Expect a real array to do worse: each wave here crosses flat, isotropic layers, and an "
    "error of 0.1 km/s in the crust's Vp would move a 40 km Moho by about 0.7 km."
)
_READINGS = {
    "ccp": "Red marks a rise of velocity with depth. Every sample is taken for Ps, so multiples "
    "of the layers in the crust show as false bands beneath them, most of all in blue.",
    "scattering": "Each rise of velocity with depth, in the crust or at the Moho, is a step from "
    "red to blue. The data see such steps and not the velocity itself, and damping fades the image "
    "away from the stations: the blobs follow the fold, and are not bodies of rock.",
}


def earthquakes_chapter(run: Run, progress: Progress) -> Chapter:
    """The receiver functions' Moho beside the truth, and beside that of any shots."""
    plan, scores = run.plan, ArrayScores(run.plan, run.folder)
    own = scores.summary()
    # A survey without shots has always kept these scores at the top of its summary.
    summary = {"earthquakes": own} | ({} if plan.shots else own)
    parts = _parts(scores, own)
    if not plan.shots and (run.folder / TRUTH / FAULTS).exists():  # Arrays of 0.1 had none.
        parts += _faults(run)
    finding = judge_array(scores, None)
    if (twin := run.folder / TRUTH / TWIN).exists():
        with tempfile.TemporaryDirectory() as scratch:
            image_crust(twin, read_field(twin), {}, Path(scratch), progress)
            twins = ArrayScores(plan, Path(scratch))
            summary[BROADBAND] = twins.summary()
            parts.insert(1, _cost(scores, twins, summary))
            finding = judge_array(scores, twins)
    if plan.shots and (moho := read_moho(run)):
        both = TwoMohos.compare(moho, scores)
        summary["two_mohos"] = both.summary()
        parts.insert(0, _side_by_side(both, scores))
    return Chapter(summary, parts, findings=[finding] if plan.target.moho else [])


def _side_by_side(both: TwoMohos, scores: ArrayScores) -> Part:
    found, speeds = both.summary(), scores.column("vp_km_s")
    text = (
        "The receiver functions were given the crust's mean Vp that refraction found, "
        f"{speeds.min():.2f} to {speeds.max():.2f} km/s, and nothing of its Moho. "
    )
    if found["stations"]:
        text += (
            f"Under the {counted(found['stations'], 'station')} that have both, their CCP Moho is "
            f"{abs(found['mean_difference_km']):.1f} km "
            f"{'deeper' if found['mean_difference_km'] > 0 else 'shallower'} on average, and the "
            f"two differ by {found['worst_difference_km']:.1f} km at most. "
        )
    else:
        text += "The two Mohos share no station. "
    if found["vp_vs_stations"]:
        text += (
            f"Over {counted(found['vp_vs_stations'], 'station')}, H-kappa gives a Vp/Vs of "
            f"{found['vp_vs']:.2f}; the truth is {found['true_vp_vs']:.2f}."
        )
    else:
        text += "H-kappa resolves Vp/Vs at no station, so the depths rest on an assumed value."
    return Part("The two Mohos", text, figure=figures.plot_two_mohos(both, scores))


def _parts(scores: ArrayScores, summary: dict[str, Any]) -> list[Part]:
    plan, images = scores.plan, figures.read_images(scores)
    errors = [("Moho from", "Stations", "RMS error (km)", "Mean error (km)", "Worst (km)")] + [
        (_LABELS[name], str(row["stations"]), *(_figure(row[key]) for key in _ERRORS))
        for name, row in summary["moho"].items()
    ]
    lost = [
        ("Left out as", "Records"),
        *((k, f"{n:,}") for k, n in summary["records"]["lost"].items()),
    ]
    rays = [ray for own in plan.p_waves.values() for ray in own]
    count = len({ray.earthquake for ray in rays})
    came = f"{counted(count, 'earthquake')} came from a useful distance."
    parts = [
        Part("Moho from earthquakes", _FLATTERY, errors, figures.plot_stations(scores)),
        *_unresolved(scores),
        Part("Earthquakes", came, lost if lost[1:] else (), plot_earthquakes(rays)),
    ]
    if not images:
        return parts
    best = _busiest(scores)
    guess = f"an assumed {USUAL_CRUST[0] / 1000:g} km"
    middle = "H-kappa's median" if summary["moho"]["h_kappa"]["stations"] else guess
    return [
        *parts,
        Part(
            "Moho maps",
            "Processing saw only what came home, and the crust's mean Vp. It sought the Moho "
            f"within {MOHO_RANGE / 1000:g} km of {middle}, so as to pass over boundaries "
            "in the crust. "
            "Blank cells have too little fold, and those at a patch's rim rest on few traces.",
            figure=figures.plot_maps(plan, images),
        ),
        Part(
            "Receiver functions",
            f"The station with the most records. The horizontals' orientations were found to "
            f"{_figure(summary['misorientation_rms_error_deg'])} degrees RMS.",
            figure=plot_station(_functions(scores, best, "R"), _functions(scores, best, "T")),
        ),
        Part(
            "Conversion points",
            "One for each bin of back-azimuth and slowness at each station.",
            figure=plot_piercing_points(
                read_functions(sorted((scores.folder / FUNCTIONS).glob("*.R.sac")))
            ),
        ),
        *(
            Part(
                f"{_LABELS[name]} image",
                f"{_READINGS[name]} Explore it with: shotpoint rf view {IMAGES}/{name}.nc",
                figure=figures.plot_image(scores, image),
            )
            for name, image in images.items()
        ),
    ]


def _unresolved(scores: ArrayScores) -> list[Part]:
    names, doubts = scores.table.text("name"), scores.table.text("h_kappa_doubts", "")
    verticals = scores.plan.vertical_stations
    rows = [row for row in zip(names, doubts, strict=True) if row[1] and row[0] not in verticals]
    text = (
        "These stations count in no H-kappa score. The method takes one depth for all directions, "
        "so it fails over a step in the Moho as well as with few earthquakes."
    )
    return [Part("Where H-kappa is unresolved", text, [("Station", "Why"), *rows])] if rows else []


def _faults(run: Run) -> list[Part]:
    rows = [
        (str(deployment), station, ", ".join(kinds).replace("_", " "))
        for (deployment, station), kinds in sorted(run.truth.faults.items())
    ]
    text = (
        "What really struck the units, of which processing was not told. A wrong clock does no "
        "harm unless it loses P, since a station's three components share it."
    )
    return [Part("Faults", text, [("Deployment", "Station", "Fault"), *rows])] if rows else []


def _cost(scores: ArrayScores, twins: ArrayScores, summary: dict[str, Any]) -> Part:
    plan = scores.plan
    profile = next(p for p in plan.profiles.values() if p.features.trigger)
    table: list[tuple[str, ...]] = [("", "As planned", "All broadband")]
    both = summary, summary[BROADBAND]
    table.append(("P waves used", *(f"{s['records']['used']:,}" for s in both)))
    for reason in dict.fromkeys(reason for s in both for reason in s["records"]["lost"]):
        table.append(
            (f"Lost: {reason}", *(f"{s['records']['lost'].get(reason, 0):,}" for s in both))
        )
    for name, label in _LABELS.items():
        rows = [s["moho"][name] for s in both]
        cells = (f"{_figure(row['rms_km'])} at {row['stations']} stations" for row in rows)
        table.append((f"{label}: RMS error (km)", *cells))
    best = _busiest(scores, profile.name)
    stations = {
        label: _functions(own, best, "R")
        for label, own in ((profile.name, scores), (BROADBAND, twins))
        if _files(own, best, "R")
    }
    table.append(
        (
            f"{best}: likeness of the stack to the true one",
            *(f"{_likeness(plan, stations.get(label)):.2f}" for label in (profile.name, BROADBAND)),
        )
    )
    corners = " and ".join(
        f"{hz:g} Hz" for hz in sorted({c.frequency_hz for c in profile.channels})
    )
    text = (
        "The same ground motion was also given to broadband stations. Weak P waves fail to trigger "
        "a unit. The rest lose the periods at which the recorder's noise lies above the wave, so "
        "each conversion gains false side lobes, though its time may still be read well."
    )
    figure = figures.plot_cost(profile, plan.sites.background, stations)
    return Part(f"What {corners} sensors cost", text, table, figure)


def _likeness(plan: Plan, functions: ReceiverFunctions | None) -> float:
    """The correlation of a station's stack with that of the propagator's traces, up to 30 s."""
    if functions is None:
        return math.nan
    size = 4 * len(functions.lags)
    hertz, exact = np.fft.rfftfreq(size, functions.dt), []
    pulse = np.exp(2j * np.pi * hertz * functions.start - (np.pi * hertz / functions.gauss) ** 2)
    for ray in functions.rays:
        crust = crossed_by(plan, ray)
        mixing = frame_matrix(functions.frame, ray.slowness, crust.vp[0], crust.vs[0])[:2, :2]
        source, converted = mixing @ plane_wave_response(crust, ray.slowness, hertz)
        exact.append(np.fft.irfft(converted / source * pulse)[: len(functions.lags)])
    early, weights = (functions.lags > 1) & (functions.lags < 30), functions.weights()
    return float(
        np.corrcoef(weights @ functions.data[:, early], weights @ np.array(exact)[:, early])[0, 1]
    )


def _busiest(scores: ArrayScores, instrument: str | None = None) -> str:
    plan = scores.plan
    kinds = {p.station: p.instrument for d in plan.deployments for p in d.placements}
    counts = zip(scores.column("records"), plan.stations, strict=True)
    return max((n, s.name) for n, s in counts if instrument in (None, kinds.get(s.name)))[1]


def _files(scores: ArrayScores, station: str, component: Component) -> list[Path]:
    return sorted((scores.folder / FUNCTIONS).glob(f"{safe_name(station)}.*.{component}.sac"))


def _functions(scores: ArrayScores, station: str, component: Component) -> ReceiverFunctions:
    return read_functions(_files(scores, station, component), component=component)


def _figure(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else NOTHING
