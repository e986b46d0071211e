"""The tomography of ``process``: a section under each line, and a volume if there are fans."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.field.notes import FieldNotes
from acquisition.run import VOLUME
from acquisition.survey import Line, file_name
from processing.errors import InputError, caution
from processing.parallel import Progress
from processing.phases.candidates import PMP
from processing.phases.crust import FEWEST_PICKS, MID_CRUST, MOHO, invert_crust
from processing.phases.rounds import PN
from processing.picks import Picks
from processing.plotting.tomograms import write_tomogram
from processing.tomography import Profile, Settings, Tomogram, invert, invert_refractor
from processing.tomography.selection import MIN_PICKS, uncertainty_from_scatter

_MANTLE = 7000.0  # m/s: midway in slowness between Pg and Pn, so that the turn is sharpest.
_SAFE = 0.9  # Of the crossover, which comes nearer where the crust is thinner.
_NEAREST_CROSSOVER = 20e3
_PLAIN_FALL = 0.25  # Seconds of reduced time, which Pn gains in 15 km.
_BINS, _FEWEST_IN_BIN = 25, 4
_SUREST = 0.7  # Of the usual uncertainty: the grid's own errors allow no less.
_WELL_FITTED = 1.5  # Chi-squared, which chance alone seldom raises so far with 50 picks or more.
_FEWEST_FAN_PICKS = 100
_VOLUME_ITERATIONS = 8


def invert_lines(
    notes: FieldNotes, picks: Picks, made: Mapping[str, Tomogram], progress: Progress
) -> dict[str, Tomogram]:
    """A section under each line that has shots of its own, unless one is ``made`` already."""
    lines = [name for name in notes.lines if any(shot.line == name for shot in notes.shots)]
    sections = {}
    for done, line in enumerate(lines):
        progress("Inverting for sections", done, len(lines))
        try:
            sections[line] = made.get(line) or invert_line(notes, line, picks)
        except InputError as error:
            caution(f"line {line} has no section: {error}")
    progress("Inverting for sections", len(lines), len(lines))
    return sections


def write_sections(folder: Path, sections: Mapping[str, Tomogram]) -> dict[str, Any]:
    """Write each line's folder, and return its fit in brief."""
    for line, tomogram in sections.items():
        write_tomogram(folder / file_name(line), tomogram)
    return {line: _in_brief(tomogram.summary()) for line, tomogram in sections.items()}


def invert_line(notes: FieldNotes, line: str, survey: Picks) -> Tomogram:
    """With the Moho if any picks are of it, with a horizon that is sought, or else smooth."""
    picks, settings = notes.in_line(survey, line), line_settings(notes.lines[line])
    if np.isin(picks.phase, [PMP, PN]).sum() >= FEWEST_PICKS:
        return invert_crust(picks, settings)
    if notes.horizon and not crustal_name(notes.horizon):
        with suppress(InputError):  # The table of horizons says why.
            return invert_refractor(picks, notes.horizon, settings)
    return _smooth(notes.lines[line], picks, survey)


def crustal_name(horizon: str) -> str | None:
    """The name that a model of the whole crust gives to a horizon, if it is one of its own."""
    words = horizon.lower().replace("_", " ").replace("-", " ")
    if "mantle" in words or "moho" in words:
        return MOHO
    return MID_CRUST if "lower crust" in words else None


def line_settings(line: Line) -> Settings:
    course = Profile(line.start, tuple(line.direction.tolist()))
    return Settings(dimensions=2, profile=course, ground="stations", statics=True)


def _smooth(line: Line, picks: Picks, survey: Picks) -> Tomogram:
    """Try for the precision that the scatter shows, and failing that take the picker's word.

    Where no smooth model fits so closely, as across a basin, robust weights would set aside the
    very picks that show it.
    """
    reweighted, settings = pose_section(line, picks, survey)
    tomogram = invert(reweighted, settings)
    fitted = tomogram.summary()["chi2_inliers"] <= _WELL_FITTED
    return tomogram if fitted else invert(picks, settings)


def pose_section(line: Line, picks: Picks, survey: Picks) -> tuple[Picks, Settings]:
    """What to give ``invert`` for a line's ``picks``, which are among those of a ``survey``."""
    settings = replace(line_settings(line), offsets=_crustal(survey).offsets)
    return _reweighted(picks, survey), settings


def invert_volume(
    notes: FieldNotes, picks: Picks, folder: Path, progress: Progress
) -> dict[str, Any] | None:
    """One volume from the in-line and fan picks together; None if there are too few fan picks."""
    in_line = sum(len(notes.in_line(picks, line)) for line in notes.lines)
    if len(picks) - in_line < _FEWEST_FAN_PICKS:
        return None
    try:
        tomogram = fit_volume(notes, picks, progress)
        write_tomogram(folder / VOLUME, tomogram)
    except InputError as error:
        caution(f"the survey has no 3-D model: {error}")
        return None
    return _in_brief(tomogram.summary())


def fit_volume(notes: FieldNotes, picks: Picks, progress: Progress) -> Tomogram:
    """The inversion of all a survey's first breaks, which scoring may repeat."""
    # Behind a fast body the first wave is faint, and small shots show only a later one. Among so
    # many crossing paths, some from large shots have seen it.
    settings = replace(
        _crustal(picks),
        dimensions=3,
        extent=notes.volume,
        iterations=_VOLUME_ITERATIONS,
        earliest=True,
    )
    return invert(
        _reweighted(picks, picks),
        settings,
        progress=lambda _, *count: progress("Inverting for a volume", *count),
    )


def mantle_crossover(picks: Picks) -> float | None:
    """The offset past which waves through the mantle come first; None if none were picked.

    Times reduced at a velocity between the crust's and the mantle's are latest there.
    """
    offsets = picks.offsets
    reduced = picks.time - offsets / _MANTLE
    bins = (_BINS * offsets / offsets.max(initial=1)).astype(int)
    full = [bins == n for n in range(_BINS) if np.sum(bins == n) >= _FEWEST_IN_BIN]
    if not full:
        return None
    # Weak Pn is often missed for a later wave, so the earliest picks are the ones to follow.
    earliest = np.array([np.quantile(reduced[rows], 0.15) for rows in full])
    # Where Pn fades the times rise again, so the turn lies before their first plain fall.
    fallen = np.maximum.accumulate(earliest) - earliest > _PLAIN_FALL
    latest = int(np.argmax(earliest[np.cumsum(fallen) == 0]))
    crossover = float(offsets[full[latest]].min())
    return crossover if latest < len(full) - 1 and crossover > _NEAREST_CROSSOVER else None


def _crustal(picks: Picks) -> Settings:
    """Statics, and no Pn: a smooth model would smear the Moho through the lower crust."""
    crossover = mantle_crossover(picks)
    offsets = None if crossover is None else (0.0, _SAFE * crossover)
    return Settings(statics=True, offsets=offsets, ground="stations")


def _reweighted(picks: Picks, survey: Picks) -> Picks:
    """Picks whose uncertainties keep their proportions, but are as small as the scatter shows.

    The picker's own cover a delay that whole gathers share, which statics take up.
    """
    if len(survey) < MIN_PICKS:
        return picks
    usual = float(np.median(survey.sigma))
    sigma = min(uncertainty_from_scatter(survey, statics=True), usual)
    return replace(picks, sigma=sigma * np.maximum(picks.sigma / usual, _SUREST))


def _in_brief(summary: dict[str, Any]) -> dict[str, Any]:
    return {key: summary[key] for key in ("picks", "rms_s", "chi2")}
