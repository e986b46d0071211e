"""The part of a flow that works on field records as they are read."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from processing.errors import InputError, caution
from processing.formats import read_gathers
from processing.formats.gather_files import with_progress
from processing.formats.record_files import record_files
from processing.gather import Gather
from processing.parallel import Progress
from processing.reflection import vibroseis
from processing.reflection.editing import kill_outliers
from processing.reflection.exhibits import Change, Watch
from processing.reflection.flow import Edit, Flow, Vibroseis
from processing.traces.samples import finite_samples
from processing.traces.sweeps import linear_sweep


def read_shots(
    flow: Flow, records: Iterable[Gather] | None, watch: Watch, progress: Progress
) -> Iterator[Gather]:
    """The flow's shots, stacked and correlated if they are sweeps, and edited."""
    files = len(list(record_files(flow.shots, flow.dialect)))
    shots = with_progress(
        _records(flow) if records is None else records, files, "Reading shots", progress
    )
    if flow.edit:
        shots = _as_logged(shots, flow.edit)
    if flow.vibroseis:
        shots = _correlated(shots, flow.vibroseis, watch)
    return _screened(shots, flow.edit, watch) if flow.edit else shots


def _records(flow: Flow) -> Iterator[Gather]:
    start = None if flow.start_ms is None else flow.start_ms / 1000
    return read_gathers(flow.shots, geometry=flow.geometry, start=start, dialect=flow.dialect)


def _as_logged(records: Iterable[Gather], keys: Edit) -> Iterator[Gather]:
    """Put right the faults that are known by name."""
    shots, stations = set[str](), set[str]()
    for record in records:
        shots.add(record.shot)
        stations.update(record.stations.tolist())
        if record.shot not in keys.shots:
            signs = np.where(np.isin(record.stations, keys.reversed), -1, 1).astype(np.float32)
            live = record.live & ~np.isin(record.stations, keys.stations)
            yield replace(record, data=record.data * signs[:, None], live=live)
    for kind, missing in (
        ("shots", set(keys.shots) - shots),
        ("stations", {*keys.stations, *keys.reversed} - stations),
    ):
        if missing:
            doubt = f"[edit] names {kind} that are not in the records: {', '.join(sorted(missing))}"
            caution(f"{doubt}; check them")


def _screened(shots: Iterable[Gather], keys: Edit, watch: Watch) -> Iterator[Gather]:
    most, worst = -1, None
    for shot in shots:
        edited = kill_outliers(shot, keys.outlier_factor)
        if (killed := int(shot.live.sum() - edited.live.sum())) > most:
            most, worst = killed, Change(shot, edited)
        yield edited
    if worst:
        watch("editing", worst)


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
        return linear_sweep(*keys.sweep_hz, keys.sweep_s, record.sample_rate, keys.taper_s)
    pilot = next(read_gathers(str(keys.pilot), start=0.0)).select([0])
    heard = np.flatnonzero(finite_samples(pilot)[0])
    if not len(heard):
        raise InputError.at(str(keys.pilot), "the first trace is silent; it should be the sweep")
    return replace(pilot, data=pilot.data[:, : heard[-1] + 1], live=np.ones(1, bool))
