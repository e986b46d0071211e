"""The stand-in picker's tables, measured on full rehearsals."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

from acquisition.design.forecast import Forecast, reseed
from acquisition.design.full import by_trace
from acquisition.design.picker import CLARITIES, SCORES, Picker
from acquisition.design.reach import PHASES
from acquisition.scoring.finished import Run
from acquisition.scoring.outcomes import compare
from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.formats.text import AnyPath

_FEWEST = 80
"""A row of the table rests on at least so many traces, the nearest in clarity."""
_SEPARATIONS = np.geomspace(500, 100e3, 11)

Samples = list[Floats]
"""For each spread, rows of place along the line, clarity, error and stated uncertainty."""


def calibrate(runs: Sequence[AnyPath]) -> str:
    """The text of ``calibration.json``, from finished runs."""
    samples: dict[str, Samples] = {phase: [] for phase in PHASES}
    sources = []
    for folder in runs:
        run = Run(Path(folder))
        sources.append(f"{run.plan.name}, {len(run.plan.stations)} stations, seed {run.plan.seed}")
        for phase, rows in _samples(run):
            samples[phase].append(rows)
    tables = {phase: _fit(phase, own).table() for phase, own in samples.items()}
    lines = (
        f'  "{phase}": {{\n'
        + ",\n".join(f'   "{key}": {json.dumps(value)}' for key, value in table.items())
        + "\n  }"
        for phase, table in tables.items()
    )
    body = ",\n".join(lines)
    return f'{{\n "runs": {json.dumps(sources)},\n "pickers": {{\n{body}\n }}\n}}\n'


def _samples(run: Run) -> Iterator[tuple[str, Floats]]:
    forecast, outcomes = Forecast.of(run.plan), compare(run)
    plan, sites = reseed(run.plan, run.plan.seed)
    healthy = set(
        zip(outcomes.shot[outcomes.healthy], outcomes.station[outcomes.healthy], strict=True)
    )
    true, picked = by_trace(run.truth.arrivals), by_trace(run.picks)
    for spread in forecast.spreads:
        for phase, clarities in spread.clarities(plan, sites).items():
            rows = [
                (along, clarity, time - true[key][0], sigma)
                for station, along, clarity in zip(
                    spread.stations, spread.along, clarities, strict=True
                )
                if (key := (spread.shot.name, station.name, phase)) in true and key[:2] in healthy
                for time, sigma in [picked.get(key, (np.nan, np.nan))]
                if np.isfinite(clarity)
            ]
            yield phase, np.reshape(rows, (-1, 4))


def _fit(phase: str, samples: Samples) -> Picker:
    _, clarity, error, sigma = np.concatenate(samples).T
    picked = np.isfinite(error)
    if picked.sum() < _FEWEST:
        raise InputError(f"the runs have {picked.sum()} {phase} picks; calibrate on larger runs")
    level = np.abs(clarity[:, np.newaxis] - CLARITIES).argmin(axis=1)
    found, tried = (np.bincount(own, minlength=len(CLARITIES)) for own in (level[picked], level))
    # A row without traces takes the chance of the row below it, and the lowest takes none.
    weights = tried + 1e-6
    rows = [_near(clarity[picked], at) for at in CLARITIES]
    return Picker(
        optimize.isotonic_regression(found / weights, weights=weights).x,
        np.array([np.median(sigma[picked][own]) for own in rows]),
        np.array([np.quantile(error[picked][own], special.ndtr(SCORES)) for own in rows]),
        *_likeness(samples, np.sort(error[picked])),
    )


def _near(clarity: Floats, level: float) -> Integers:
    gaps = np.abs(clarity - level)
    return np.argsort(gaps)[: max(_FEWEST, np.sum(gaps <= np.diff(CLARITIES)[0] / 2))]


def _likeness(samples: Samples, errors: Floats) -> tuple[float, float, float]:
    """Fit a picker's ``common``, ``shared`` and ``distance`` to the correlation of its errors."""
    separations, products = [], []
    for rows in samples:
        along, _, error, _ = rows[np.isfinite(rows[:, 2])].T
        score = stats.norm.ppf((np.searchsorted(errors, error) + 0.5) / len(errors))
        near, far = np.triu_indices(len(along), 1)
        separations.append(np.abs(along[near] - along[far]))
        products.append(score[near] * score[far])
    found = stats.binned_statistic(
        np.concatenate(separations), np.concatenate(products), bins=_SEPARATIONS
    ).statistic
    known = np.isfinite(found)
    middles = np.sqrt(_SEPARATIONS[1:] * _SEPARATIONS[:-1])[known]
    (alike, far, distance), _ = optimize.curve_fit(
        lambda x, alike, far, distance: alike * (far + (1 - far) * np.exp(-x / distance)),
        middles,
        found[known],
        (0.5, 0.2, 10e3),
        bounds=((0, 0, 500), (0.95, 1, 200e3)),
    )
    return float(alike * far), float(alike * (1 - far)), round(float(distance))
