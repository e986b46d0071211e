"""The report's chapter on shots."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from acquisition.reporting import data_figures, field_figures, record_sections
from acquisition.reporting.clock_figures import plot_clocks
from acquisition.reporting.headlines import near_offsets
from acquisition.reporting.horizon import horizon_part
from acquisition.reporting.moho_figures import plot_crust, plot_moho_map
from acquisition.reporting.pages import Chapter, data_url
from acquisition.reporting.record_sections import Spread, View
from acquisition.reporting.volume_figure import plot_volume
from acquisition.scoring.finished import Run
from acquisition.scoring.horizon import read_horizon
from acquisition.scoring.scores import Scores, score
from acquisition.workflows.imaging import mantle_crossover
from acquisition.workflows.layering import reaches_deep
from processing.parallel import Progress, meanwhile
from processing.picks import FIRST

_DRAWING = "Drawing the report"
_MOST_FAULTS = 300


def shots_chapter(run: Run, progress: Progress) -> Chapter:
    """The scores of the shots, and what ``shots.html`` needs to show them."""
    scores = score(run)
    view = View.of(run.plan.scale, run.notes.record, run.truth.arrivals)
    spreads = record_sections.choose_spreads(run.notes, view)
    values = {
        "images": _images(run, scores, spreads, view, progress),
        "spreads": spreads,
        "view": view,
        "waves": run.truth.waves,
        "near": near_offsets(scores.summary),
        "deep": reaches_deep(run.notes) or run.plan.target.moho,
        "pn_left_out": mantle_crossover(run.picks.select(run.picks.phase == FIRST)) is not None,
        "links": _links(run),
        "most_traces": record_sections.MOST_TRACES,
        "faults": _faults(run),
        "record_end": run.notes.record.end,
        "most_faults": _MOST_FAULTS,
    }
    chapter = Chapter(scores.summary, values=values)
    if horizon := read_horizon(run):
        chapter += Chapter({"horizon": horizon.summary()}, [horizon_part(run.plan, horizon)])
    return chapter


def _images(
    run: Run, scores: Scores, spreads: list[Spread], view: View, progress: Progress
) -> dict[object, str]:
    """Every picture. Matplotlib keeps to one thread, so the gathers are read on another."""
    drawings, images = _drawings(run, scores), dict[object, str]()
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


def _drawings(run: Run, scores: Scores) -> dict[object, Callable[[], Figure]]:
    notes, outcomes, tolerances = run.notes, scores.outcomes, scores.summary["tolerances"]
    drawings: dict[object, Callable[[], Figure]] = {
        "map": partial(field_figures.plot_map, notes),
        "timeline": partial(field_figures.plot_timeline, notes),
        "clocks": partial(plot_clocks, notes, outcomes, tolerances["timing_s"]),
        "recovery": partial(field_figures.plot_recovery, notes, outcomes),
        "picks": partial(data_figures.plot_picks, notes, outcomes, tolerances["pick_s"]),
    }
    for line, section in scores.sections.items():
        drawings["models", line] = partial(data_figures.plot_models, section)
    if scores.volume:
        drawings["volume"] = partial(plot_volume, scores.volume, notes)
    if moho := scores.moho:
        if len(notes.lines) > 1 or moho.layers["fans"]:  # One line's section says it all.
            drawings["moho"] = partial(plot_moho_map, notes, moho)
        drawings |= {("crust", n): partial(plot_crust, run, moho, n) for n in moho.layers["lines"]}
    return drawings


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
