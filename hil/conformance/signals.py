"""Known counts fed straight to a unit's converter, and whether a record holds them."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.sigma_delta import make_chain
from firmware_sim.messages import SECOND
from firmware_sim.profile import Profile
from firmware_sim.records import Record
from hil.bench import EPOCH_NS, SimulatedBench
from hil.conformance.check import Failure
from hil.conformance.models import changed

Levels = NDArray[np.float64]
Signal = Callable[[NDArray[np.int64], int], Levels]
"""Counts as ``(channels, samples)``, given each sample's time by the unit's clock, and the rate."""

EXACT = 200
"""A whole number of counts up to this is stored as it is, by any gain rule that conforms."""
_LEAST_READING = 256
"""A gain rule that leaves a steady input less of the converter's range than this coarsens it."""


def inject(bench: SimulatedBench, signal: Signal) -> None:
    """Give the unit a perfect converter, with this signal at its input."""

    def levels(capture: Capture) -> Levels:
        return signal(_times(capture.recorder_start_ns, capture.rate, capture.count), capture.rate)

    profile = bench.unit.profile
    perfect = changed(profile, tolerances=dict.fromkeys(profile.tolerances.model_dump(), 0.0))
    bench.unit.board.front_end = make_chain(perfect, bench.unit.serial, bench.seed)
    bench.unit.board.front_end.test_signal = levels


def chirp(profile: Profile, origin_ns: int) -> Signal:
    """A signal that differs between channels and rates, and that no shift maps onto itself."""
    rows = 1 + np.arange(len(profile.channels))[:, None]

    def signal(times: NDArray[np.int64], rate: int) -> Levels:
        number = (times - origin_ns) / SECOND * rate
        phase = 0.4 * number + 30 * np.sin(number / 300) + rows + rate
        return np.asarray(0.2 * profile.full_scale_counts * rows * np.sin(phase))

    return signal


def played(levels: Levels, start_ns: int) -> Signal:
    """These ``(channels, samples)`` from a time on, and round again."""

    def signal(times: NDArray[np.int64], rate: int) -> Levels:
        number = np.rint((times - start_ns) / SECOND * rate).astype(np.int64)
        return levels[:, number % levels.shape[1]].astype(np.float64)

    return signal


def murmur(profile: Profile, origin_ns: int = EPOCH_NS) -> Signal:
    """Noise of a few counts, which costs a byte a sample on the rig line."""
    shape = len(profile.channels), 10_007  # A prime, so that no counter's wrap goes unseen
    return played(np.random.default_rng(0).integers(-7, 8, shape).astype(float), origin_ns)


def due_in(record: Record, signal: Signal) -> Levels:
    """The signal at the times that a record claims for its samples."""
    rate = int(record.rate)
    return signal(_times(record.start_ns, rate, record.counts.shape[1]), rate)


def finest_error(levels: Levels) -> Levels:
    """The rounding that a gain-ranger may add to each of some steady levels, in counts."""
    return np.maximum(np.abs(levels) / (2 * _LEAST_READING), 0.5) + 1 / 16


def expect_signal(record: Record, signal: Signal) -> None:
    """Require the input's samples, and if they are not there, say what is."""
    wanted = due_in(record, signal)
    got = record.counts[: len(wanted)]  # Any further channels are auxiliary.
    allowed = finest_error(np.abs(wanted).max(initial=0))

    def like(candidate: Levels, inner: slice = slice(None)) -> bool:
        return bool(np.abs(got - candidate)[:, inner].max(initial=0) <= allowed)

    if got.shape != wanted.shape:
        raise Failure(f"the record has {len(got)} channel(s), not {len(wanted)}")
    if like(wanted):
        return
    suspects = {
        **{f"are {k} sample(s) late": np.roll(wanted, -k, 1) for k in range(1, 5)},
        **{f"are {k} sample(s) early": np.roll(wanted, k, 1) for k in range(1, 5)},
        "have reversed polarity": -wanted,
        "are twice too large; check the shift": 2 * wanted,
        "are half their size; check the shift": wanted / 2,
        "have their channels in reverse order": wanted[::-1],
        "are wrong near an end of the window": wanted,
    }
    for problem, candidate in suspects.items():
        if got.shape[1] > 20 and like(candidate, slice(5, -5)):
            raise Failure(f"the samples {problem}")
    sample, channel = np.argwhere(allowed < np.abs(got - wanted).T)[0]
    raise Failure(
        f"the samples are not the signal at the input: the first wrong one is number {sample:,} "
        f"of channel {channel + 1}, {got[channel, sample]} for {wanted[channel, sample]:.0f} counts"
    )


def _times(start_ns: int, rate: int, count: int) -> NDArray[np.int64]:
    return start_ns + np.arange(count) * SECOND // rate
