"""What the page is told once the data are merged: the evidence, and then the debrief."""

from collections.abc import Sequence

import numpy as np

from acquisition.trainer.blame import Finding
from acquisition.trainer.causes import PRACTICES
from acquisition.trainer.debrief import WORTH, Debrief, Verdict
from acquisition.trainer.drill import Fault
from acquisition.trainer.hindsight import trace_fault
from acquisition.trainer.view import Json, describe_entry
from processing.gather import Gather

_REDUCTION_M_S = 6000.0
_BEFORE_S, _AFTER_S = 2.5, 3.5
_ONSET_S = 0.15
_FULL_SCALE = 100


def describe_evidence(debrief: Debrief) -> Json:
    """What a processor has to go on. It names no fault."""
    remarks = {
        (p.station, p.problem, p.cause): None
        for p in debrief.problems
        if p.station in debrief.day.loading and p.problem != "clipped"
    }
    return {
        "sections": _sections(debrief, debrief.gathers),
        "problems": [dict(zip(("station", "problem", "cause"), r, strict=True)) for r in remarks],
        "choices": {cause: PRACTICES[cause].fault for cause in debrief.day.drill.possible_faults},
    }


def describe_debrief(debrief: Debrief) -> Json:
    day = debrief.day
    mistakes: dict[Finding, list[Verdict]] = {}
    for verdict in debrief.verdicts:
        for finding in verdict.findings:
            mistakes.setdefault(finding, []).append(verdict)
    return describe_evidence(debrief) | {
        "score": debrief.score,
        "counts": {state: debrief.count(state) for state in WORTH},
        "flawless": _sections(debrief, debrief.flawless),
        "traces": [_trace(verdict) | {"state": verdict.state} for verdict in debrief.verdicts],
        "mistakes": [_mistake(*mistake) for mistake in mistakes.items()],
        "planted": [_planted(debrief, fault) for fault in day.drill.faults(day.seed)],
        "answers": None
        if day.diagnosis is None
        else [
            {"station": station, "answer": day.diagnosis.get(station), "causes": causes}
            for station, causes in debrief.causes.items()
            if causes or station in day.diagnosis
        ],
        "choices": {cause: practice.fault for cause, practice in PRACTICES.items()},
    }


def _planted(debrief: Debrief, fault: Fault) -> Json:
    where, outcome, spoiled = trace_fault(debrief, fault)
    return {
        "cause": fault.kind,
        "fault": PRACTICES[fault.kind].fault,
        "where": where,
        "outcome": outcome,
        "traces": [_trace(verdict) for verdict in spoiled],
    }


def _trace(verdict: Verdict) -> Json:
    return {"shot": verdict.shot, "station": verdict.station, "component": verdict.component}


def _mistake(finding: Finding, verdicts: Sequence[Verdict]) -> Json:
    practice = PRACTICES[finding.cause]
    return {
        "cause": finding.cause,
        "fault": practice.fault,
        "rule": practice.rule,
        "harm": finding.harm,
        "detail": finding.detail,
        "left_out": finding.left_out,
        "action": finding.entry and describe_entry(finding.entry),
        "traces": [_trace(verdict) for verdict in verdicts],
    }


def _sections(debrief: Debrief, gathers: Sequence[Gather]) -> list[Json]:
    by_shot = {gather.shot: gather for gather in gathers}
    return [_section(debrief, ideal, by_shot.get(ideal.shot)) for ideal in debrief.flawless]


def _section(debrief: Debrief, ideal: Gather, gather: Gather | None) -> Json:
    """Traces in reduced time, each scaled by the first swing of its flawless twin."""
    delays = np.abs(ideal.offsets) / _REDUCTION_M_S
    onsets = [debrief.day.ground.first_arrival(ideal.shot, s) for s in ideal.stations] - delays
    start = np.floor(10 * (onsets.min() - _BEFORE_S)) / 10
    reduced = np.arange(start, onsets.max() + _AFTER_S, ideal.dt)
    times = ideal.start + ideal.dt * np.arange(ideal.data.shape[1])
    rows = {}
    if gather is not None:
        rows = dict(
            zip(zip(gather.stations, gather.components, strict=True), gather.data, strict=True)
        )
    traces = []
    for row, key in enumerate(zip(ideal.stations, ideal.components, strict=True)):
        early = np.abs(times - delays[row] - onsets[row]) < _ONSET_S
        peak = np.abs(ideal.data[ideal.stations == key[0]][:, early]).max() or 1.0
        samples = None
        if key in rows and rows[key].any():
            scaled = np.interp(reduced + delays[row], times, rows[key]) * _FULL_SCALE / peak
            samples = scaled.round().astype(int).tolist()
        traces.append({"station": str(key[0]), "component": str(key[1]), "samples": samples})
    axis = {"start": float(start), "dt": ideal.dt, "length": len(reduced)}
    return axis | {"shot": ideal.shot, "onsets": [onsets.min(), onsets.max()], "traces": traces}
