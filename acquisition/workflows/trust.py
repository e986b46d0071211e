"""How far a processed survey can be trusted, from its own results and with no truth to go by."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.depths import Depths
from acquisition.field.notes import FieldNotes
from acquisition.run import (
    HORIZONS,
    IMAGES,
    LAYERS,
    MOHO,
    PICKS,
    SUMMARY,
    TOMOGRAPHY,
    TRUST,
    VOLUME,
)
from acquisition.survey import Line, file_name
from acquisition.wording import distance, milliseconds
from acquisition.workflows.layering import reaches_deep
from acquisition.workflows.teleseismic import STATIONS
from processing.arrays import average
from processing.formats.inputs import peeking
from processing.formats.json_files import read_json, write_json
from processing.formats.tables import read_table
from processing.formats.text import counted, listed
from processing.picks import FIRST

TRUST_VERSION = 1
SOUND, DOUBTFUL, MISSING = "sound", "doubtful", "missing"

_UNFITTED = 2.0
"""Chi-squared without outliers, from which residuals are 40% larger than the picks' errors."""
_WILD = 9.0
"""Chi-squared with outliers, from which residuals are three times the errors."""
_MANY_OUTLIERS = 0.1
"""Of the picks. Normal errors would give a hundredth of that."""
_FEW_PICKED = 0.5
_LOOSE = 0.2
"""Of a depth: an interface whose error is larger is no more than sketched."""
_DISAGREE = 0.05
"""Of the Moho's depth: 2 km in a usual crust."""
_SCANT = 1 / 3
"""Of a line."""


@dataclass(frozen=True)
class Result:
    """Something that was sought: a clause on what was ``found``, and sentences of ``doubts``."""

    subject: str
    found: str | None
    doubts: list[str]

    def summary(self) -> dict[str, Any]:
        grade = MISSING if self.found is None else DOUBTFUL if self.doubts else SOUND
        return {"subject": self.subject, "grade": grade, "found": self.found, "doubts": self.doubts}


def write_trust(notes: FieldNotes, draft: Path, run: Path, said: Iterable[str]) -> dict[str, Any]:
    """Write ``trust.json`` among the results in ``draft``, with the warnings that were ``said``."""
    # A run may be moved, so its files are named from within it.
    warnings = {s.replace(f"{draft}{os.sep}", "").removeprefix(f"{run}{os.sep}") for s in said}
    with peeking():
        trust = assess(notes, draft, sorted(warnings))
    write_json(draft / TRUST, trust)
    return trust


def read_trust(notes: FieldNotes, run: Path) -> dict[str, Any]:
    """Release 0.1 wrote none, so its runs are assessed now, without their warnings."""
    path = run / TRUST
    return read_json(path, version=TRUST_VERSION) if path.exists() else assess(notes, run, [])


def assess(notes: FieldNotes, folder: Path, warnings: list[str]) -> dict[str, Any]:
    """Grade each result in a processed ``folder``. The whole is sound only if they all are."""
    results = [result.summary() for result in _results(notes, folder)]
    grades = {result["grade"] for result in results}
    grade = MISSING if grades <= {MISSING} else DOUBTFUL if warnings or grades - {SOUND} else SOUND
    return {"version": TRUST_VERSION, "grade": grade, "results": results, "warnings": warnings}


def _results(notes: FieldNotes, folder: Path) -> Iterator[Result]:
    layers = _json(folder / LAYERS / SUMMARY) or {}
    for name, line in notes.lines.items():
        if not any(shot.line == name for shot in notes.shots):
            continue
        fit = _json(folder / TOMOGRAPHY / file_name(name) / SUMMARY)
        yield _model(f"The section under line {name}", fit, _picking(notes, folder, name))
        if reaches_deep(notes):
            doubts = [*layers.get("lines", {}).get(name, {}).get("doubts", [])]
            doubts += filter(None, [layers.get("skipped", {}).get(name)])
            yield _interface("The Moho", line, Depths.read(folder / LAYERS / MOHO), notes, doubts)
        if notes.horizon:
            found = Depths.read(folder / LAYERS / HORIZONS, notes.horizon)
            yield _interface(f"The top of the {notes.horizon}", line, found, notes, [])
    if (fit := _json(folder / TOMOGRAPHY / VOLUME / SUMMARY)) and not fit["profile"]:
        yield _model("The volume", fit, [])
    if notes.earthquakes:
        yield _array(folder / IMAGES / STATIONS)


def _model(subject: str, fit: dict[str, Any] | None, doubts: list[str]) -> Result:
    if fit is None:
        return Result(subject, None, doubts)
    if fit["chi2_inliers"] > _UNFITTED:
        doubts.append(
            f"Its residuals are {np.sqrt(fit['chi2_inliers']):.1f} times the picks' errors, even "
            "without outliers: the Earth is rougher than the model, or those errors are too small."
        )
    elif fit["chi2"] > _WILD:
        doubts.append(
            f"With its {counted(fit['outliers'], 'outlier')}, residuals are "
            f"{np.sqrt(fit['chi2']):.0f} times the picks' errors: some picks are on other waves."
        )
    if fit["outliers"] > _MANY_OUTLIERS * fit["picks"]:
        doubts.append(f"{fit['outliers'] / fit['picks']:.0%} of its picks are outliers.")
    doubts += suspect_shots(fit)
    found = f"{fit['picks']:,} picks fit to {milliseconds(fit['rms_s'])} RMS"
    return Result(subject, found, doubts)


def suspect_shots(fit: dict[str, Any]) -> list[str]:
    """A sentence on the shots whose whole gathers an inversion found out of time, if any."""
    shots = fit.get("suspect_shots", [])
    named = listed(
        f"{s['shot']} ({milliseconds(abs(s['delay_s']))} {'late' if s['delay_s'] > 0 else 'early'})"
        for s in shots
    )
    subject = f"Shot {named} is" if len(shots) == 1 else f"Shots {named} are"
    return [f"{subject} suspect: look for a wrong time or position."] if shots else []


def _picking(notes: FieldNotes, folder: Path, line: str) -> list[str]:
    """What the first breaks lack."""
    table = read_table(folder / PICKS, ["shot", "station"], known=["phase"], quiet=True)
    stations = [name for name, station in notes.stations.items() if station.line == line]
    own = np.isin(table.text("station"), stations) & (table.text("phase", FIRST) == FIRST)
    picked, shots = table.text("shot")[own], [shot for shot in notes.shots if shot.line == line]
    placed = [p.deployment for p in notes.placements if notes.stations[p.station].line == line]
    traces = {shot.name: placed.count(shot.deployment) for shot in shots}
    counts = {name: int(np.sum(picked == name)) for name in traces}
    doubts = []
    if sum(counts.values()) < _FEW_PICKED * sum(traces.values()):
        doubts.append(
            f"Only {sum(counts.values()):,} of its {counted(sum(traces.values()), 'trace')} have "
            "a first break."
        )
    elif silent := [name for name in traces if traces[name] and not counts[name]]:
        doubts.append(f"Nothing was picked from {listed(silent)}.")
    if len({(shot.x, shot.y) for shot in shots if counts[shot.name]}) == 1:
        doubts.append("It is heard from one shot point, so dip cannot be told from velocity.")
    return doubts


def _interface(
    subject: str, line: Line, found: Depths, notes: FieldNotes, doubts: list[str]
) -> Result:
    subject, own = f"{subject} under line {line.name}", found.on(line)
    doubts = [f"{doubt[:1].upper()}{doubt[1:].removesuffix('.')}." for doubt in doubts]
    if not len(own):
        return Result(subject, None, doubts)
    ground = average([s.elevation for s in notes.stations.values() if s.line == line.name])
    depth, sigma, length = average(own.depth) + ground, average(own.sigma), own.length(line)
    if length < _SCANT * line.length:
        doubts.append(f"The data hold it under only {length / line.length:.0%} of the line.")
    if sigma > _LOOSE * depth:
        doubts.append(f"Its error is {sigma / depth:.0%} of its depth.")
    error = f" ± {distance(sigma)}" if np.isfinite(sigma) else ""
    return Result(subject, f"{distance(depth)}{error} deep, along {distance(length)}", doubts)


def _array(path: Path) -> Result:
    subject, depths = "The Moho from earthquakes", ["average_km", "ccp_km", "scattering_km"]
    table = read_table(path, ["name", "records"], known=[*depths, "kappa"], quiet=True)
    both, ccp, scattering = (1000 * table.numbers(column, np.nan) for column in depths)
    if not (count := int(np.isfinite(both).sum())):
        return Result(subject, None, [])
    resolved, heard = np.isfinite(table.numbers("kappa", np.nan)), table.numbers("records") > 0
    doubts = []
    if resolved.sum() < _FEW_PICKED * heard.sum():
        doubts.append(f"H-kappa resolves only {resolved.sum()} of {heard.sum()} stations.")
    if (apart := average(np.abs(ccp - scattering))) > _DISAGREE * average(both):
        doubts.append(f"Its two images differ by {distance(apart)} on average.")
    found = f"{distance(average(both))} below sea level, under {counted(count, 'station')}"
    return Result(subject, f"{found}, if the crust's Vp is as given", doubts)


def _json(path: Path) -> dict[str, Any] | None:
    return read_json(path) if path.exists() else None
