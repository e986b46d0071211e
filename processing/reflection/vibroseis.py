"""The stack of a vibrator's repeated sweeps, and its correlation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from processing.errors import InputError
from processing.gather import Gather
from processing.traces import correlate
from processing.traces.samples import finite_samples, ratio, window_length

_MOST_REPEATS = 64


def repeats(records: Iterable[Gather]) -> Iterator[list[Gather]]:
    """Runs of records that were made at one place, into one spread."""
    run: list[Gather] = []
    for record in records:
        if run and (len(run) == _MOST_REPEATS or not _alike(run[0], record)):
            yield run
            run = []
        run.append(record)
    if run:
        yield run


def diversity_stack(records: Sequence[Gather], window: float = 0.5) -> Gather:
    """The mean of repeated records, each weighted by one over its power in ``window`` seconds.

    A burst of traffic noise on one record then hardly shows (Embree 1968).
    """
    if not records or not all(_alike(records[0], record) for record in records):
        raise InputError("a diversity stack needs records of one source, spread and time axis")
    first = records[0]
    length = window_length(first, window)
    sums, weights = np.zeros((2, *first.data.shape))
    for record in records:
        data = finite_samples(record) * record.live[:, None]
        power = ndimage.uniform_filter1d(data**2, length, mode="reflect")
        floor = 1e-12 * power.max(axis=1, keepdims=True)
        weight = ratio(power > floor, power)
        sums += weight * data
        weights += weight
    stacked = first.with_data(ratio(sums, weights), f"diversity stack of {len(records)}")
    return replace(stacked, live=np.any([record.live for record in records], axis=0))


def correlate_sweep(record: Gather, sweep: Gather, length: float | None = None) -> Gather:
    """Compress each echo of the sweep to a zero-phase pulse, and keep ``length`` seconds.

    By default that is the listening time: the record less the sweep. A longer one is the
    self-truncating extended correlation of Okaya and Jarchow (1989), in which later echoes lack
    more and more of the sweep's end.
    """
    recorded, listening = record.times[-1], record.times[-1] - np.ptp(sweep.times)
    wanted = listening if length is None else length
    if not record.dt < wanted <= recorded:
        problem = f"shot {record.shot} lasts {recorded:g} s and the sweep {np.ptp(sweep.times):g} s"
        outcome = "leaves no listening time" if length is None else f"cannot give {length:g} s"
        remedy = "check those lengths or, if it is correlated already, leave this step out"
        raise InputError(f"{problem}, which {outcome}; {remedy}")
    correlated = correlate(record, sweep)
    return replace(correlated, data=correlated.data[:, record.times <= wanted + record.dt / 2])


def _alike(one: Gather, other: Gather) -> bool:
    axes = [(gather.data.shape, gather.sample_rate, gather.start) for gather in (one, other)]
    return (
        axes[0] == axes[1]
        and np.allclose(one.source, other.source, rtol=0, atol=0.1)
        and np.allclose(one.receivers, other.receivers, rtol=0, atol=0.1)
    )
