"""Event-triggered recording: a rule that fires, and a buffer that keeps what came before."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from firmware_sim.messages import Program
from firmware_sim.samples import AnyWords, SampleFormat
from firmware_sim.words import Counts

Trigger = Callable[[Counts, Program], NDArray[np.bool_]]
"""``trigger(counts, program)``: at which of these ``(channels, samples)`` an event is under way.

The counts reach back ``long_samples + short_samples`` before the first answer that is used, or
to the start of the window."""


def sta_lta(counts: Counts, program: Program) -> NDArray[np.bool_]:
    """Where the first channel's short mean of absolute counts exceeds the long mean before it."""
    short, long = program.short_samples, program.long_samples
    total = np.concatenate([[0], np.cumsum(np.abs(counts[0]), dtype=np.int64)])
    end = np.arange(short + long, len(total))
    # Each mean times both lengths: a division would let rounding decide a tie.
    recent = (total[end] - total[end - short]) * float(long)
    earlier = np.maximum(total[end - short] - total[end - short - long], long) * float(short)
    fired = np.zeros(counts.shape[1], bool)
    fired[end - 1] = 10 * recent > program.ratio_tenths * earlier
    return fired


class Watch:
    """Cuts events out of a stream of samples that arrives in blocks."""

    def __init__(
        self, trigger: Trigger, program: Program, channels: int, form: SampleFormat
    ) -> None:
        self.seen, self._form = 0, form
        self._trigger, self._program = trigger, program
        self._buffer: AnyWords = np.empty((0, channels), np.uint16)
        self._open: list[int] = []
        self._quiet_from = 0

    def feed(self, words: AnyWords, last: bool) -> list[tuple[int, AnyWords]]:
        """The events that these words finish, each with the number of its first sample."""
        program, fresh = self._program, self.seen
        self._buffer = np.concatenate([self._buffer, words])
        self.seen += len(words)
        oldest = self.seen - len(self._buffer)
        fired = (
            np.flatnonzero(self._trigger(self._form.decode(self._buffer.T)[0], program)) + oldest
        )
        while len(fired := fired[fired >= max(fresh, self._quiet_from)]):
            self._open.append(max(int(fired[0]) - program.pre_event_samples, 0))
            self._quiet_from = self._open[-1] + program.event_samples
        done = [first for first in self._open if last or first + program.event_samples <= self.seen]
        events = [
            (first, self._buffer[first - oldest :][: program.event_samples]) for first in done
        ]
        del self._open[: len(done)]
        keep = max(program.long_samples + program.short_samples, program.event_samples)
        self._buffer = self._buffer[-keep:]
        return events
