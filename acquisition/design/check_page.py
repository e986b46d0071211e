"""A check on paper: the findings, the map, the schedule, the rays and the crews' sheets."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from acquisition.design.checking import Check, ShotsCheck
from acquisition.design.reach import PMP, Slice
from acquisition.design.sheets import SHEETS, write_sheets
from acquisition.design.wave_checks import Ray
from acquisition.reporting.field_figures import plot_map, plot_timeline
from acquisition.reporting.pages import Part, write_page
from acquisition.run import SCORED
from processing.formats.output import result_folder
from processing.formats.text import AnyPath
from processing.plotting.style import COLOURS, INK, MUTED, PICK, length_unit, new_figure

_COLOURS = {"first arrival": COLOURS[0], "Pn": COLOURS[2], PMP: COLOURS[1]}
_FAINT = 0.2


def write_check(folder: AnyPath, check: Check, *, force: bool = False) -> None:
    """Write ``report.html`` and ``summary.json``, and for a survey of shots the crews' sheets."""
    rows = [("Fault" if f.fault else "Note", f.problem, f.remedy) for f in check.findings]
    with result_folder(folder, SHEETS + SCORED, force) as draft:
        parts = [
            Part("Findings", check.verdict, [("", "Problem", "Remedy"), *rows] if rows else ())
        ]
        if isinstance(check, ShotsCheck):
            parts += _pictures(check)
            write_sheets(draft, check.forecast.timetable)
        write_page(draft, "plan check", check.name, parts, check.summary())


def _pictures(check: ShotsCheck) -> list[Part]:
    notes = check.forecast.timetable.notes()
    size = (
        "{stations} stations and {shots} shots take {recorders} recorders"
        + ", {explosives_kg:,g} kg of explosives" * bool(check.size["explosives_kg"])
        + " and {crew_days:.1f} crew-days."
    ).format_map(check.size)
    rays = "The fainter a ray, the less likely it is to be picked. Fan shots are not drawn."
    return [
        Part("Map", size, figure=plot_map(notes)),
        Part("Schedule", "Who does what, if nothing breaks.", figure=plot_timeline(notes)),
        *(
            Part(f"Ray coverage under {name}", rays, figure=plot_coverage(under, check))
            for name, under in check.forecast.slices.items()
        ),
    ]


def plot_coverage(under: Slice, check: ShotsCheck) -> Figure:
    rays = [ray for ray in check.rays if ray.line == under.line.name and ray.chance > _FAINT]
    model, (scale, unit) = under.model, length_unit(under.line.length)
    figure = new_figure(10, 3.8)
    axes = figure.add_subplot()
    for label, colour in reversed(_COLOURS.items()):
        if own := [ray for ray in rays if _label(ray) == label]:
            paths, alpha = [ray.path / scale for ray in own], [0.6 * ray.chance**2 for ray in own]
            axes.add_collection(LineCollection(paths, colors=colour, lw=0.6, alpha=alpha))
    axes.plot(model.x / scale, model.depth[1:-1].T / scale, color=MUTED, lw=0.6)
    axes.plot(model.x / scale, model.depth[0] / scale, color=INK, lw=1)
    shots = [s.reach.source for s in check.forecast.spreads if s.shot.line == under.line.name]
    x, z = np.reshape(shots, (-1, 2)).T / scale
    axes.scatter(x, z, 90, PICK, marker="*", zorder=3, clip_on=False)
    target = 1000 * (check.forecast.plan.target.depth_km or 0)
    drawn = set(map(_label, rays))
    keys = [
        Line2D([], [], color=colour, label=label)
        for label, colour in _COLOURS.items()
        if label in drawn
    ]
    if target:
        keys.append(axes.axhline(target / scale, color=INK, ls="--", lw=0.8, label="target depth"))
    deepest = max(target, under.line.length / 20, *(ray.path[:, 1].max() for ray in rays))
    axes.set_ylim(1.15 * deepest / scale, (model.depth[0].min() - deepest / 30) / scale)
    axes.set_xlim(*model.x[[0, -1]] / scale)
    axes.set(xlabel=f"Distance along the line ({unit})", ylabel=f"Depth ({unit})")
    figure.legend(handles=keys, loc="outside upper right", ncols=4, frameon=False)
    return figure


def _label(ray: Ray) -> str:
    return ray.name if ray.name in _COLOURS else "first arrival"
