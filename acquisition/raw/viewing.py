"""A raw upload in plain values, and as gathers."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from acquisition.raw.opening import RawUpload
from acquisition.times import format_time
from firmware_sim import Record
from processing.errors import InputError
from processing.gather import Gather

_MOST_DRAWN = 10**8
"""Samples in one section, with those that fill out its shorter records."""


def describe(raw: RawUpload) -> dict[str, Any]:
    """The unit, its clock and each of its records, under keys that name their units."""
    upload = raw.upload
    opening, closing = upload.opening, upload.closing
    return {
        "file": str(raw.path),
        "model": upload.model,
        "serial": upload.serial,
        "driver": upload.origin and upload.origin.driver,
        "components": raw.components,
        "battery_v": upload.status.battery_mv / 1000 or None,
        "faults": list(upload.faults),
        "clock_set": opening and format_time(opening.unit_ns),
        "clock_compared": closing and format_time(closing.reference_ns),
        "clock_error_ms": closing and round(closing.error_ns / 1e6, 3),
        "reference": upload.reference and upload.reference.name,
        "records": [_described(record) for record in raw.records],
    }


def _described(record: Record) -> dict[str, Any]:
    counts = record.counts
    return {
        "start": format_time(record.start_ns),
        "kind": record.kind.name.lower(),
        "sample_rate_hz": float(record.rate),
        "samples": counts.shape[1],
        "peak_counts": max(int(counts.max(initial=0)), -int(counts.min(initial=0))),
        "clipped": int(record.clipped.sum()),
        "state": "sound" if record.intact else "damaged" if record.complete else "incomplete",
    }


def side_by_side(raw: RawUpload, component: str | None) -> Iterator[Gather]:
    """One component of every record, each from its own start, as one gather for each rate.

    A trace's number is its record's, so those of another rate are there but dead.
    """
    names, records = raw.components, raw.records
    if (chosen := (component or names[0]).upper()) not in names:
        problem = f"there is no component {component!r}; choose among {', '.join(names)}"
        raise InputError.at(raw.path, problem)
    for rate in dict.fromkeys(record.rate for record in records if record.counts.size):
        live = np.array([record.rate == rate and record.counts.size > 0 for record in records])
        traces = [records[row].counts[names.index(chosen)] for row in np.flatnonzero(live)]
        longest = max(map(len, traces))
        if longest * len(records) > _MOST_DRAWN:
            problem = f"a section of it is past the limit of {_MOST_DRAWN:,} samples"
            raise InputError.at(raw.path, f"{problem}; convert it to miniSEED")
        data, padding = np.zeros((len(records), longest), np.float32), np.zeros((len(records), 2))
        for row, trace in zip(np.flatnonzero(live), traces, strict=True):
            data[row], padding[row, 1] = np.median(trace), (longest - len(trace)) / rate
            data[row, : len(trace)] = trace
        first = format_time(records[0].start_ns, decimals=0)
        yield Gather(
            data,
            rate,
            np.zeros(3),
            np.zeros((len(records), 3)),
            shot=raw.name,
            components=np.full(len(records), chosen),
            live=live,
            traces=np.arange(1, len(records) + 1),
            padding=padding,
            file=f"{raw.path.name}: {raw.name}, {chosen}, {rate} samples/s, the first at {first}",
        )


def one_by_one(raw: RawUpload) -> Iterator[Gather]:
    """A gather for each unbroken record, with no positions. Its start stands for the shot."""
    channels = len(names := raw.components)
    for number, record in enumerate(raw.unbroken(), start=1):
        yield Gather(
            record.counts.astype(np.float32),
            record.rate,
            np.zeros(3),
            np.zeros((channels, 3)),
            shot=str(number),
            stations=np.full(channels, str(raw.upload.serial)),
            components=np.array(names),
            shot_time=record.start_ns,
            file=raw.path.name,
        )
