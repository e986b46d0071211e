"""Which of a file's traces make each gather, and which gathers are whole."""

from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from processing.errors import InputError, warn
from processing.formats.segy.notes import Notes
from processing.formats.segy.structure import Index
from processing.formats.segy.trace_headers import TraceHeaders
from processing.formats.text import counted

Common = Literal["source", "receiver", ""]
_MOST_COMPONENTS = 4  # three geophones and a hydrophone


class Ensemble(NamedTuple):
    """A gather's name, the places of its traces in the file, and the end that they share."""

    name: str
    rows: slice
    common: Common


def whole_ensembles(headers: TraceHeaders, index: Index) -> list[Ensemble]:
    """The file's gathers, less one that is cut short."""
    ensembles = _ensembles(headers) if len(headers.values) else []
    sizes = [ensemble.rows.stop - ensemble.rows.start for ensemble in ensembles]
    promised = headers.structure.traces_per_gather
    cut, total = index.cut, headers.structure.traces
    if not cut and sum(sizes) < total:
        # Another program may have chosen some traces and kept the header, so all of them are read.
        doubt = f"the header promises {total:,} traces, but there are {sum(sizes):,}"
        warn(headers.path, f"{doubt}; unless some were removed, the file is truncated")
        return ensembles
    if not cut:
        # Our own header gives the size of the widest gather, which the last need not be.
        alike = set(sizes[:-1]) <= (set() if headers.structure.notes else {promised})
        if alike and sizes[-1] < promised:
            doubt = f"the header promises {promised} traces to a gather, but the last has"
            warn(headers.path, f"{doubt} {sizes[-1]}; the file may be truncated")
        return ensembles
    # With no header left to say whose the cut trace is, only its size shows a gather to be whole.
    usual = max(sizes[:-1], default=promised if promised > 1 else np.inf)
    whole = ensembles if sizes and index.counts[-1] and sizes[-1] >= usual else ensembles[:-1]
    remedy = "the file is truncated or damaged, so copy it again"
    if not whole:
        raise InputError.at(headers.path, f"{cut}; {remedy}")
    lost = f", without shot {ensembles[-1].name}" * (len(whole) < len(ensembles))
    kept = counted(len(whole), "whole gather")
    warn(headers.path, f"{cut}; {remedy}. Reading its {kept}{lost}")
    return whole


def _ensembles(headers: TraceHeaders) -> list[Ensemble]:
    edges, common = _sorting(headers)
    names = _names(headers, edges[:-1], common)
    return [
        Ensemble(name, slice(first, end), common)
        for name, (first, end) in zip(names, pairwise(edges), strict=True)
    ]


def _sorting(headers: TraceHeaders) -> tuple[list[int], Common]:
    """Where each gather starts, and what its traces share."""
    count = len(headers.values)
    by_record = _edges(headers, "record", "source_x", "source_y")
    if headers.structure.notes or count == 1:
        return by_record, "source"
    by_source = _edges(headers, "source_x", "source_y")
    by_receiver = _edges(headers, "receiver_x", "receiver_y")
    choices: list[tuple[list[int], Common]] = [(by_record, "source"), (by_source, "source")]
    if _receivers_are_placed(headers):
        # One instrument's components may follow each other, shot by shot.
        instruments = _edges(headers, "receiver_x", "receiver_y", "receiver_elev")
        interleaved = np.diff(by_source).max() <= _MOST_COMPONENTS
        first = interleaved and len(instruments) < len(by_source)
        choices.insert(0 if first else len(choices), (by_receiver, "receiver"))
    choices.append((_edges(headers, "record"), ""))
    return next((c for c in choices if count >= 2 * (len(c[0]) - 1)), ([0, count], ""))


def _edges(headers: TraceHeaders, *fields: str) -> list[int]:
    """Where each run of traces that agree in some fields starts, and where the last ends."""
    keys = np.column_stack([headers[field] for field in fields])
    return [0, *(1 + np.flatnonzero(np.diff(keys, axis=0).any(axis=1))).tolist(), len(keys)]


def _receivers_are_placed(headers: TraceHeaders) -> bool:
    """Whether receivers have positions. Zeros count if the offsets are measured from there."""
    if headers["receiver_x"].any() or headers["receiver_y"].any():
        return True
    x, y = (headers.scaled(f"source_{axis}", "coordinate_scalar") for axis in "xy")
    offsets = np.abs(headers["offset"])
    return bool(offsets.any() and np.allclose(np.hypot(x, y), offsets, rtol=0.01, atol=0.5))


def _names(headers: TraceHeaders, firsts: list[int], common: Common) -> list[str]:
    """Each gather's name: as we wrote it, or else its file's, its own or its place in the file."""
    notes = headers.structure.notes
    if len(firsts) == 1 and not notes:
        return [Path(headers.path).stem]
    leaders = TraceHeaders(headers.path, headers.structure, headers.values[firsts])
    names = leaders.text("station" if common == "receiver" else "record")
    if len(set(names)) < len(names):
        names = [str(place) for place in range(1, len(names) + 1)]
    return [(notes or Notes()).shots.get(name, name) for name in names]
