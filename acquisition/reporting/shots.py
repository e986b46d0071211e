"""The report's chapter on shots."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from acquisition.reporting import data_figures, field_figures, record_sections
from acquisition.reporting.clock_figures import plot_clocks
from acquisition.reporting.headlines import near_offsets
from acquisition.reporting.interface_figures import plot_interface, plot_moho_map
from acquisition.reporting.model_figures import plot_models
from acquisition.reporting.pages import Chapter, data_url
from acquisition.reporting.record_sections import Spread, View
from acquisition.reporting.volume_figure import plot_volume
from acquisition.run import VOLUME
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import Outcomes
from acquisition.scoring.scores import Scores, score
from acquisition.scoring.verdict.evidence import Evidence
from acquisition.scoring.verdict.judging import judge_shots
from acquisition.wording import milliseconds
from acquisition.workflows.layering import reaches_deep
from acquisition.workflows.trust import suspect_shots
from processing.arrays import average
from processing.formats.tables import read_table
from processing.formats.text import counted, listed
from processing.parallel import Progress, meanwhile

_DRAWING = "Drawing the report"
_MOST_FAULTS = 300

Drawings = dict[object, Callable[[], Figure]]


def shots_chapter(run: Run, progress: Progress) -> Chapter:
    """The scores of the shots, and what ``shots.html`` needs to show them."""
    scores = score(run)
    findings = judge_shots(Evidence(run, scores, progress))
    wanted = {found.target: found.figures.get("tolerance_m") for found in findings}
    view = View.of(run.plan.scale, run.notes.record, run.truth.arrivals)
    spreads = record_sections.choose_spreads(run.notes, view)
    values = {
        "images": _images(run, _drawings(run, scores, wanted), spreads, view, progress),
        "spreads": spreads,
        "view": view,
        "waves": run.truth.waves,
        "near": near_offsets(scores.summary),
        "deep": reaches_deep(run.notes) or run.plan.target.moho,
        "fits": _fits(run, scores),
        "links": _links(run),
        "most_traces": record_sections.MOST_TRACES,
        "faults": _faults(run),
        "record_end": run.notes.record.end,
        "most_faults": _MOST_FAULTS,
    }
    return Chapter(scores.summary, values=values, findings=findings)


def _images(
    run: Run, drawings: Drawings, spreads: list[Spread], view: View, progress: Progress
) -> dict[object, str]:
    """Every picture. Matplotlib keeps to one thread, so the gathers are read on another."""
    images = dict[object, str]()
    total = len(drawings) + len(spreads)
    progress(_DRAWING, 0, total)
    with meanwhile(lambda: [record_sections.read_spread(run, s, view) for s in spreads]) as read:
        for name, draw in drawings.items():
            images[name] = data_url(draw())
            progress(_DRAWING, len(images), total)
    for spread, traces in zip(spreads, read.result(), strict=True):
        figure = record_sections.plot_spread(traces, run.picks, view, spread.fan)
        images[spread] = data_url(figure, record_sections.INKS)
        progress(_DRAWING, len(images), total)
    return images


def _drawings(run: Run, scores: Scores, wanted: Mapping[str, float | None]) -> Drawings:
    """``wanted`` has the tolerance of each kind of target, in metres."""
    notes, outcomes, tolerances = run.notes, scores.outcomes, scores.summary["tolerances"]
    drawings: Drawings = {
        "map": partial(field_figures.plot_map, notes),
        "timeline": partial(field_figures.plot_timeline, notes),
        "clocks": partial(plot_clocks, notes, outcomes, tolerances["timing_s"]),
        "recovery": partial(field_figures.plot_recovery, notes, outcomes),
        "picks": partial(data_figures.plot_picks, notes, outcomes, tolerances["pick_s"]),
    }
    named = {"moho": scores.moho, "horizon": scores.horizon}
    interfaces = {name: interface for name, interface in named.items() if interface}
    found = [interface.found for interface in interfaces.values()]
    for line, section in scores.sections.items():
        drawings["models", line] = partial(plot_models, section, notes.lines[line], found)
    if scores.volume:
        drawings["volume"] = partial(plot_volume, scores.volume, notes)
    for name, interface in interfaces.items():
        if lines := [line for line in notes.lines.values() if len(interface.found.on(line))]:
            draw = partial(plot_interface, run.plan.earth, interface, lines, wanted.get(name))
            drawings[name] = draw
    if scores.moho and (len(notes.lines) > 1 or scores.moho.layers["fans"]):
        drawings["moho map"] = partial(plot_moho_map, notes, scores.moho)
    return drawings


def _fits(run: Run, scores: Scores) -> dict[str, str]:
    """How well each model fits, by its folder's name.

    Release 0.1 stored chi-squared without outliers for each degree of freedom, so it is worked out
    again from the picks.
    """
    fits = {line: section.fit for line, section in scores.sections.items()}
    sentences = {}
    for name, fit in (fits | ({VOLUME: scores.volume.fit} if scores.volume else {})).items():
        text = f"Chi-squared is {fit['chi2']:.2f}"
        if count := fit["outliers"]:
            columns = ["time_s", "predicted_s", "sigma_s"]
            table = read_table(run.section_folder(name) / "predicted.csv", columns, quiet=True)
            time, predicted, sigma = (table.numbers(column, np.nan) for column in columns)
            squares = ((time - predicted) / sigma) ** 2
            kept = np.sort(squares[np.isfinite(squares)])[:-count]
            text += f", or {kept.mean():.2f} without the worst {counted(count, 'pick')}"
        stopped = f"It stopped because {fit['stopped']}."
        sentences[name] = " ".join([f"{text}.", stopped, *_suspects(fit, scores.outcomes)])
    return sentences


def _suspects(fit: dict[str, Any], outcomes: Outcomes) -> list[str]:
    """What the inversion said of its suspect shots, and how their picks really stand."""
    shots = [suspect["shot"] for suspect in fit.get("suspect_shots", [])]
    errors = [milliseconds(average(outcomes.pick_error[outcomes.shot == shot])) for shot in shots]
    true = listed(f"{error} for {shot}" for shot, error in zip(shots, errors, strict=True))
    return [*suspect_shots(fit), f"In truth the picks' mean error is {true}."] if shots else []


def _links(run: Run) -> list[str]:
    """How the data leave each kind of recorder, in sentences."""
    sentences = []
    for name, profile in run.notes.profiles.items():
        if profile.cabled:
            sentences.append(
                f"The {name} records each shot through its cable, and needs no upload."
            )
        elif speed := profile.storage.dock_mb_s:
            sentences.append(f"A {name} is read in a dock, at {speed:g} MB/s.")
        else:
            sentences.append(f"Uploads by serial cable run at {run.plan.crews.baud:,} baud.")
    return list(dict.fromkeys(sentences))


def _faults(run: Run) -> list[dict[str, Any]]:
    """A row for each thing that the merge found wrong with a unit, beside what really struck it."""
    deployments = {shot.name: shot.deployment for shot in run.notes.shots}
    counts = Counter(
        (deployments[p.shot], p.station, f"{p.instrument} {p.serial}", p.problem, p.cause)
        for p in run.problems
        if p.component == "Z" and p.problem != "clipped"
    )
    return [
        {
            **dict(zip(("deployment", "station", "unit", "problem", "cause"), key, strict=True)),
            "traces": traces,
            "truth": ", ".join(run.truth.faults.get(key[:2], [])).replace("_", " "),
        }
        for key, traces in sorted(counts.items())
    ]
