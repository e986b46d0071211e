"""An array's ``summary.json`` and ``report.html``."""

import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.earthquakes import figures
from acquisition.earthquakes.field import read_field
from acquisition.earthquakes.imaging import MOHO_RANGE, write_results
from acquisition.earthquakes.plan import BROADBAND, EarthquakePlan, load
from acquisition.earthquakes.recording import TWIN
from acquisition.earthquakes.scores import ESTIMATES, Scores
from acquisition.reporting.headlines import NOTHING
from acquisition.reporting.pages import Part, write_page
from acquisition.run import FUNCTIONS, IMAGES, PLAN_FILE, SCORED, TRUTH
from acquisition.scoring.scores import SUMMARY_VERSION
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.parallel import Progress, silent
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
    "Expect a real array to do worse: each wave here crosses flat, isotropic layers, no station "
    "ever fails, and an error of 0.1 km/s in the crust's given Vp would move a 40 km Moho by "
    "about 0.7 km."
)
_READINGS = {
    "ccp": "Red marks a rise of velocity with depth. Every sample is taken for Ps, so multiples "
    "of the layers in the crust show as false bands beneath them, most of all in blue.",
    "scattering": "Each rise of velocity with depth, in the crust or at the Moho, is a step from "
    "red to blue. The data see such steps and not the velocity itself, and damping fades the image "
    "away from the stations: the blobs follow the fold, and are not bodies of rock.",
}


def report(run: AnyPath, *, force: bool = False, progress: Progress = silent) -> dict[str, Any]:
    """Score a processed run against its truth, write its report, and return the summary."""
    folder = Path(run)
    plan = load(folder / PLAN_FILE)
    scores = Scores(plan, folder)
    summary = {"version": SUMMARY_VERSION, "name": plan.name, "seed": plan.seed}
    summary |= {"stations": len(plan.stations), **scores.summary()}
    with result_folder(run, SCORED, force) as draft, tempfile.TemporaryDirectory() as scratch:
        parts = _parts(scores, summary)
        if (twin := folder / TRUTH / TWIN).exists():
            write_results(read_field(twin), Path(scratch), progress)
            twins = Scores(plan, Path(scratch))
            summary[BROADBAND] = twins.summary()
            parts.insert(1, _cost(scores, twins, summary))
        progress("Drawing the report", 0, 1)
        write_page(draft, "rehearsal", plan.name, parts, summary)
        progress("Drawing the report", 1, 1)
    return summary


def account(summary: dict[str, Any]) -> list[str]:
    """The scores in sentences."""
    records, moho = summary["records"], summary["moho"]["average"]
    lines = [f"{records['used']:,} of {records['arrivals']:,} P waves gave receiver functions."]
    if moho["stations"]:
        lines.append(
            f"The Moho is {moho['rms_km']:.1f} km RMS from the truth "
            f"under {moho['stations']} stations."
        )
    else:
        lines.append("The Moho was found under no station.")
    lines += [
        f"Under the {name}, the crust is found {belt['thinning_km']:.1f} km thinner than beside "
        f"it; the truth is {belt['true_thinning_km']:.1f} km."
        for name, belt in summary["belts"].items()
        if math.isfinite(belt["thinning_km"])
    ]
    if BROADBAND in summary:
        lines.append(f"With broadband stations: {' '.join(account(summary[BROADBAND])[:2])}")
    return lines


def _parts(scores: Scores, summary: dict[str, Any]) -> list[Part]:
    plan, images = scores.plan, figures.read_images(scores)
    assumed = f" This plan assumes {'; '.join(plan.keys.assumed)}." if plan.keys.assumed else ""
    errors = [("Moho from", "Stations", "RMS error (km)", "Mean error (km)", "Worst (km)")] + [
        (_LABELS[name], str(row["stations"]), *(_figure(row[key]) for key in _ERRORS))
        for name, row in summary["moho"].items()
    ]
    lost = [
        ("Left out as", "Records"),
        *((k, f"{n:,}") for k, n in summary["records"]["lost"].items()),
    ]
    rays = [ray for own in plan.rays.values() for ray in own]
    parts = [
        Part(
            "Scores",
            " ".join([*account(summary), _FLATTERY]),
            errors,
            figures.plot_stations(scores),
        ),
        *_unresolved(scores),
        Part("Survey", f"{plan.keys.description}{assumed}", lost, plot_earthquakes(rays)),
    ]
    if not images:
        return parts
    best = _busiest(scores)
    return [
        *parts,
        Part(
            "The Moho",
            "Processing saw only what came home, and the crust's mean Vp. It sought the Moho "
            f"within {MOHO_RANGE / 1000:g} km of H-kappa's median, so as to pass over boundaries "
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


def _unresolved(scores: Scores) -> list[Part]:
    names, doubts = scores.table.text("name"), scores.table.text("h_kappa_doubts", "")
    rows = [(name, doubt) for name, doubt in zip(names, doubts, strict=True) if doubt]
    text = (
        "These stations count in no H-kappa score. The method takes one depth for all directions, "
        "so it fails over a step in the Moho as well as with few earthquakes."
    )
    return [Part("Where H-kappa is unresolved", text, [("Station", "Why"), *rows])] if rows else []


def _cost(scores: Scores, twins: Scores, summary: dict[str, Any]) -> Part:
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
    figure = figures.plot_cost(profile, plan.keys.sites.background, stations)
    return Part(f"What {corners} sensors cost", text, table, figure)


def _likeness(plan: EarthquakePlan, functions: ReceiverFunctions | None) -> float:
    """The correlation of a station's stack with that of the propagator's traces, up to 30 s."""
    if functions is None:
        return math.nan
    size = 4 * len(functions.lags)
    hertz, exact = np.fft.rfftfreq(size, functions.dt), []
    pulse = np.exp(2j * np.pi * hertz * functions.start - (np.pi * hertz / functions.gauss) ** 2)
    for ray in functions.rays:
        crust = plan.crust.crossed_by(ray)
        mixing = frame_matrix(functions.frame, ray.slowness, crust.vp[0], crust.vs[0])[:2, :2]
        source, converted = mixing @ plane_wave_response(crust, ray.slowness, hertz)
        exact.append(np.fft.irfft(converted / source * pulse)[: len(functions.lags)])
    early, weights = (functions.lags > 1) & (functions.lags < 30), functions.weights()
    return float(
        np.corrcoef(weights @ functions.data[:, early], weights @ np.array(exact)[:, early])[0, 1]
    )


def _busiest(scores: Scores, instrument: str | None = None) -> str:
    counts = zip(scores.column("records"), scores.plan.profiles.items(), strict=True)
    return max((n, name) for n, (name, kind) in counts if instrument in (None, kind.name))[1]


def _files(scores: Scores, station: str, component: Component) -> list[Path]:
    return sorted((scores.folder / FUNCTIONS).glob(f"{safe_name(station)}.*.{component}.sac"))


def _functions(scores: Scores, station: str, component: Component) -> ReceiverFunctions:
    return read_functions(_files(scores, station, component), component=component)


def _figure(value: float) -> str:
    return f"{value:.1f}" if math.isfinite(value) else NOTHING
