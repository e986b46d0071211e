"""The folder that a search for later phases leaves: picks, sections that show them, and a model."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_pdf import PdfPages

from processing.formats import write_picks
from processing.formats.json_files import write_json
from processing.gather import Gather
from processing.phases import Crust
from processing.phases.onsets import signal_band, traces_of
from processing.phases.rounds import ALIKE, PG, PN
from processing.picks import FIRST, Picks
from processing.plotting.sections import plot_section
from processing.plotting.tomograms import write_tomogram
from processing.traces import bandpass

ENTRIES = ("picks.csv", "sections.pdf", "tomography", "summary.json")
SUMMARY_VERSION = 1

_REDUCTION = 7000.0
_BEFORE, _AFTER = 1.0, 2.5
"""Seconds that a section shows around its picks."""


def write_later_phases(
    folder: Path, crust: Crust, first_breaks: Picks, gathers: Iterable[Gather]
) -> None:
    """Each gather gets a page, with its picks and the model's times."""
    picks = Picks.concatenate([_renamed(crust, first_breaks), crust.picks])
    write_picks(folder / "picks.csv", picks)
    write_json(folder / "summary.json", {"version": SUMMARY_VERSION, **crust.summary()})
    write_tomogram(folder / "tomography", crust.tomogram, rayinvr=crust.moho is not None)
    reduced = picks.time - picks.offsets / _REDUCTION
    window = float(reduced.min() - _BEFORE), float(reduced.max() + _AFTER)
    phases = np.unique(crust.tomogram.picks.phase)
    with PdfPages(folder / "sections.pdf") as pages:
        for whole in gathers:
            if len(gather := whole.select(whole.live & (whole.components == "Z"))) > 1:
                every = (replace(traces_of(gather), phase=phase) for phase in phases)
                waves = Picks.concatenate(every)
                times = crust.tomogram.predict(waves).time
                predicted = replace(waves, time=times).select(np.isfinite(times))
                shown = bandpass(gather, *signal_band(gather)[1:])
                page = plot_section(
                    shown, reduction=_REDUCTION, window=window, picks=picks, predicted=predicted
                )
                pages.savefig(page, dpi=200)


def _renamed(crust: Crust, first_breaks: Picks) -> Picks:
    """A pick that lies well behind Pn is Pg, and would slow the mantle if it were called first."""
    if not crust.moho:
        return first_breaks
    pn = crust.tomogram.predict(replace(first_breaks, phase=np.array(PN))).time
    return replace(first_breaks, phase=np.where(first_breaks.time > pn + ALIKE, PG, FIRST))
