"""The part of a flow that works on field records as they are read."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy import signal

from processing.errors import InputError, InputWarning
from processing.formats import read_gathers, read_geometry
from processing.formats.gather_files import record_files
from processing.gather import Gather
from processing.parallel import Progress
from processing.picking import pick_first_breaks
from processing.picks import Picks
from processing.reflection import vibroseis
from processing.reflection.analysis import vertex
from processing.reflection.editing import kill_outliers
from processing.reflection.exhibits import Change, Watch
from processing.reflection.flow import Edit, Flow, Vibroseis
from processing.traces.samples import finite_samples

_PRECURSORS = 0.06
"""Seconds by which the ringing of a correlated sweep may be seen before its peak."""


def read_shots(flow: Flow, watch: Watch, progress: Progress) -> Iterator[Gather]:
    """The flow's shots, edited, and stacked and correlated if they are sweeps."""
    shots = _records(flow, progress)
    if flow.edit:
        shots = _edited(shots, flow.edit, watch)
    return _correlated(shots, flow.vibroseis, watch) if flow.vibroseis else shots


def first_breaks(gather: Gather, zero_phase: bool) -> Picks:
    """Onsets; or for a ``zero_phase`` wavelet, which has none, the peaks of its envelope."""
    picks = pick_first_breaks(gather)
    if not (zero_phase and len(picks)):
        return picks
    by_trace = np.argsort(gather.traces)
    rows = by_trace[np.searchsorted(gather.traces[by_trace], picks.trace)]
    envelopes = np.abs(signal.hilbert(finite_samples(gather)[rows]))
    reach, peaks = max(round(_PRECURSORS / gather.dt), 2), []
    for envelope, onset in zip(envelopes, (picks.time - gather.start) / gather.dt, strict=True):
        first = int(np.clip(onset - reach / 2, 1, len(envelope) - 2))
        best = first + int(envelope[first:-1][: 2 * reach].argmax())
        peaks.append(best + np.clip(vertex(*envelope[best - 1 : best + 2]), -1, 1))
    return replace(picks, time=gather.start + gather.dt * np.array(peaks))


def _records(flow: Flow, progress: Progress) -> Iterator[Gather]:
    geometry = read_geometry(*flow.geometry)
    start = None if flow.start_ms is None else flow.start_ms / 1000
    files = list(record_files(flow.shots, flow.dialect))
    for done, file in enumerate(files):
        progress("Reading shots", done, len(files))
        yield from read_gathers(file, geometry=geometry, start=start, dialect=flow.dialect)
    progress("Reading shots", len(files), len(files))


def _edited(records: Iterable[Gather], keys: Edit, watch: Watch) -> Iterator[Gather]:
    shots, stations = set[str](), set[str]()
    worst: tuple[int, Change] | None = None
    for record in records:
        shots.add(record.shot)
        stations.update(record.stations.tolist())
        if record.shot in keys.shots:
            continue
        signs = np.where(np.isin(record.stations, keys.reversed), -1, 1)
        edited = record.with_data(record.data * signs[:, None], "editing")
        edited = replace(edited, live=record.live & ~np.isin(record.stations, keys.stations))
        edited = kill_outliers(edited, keys.outlier_factor)
        killed = int(record.live.sum() - edited.live.sum())
        if worst is None or killed > worst[0]:
            worst = killed, Change(record, edited)
        yield edited
    for kind, missing in (
        ("shot", set(keys.shots) - shots),
        ("station", {*keys.stations, *keys.reversed} - stations),
    ):
        if missing:
            doubt = f"[edit] names no {kind} that is in the records: {', '.join(sorted(missing))}"
            warnings.warn(f"{doubt}; `shotpoint info` lists them", InputWarning, stacklevel=2)
    if worst:
        watch("editing", worst[1])


def _correlated(records: Iterable[Gather], keys: Vibroseis, watch: Watch) -> Iterator[Gather]:
    sweep = None
    for number, run in enumerate(vibroseis.repeats(records)):
        sweep = sweep or _sweep(keys, run[0])
        stacked = vibroseis.diversity_stack(run, keys.diversity_window_s)
        correlated = vibroseis.correlate_sweep(stacked, sweep, keys.length_s)
        if number == 0:
            if len(run) > 1:
                watch("diversity stack", Change(run[0], stacked))
            watch("correlation", Change(stacked, correlated))
        yield correlated


def _sweep(keys: Vibroseis, record: Gather) -> Gather:
    if keys.sweep_hz and keys.sweep_s:
        return vibroseis.linear_sweep(
            *keys.sweep_hz, keys.sweep_s, record.sample_rate, keys.taper_s
        )
    pilot = next(read_gathers(str(keys.pilot), start=0.0)).select([0])
    heard = np.flatnonzero(finite_samples(pilot)[0])
    if not len(heard):
        raise InputError.at(str(keys.pilot), "the first trace is silent; it should be the sweep")
    return replace(pilot, data=pilot.data[:, : heard[-1] + 1], live=np.ones(1, bool))
