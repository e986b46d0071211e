"""The figures that sum a rehearsal up."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from acquisition.merging.timing import drifts
from acquisition.scoring.finished import Run
from acquisition.scoring.horizon import horizon_summary, read_horizon
from acquisition.scoring.interfaces import Interface
from acquisition.scoring.moho import Moho, read_moho
from acquisition.scoring.outcomes import Outcomes, clock_kinds, compare
from acquisition.scoring.sections import FIT_KEYS, Section, read_sections
from acquisition.scoring.tolerances import CRUSTAL, Tolerances
from acquisition.scoring.volume import Volume, read_volume
from processing.arrays import average, rms

SUMMARY_VERSION = 1


@dataclass(frozen=True)
class Scores:
    """The evidence, and the ``summary`` of it that ``summary.json`` holds."""

    outcomes: Outcomes
    sections: Mapping[str, Section]
    summary: dict[str, Any]
    volume: Volume | None = None
    moho: Moho | None = None
    horizon: Interface | None = None


def score(run: Run) -> Scores:
    """Compare a run with its truth. A figure that has nothing to go on is NaN."""
    outcomes, sections = compare(run), read_sections(run)
    volume, moho = read_volume(run), read_moho(run)
    tolerances = Tolerances.of(run.plan.scale)
    summary = {
        **identity(run),
        "tolerances": tolerances.summary(),
        "recovery": _recovery(outcomes),
        "timing": _timing(outcomes, run, tolerances),
        "picks": _picks(outcomes, tolerances),
        "tomography": {line: _tomography(section) for line, section in sections.items()},
        "volume": volume and volume.summary(),
        "moho": moho and moho.summary(),
    }
    if horizon := read_horizon(run):
        summary["horizon"] = horizon_summary(run, horizon)
    return Scores(outcomes, sections, summary, volume, moho, horizon)


def identity(run: Run) -> dict[str, Any]:
    """The keys with which every rehearsal's summary begins."""
    return {
        "version": SUMMARY_VERSION,
        "name": run.plan.name,
        "seed": run.plan.seed,
        "stations": len(run.plan.stations if run.notes.picked else run.notes.stations),
        "shots": len(run.notes.shots),
    }


def _recovery(outcomes: Outcomes) -> dict[str, Any]:
    problems = Counter(outcomes.problem[outcomes.problem != ""].tolist())
    return {
        "traces": len(outcomes.problem),
        "healthy": int(outcomes.healthy.sum()),
        "usable_share": average(
            np.isin(outcomes.problem, ["", "clipped", "poor clock", "incomplete"])
        ),
        "problems": dict(problems.most_common()),
    }


def _timing(outcomes: Outcomes, run: Run, tolerances: Tolerances) -> dict[str, Any]:
    corrected = outcomes.timing_error[outcomes.healthy]
    uncorrected = outcomes.uncorrected_error[outcomes.healthy]
    clocks = clock_kinds(run.notes, outcomes)[outcomes.healthy]
    spans = [
        drift.elapsed for drift in drifts(run.notes).values() if not (drift.doubt or drift.steered)
    ]
    return {
        "between_checks_s": average(np.array(spans)),
        "within_5_ms_share": average(np.abs(corrected) <= CRUSTAL.timing),
        "rms_s": rms(corrected),
        "uncorrected_within_5_ms_share": average(np.abs(uncorrected) <= CRUSTAL.timing),
        "uncorrected_rms_s": rms(uncorrected),
        "within_tolerance_share": average(np.abs(corrected) <= tolerances.timing),
        "uncorrected_within_tolerance_share": average(np.abs(uncorrected) <= tolerances.timing),
        "by_clock": {
            kind: {"rms_s": rms(corrected[own]), "uncorrected_rms_s": rms(uncorrected[own])}
            for kind in dict.fromkeys(clocks.tolist())
            for own in [clocks == kind]
        },
    }


def _picks(outcomes: Outcomes, tolerances: Tolerances) -> dict[str, Any]:
    error, picked = outcomes.pick_error, outcomes.picked
    near = outcomes.healthy & outcomes.in_line & (outcomes.offset <= CRUSTAL.near)
    means = {
        name: average(error[near & picked & (outcomes.instrument == name)])
        for name in dict.fromkeys(outcomes.instrument.tolist())
    }
    errors, known = error[near & picked], [mean for mean in means.values() if np.isfinite(mean)]
    right = picked & (np.abs(error) <= CRUSTAL.stray)
    return {
        "count": int(picked.sum()),
        "near_traces": int(near.sum()),
        "near_picked_share": average(picked[near]),
        "near_within_50_ms_share": average(np.abs(errors) <= CRUSTAL.pick),
        "near_median_error_s": float(np.median(errors)) if len(errors) else np.nan,
        "near_mean_error_s": means,
        "instrument_spread_s": float(np.ptp(known)) if known else np.nan,
        "within_50_ms_share": average(np.abs(error[picked]) <= CRUSTAL.pick),
        "near_within_tolerance_share": average(np.abs(errors) <= tolerances.pick),
        "within_tolerance_share": average(np.abs(error[picked]) <= tolerances.pick),
        "within_2_sigma_share": average(np.abs(error[picked]) <= 2 * outcomes.pick_sigma[picked]),
        "farthest_m": {
            shot: float(outcomes.offset[right & (outcomes.shot == shot)].max(initial=0))
            for shot in dict.fromkeys(outcomes.shot.tolist())
        },
    }


def _tomography(section: Section) -> dict[str, Any]:
    return {
        **{key: section.fit[key] for key in FIT_KEYS},
        "velocity_error_m_s": section.error(section.recovered),
        "starting_error_m_s": section.error(section.start),
    }
