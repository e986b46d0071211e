"""A long capture in pieces, each timed by the clock as it was then."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from firmware_sim.hardware.clock import Clock
from firmware_sim.hardware.front_end import Capture
from firmware_sim.hardware.gps import DisciplinedClock
from firmware_sim.hardware.sigma_delta import SigmaDelta
from firmware_sim.messages import SECOND
from firmware_sim.samples import AnyWords
from firmware_sim.surroundings import Surroundings

_MOST_SAMPLES = 2**19
"""Of one channel in one look at the ground, which keeps its arrays under 100 MB."""
_LONGEST_GAP_NS = 10 * SECOND


@dataclass(frozen=True)
class Sampler:
    """Digitises any part of ``whole``, at any time after it. ``now`` gives true time."""

    whole: Capture
    chain: SigmaDelta
    clock: Clock | DisciplinedClock
    surroundings: Surroundings
    now: Callable[[], int]

    def pieces(self, first: int, end: int) -> list[Capture]:
        """From sample ``first`` up to ``end``, a record's length at a time."""
        length = self.chain.profile.storage.record_s * self.whole.rate
        return [self._piece(at, min(length, end - at)) for at in range(first, end, length)]

    def digitise(self, pieces: Sequence[Capture]) -> AnyWords:
        """Their words end to end, as ``(samples, channels)``. Any thread may call this."""
        words = [self.chain.digitise_run(near, self.surroundings) for near in _together(pieces)]
        return words[0] if len(words) == 1 else np.concatenate(words)

    def _piece(self, first: int, count: int) -> Capture:
        """The clock is read in the middle, so that a fix at either end leaves no doubt."""
        whole = self.whole
        since, half = first * SECOND // whole.rate, count * SECOND // (2 * whole.rate)
        middle = min(whole.true_start_ns + since + half, self.now())
        error, speed = self.clock.read(middle) - middle, self.clock.speed(middle)
        stamp = whole.recorder_start_ns + since
        true_start = stamp + half - error - round(half / speed)
        return Capture(stamp, true_start, whole.rate * speed, whole.rate, count)


def _together(pieces: Sequence[Capture]) -> Iterator[list[Capture]]:
    """Groups that one look at the ground can serve. A clock's jump parts them."""
    group, samples = [pieces[0]], pieces[0].count
    for piece in pieces[1:]:
        gap = piece.true_start_ns - group[0].true_start_ns - samples * SECOND // piece.rate
        if samples + piece.count > _MOST_SAMPLES or abs(gap) > _LONGEST_GAP_NS:
            yield group
            group, samples = [], 0
        group.append(piece)
        samples += piece.count
    yield group
