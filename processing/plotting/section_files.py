"""From the gathers in some files to sections in a picture file."""

from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from processing.arrays import Flags, Floats
from processing.errors import InputError, caution
from processing.formats.output import result_file
from processing.formats.text import AnyPath, listed
from processing.gather import Gather
from processing.picks import FIRST, Picks
from processing.plotting.pictures import picture_suffix
from processing.plotting.sections import plot_section
from processing.plotting.style import MUTED, literal
from processing.traces.picked import picked_rows
from processing.traces.recipe import Recipe

_PRINT_DPI = 200


def choose_traces(
    gathers: Iterable[Gather],
    shot: str | None = None,
    stations: str | None = None,
    component: str | None = None,
) -> Iterator[Gather]:
    """The traces of one ``shot``, of ``stations`` that match a pattern, and of one ``component``.

    Unless one is named, a station's other components give way to its vertical one.
    """
    seen: dict[str, set[str]] = {"shots": set(), "stations": set(), "components": set()}
    found = False
    for gather in gathers:
        seen["shots"].add(gather.shot)
        seen["stations"].update(gather.stations)
        seen["components"].update(gather.components)
        wanted = _of_component(gather, component)
        wanted &= [fnmatchcase(name.lower(), (stations or "*").lower()) for name in gather.stations]
        if shot in (None, gather.shot) and wanted.any():
            found = True
            yield gather if wanted.all() else gather.select(wanted)
    if not found:
        there = "; ".join(
            f"{kind} {listed(sorted(names), 12)}"
            for (kind, names), asked in zip(seen.items(), (shot, stations, component), strict=True)
            if asked
        )
        raise InputError(f"no trace is of the kind asked for; choose among {there}")


def _of_component(gather: Gather, component: str | None) -> Flags:
    if component:
        return np.char.upper(gather.components) == component.upper()
    vertical = gather.components == "Z"
    placed = np.ptp(gather.receivers[:, :2], axis=0).any()
    return vertical if placed and vertical.any() else np.ones(len(gather), bool)


def save_sections(
    path: AnyPath, gathers: Iterable[Gather], recipe: Recipe, *, force: bool = False, **options: Any
) -> list[str]:
    """Draw a page for each gather in a PDF, or the first gather in a PNG or SVG; name the shots.

    The ``options`` are those of ``draw_section``.
    """
    suffix = picture_suffix(path)
    shots = []
    with result_file(path, force) as draft:
        if suffix == ".pdf":
            with PdfPages(draft) as pages:
                for gather in gathers:
                    pages.savefig(_page(gather, recipe, options), dpi=_PRINT_DPI)
                    shots.append(gather.shot)
        else:
            remaining = iter(gathers)
            gather = next(remaining)
            _page(gather, recipe, options).savefig(draft, dpi=_PRINT_DPI)
            shots.append(gather.shot)
            if next(remaining, None) is not None:
                caution("only the first gather is drawn; choose with --shot, or write a PDF of all")
    return shots


def _page(gather: Gather, recipe: Recipe, options: dict[str, Any]) -> Figure:
    for kind, words in (("picks", "picks"), ("predicted", "predicted times")):
        if options.get(kind) is not None and (picked_rows(gather, options[kind]) < 0).all():
            caution(f"none of the {words} is for shot {gather.shot}, by its file or its positions")
    shown = recipe.apply(gather, _first_breaks(gather, options.get("picks")))
    figure = plot_section(shown, **options)
    caption = "; ".join(filter(None, [gather.file, *shown.history[len(gather.history) :]]))
    figure.supxlabel(literal(caption), x=0.01, ha="left", color=MUTED, fontsize="small")
    return figure


def _first_breaks(gather: Gather, picks: Picks | None) -> Floats | None:
    """Each trace's first break or NaN; or None if the gather has none."""
    if picks is None:
        return None
    rows = picked_rows(gather, picks)
    mine = (rows >= 0) & (picks.phase == FIRST)
    times = np.full(len(gather), np.nan)
    times[rows[mine]] = picks.time[mine]
    return times if mine.any() else None
