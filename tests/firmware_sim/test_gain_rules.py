"""A gain rule with a state sees every sample once, in order."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from firmware_sim import Firmware
from hil import SimulatedBench, Window


class HoldOff(Firmware):
    """Down at once, and up one step after every 60 quiet samples."""

    quiet = 0

    def choose_gain(self, reading, previous):
        best = min(Firmware.choose_gain(reading, previous), 10)
        self.quiet = self.quiet + 1 if best > previous else 0
        if self.quiet < 60:
            return min(best, previous)
        self.quiet = 0
        return previous + 1


def test_a_gain_that_is_held_off_climbs_a_step_every_sixty_samples():
    bench = SimulatedBench("prs1", firmware=HoldOff)
    bench.record(8)
    shifts = np.frombuffer(bench.upload().image[24:-4], "<u2") >> 12
    assert np.array_equal(shifts, np.maximum(10 - np.arange(1, 961) // 60, 0))


@pytest.mark.parametrize("threads", [False, True])
def test_a_state_outside_the_firmware_follows_the_samples_through_windows_and_channels(threads):
    seen = []

    class Counting(Firmware):
        @staticmethod
        def choose_gain(reading, previous):
            seen.append(previous)
            return len(seen) % 7

    bench = SimulatedBench("prs4", firmware=Counting)
    with ThreadPoolExecutor(2) as pool:
        bench.unit.board._executor = pool if threads else None
        bench.prepare()
        start = bench.soon()
        bench.run(bench.host.program_windows([Window(start + k * 10**9, 1) for k in (0, 1)]))
        bench.wait(4)
        image = bench.upload().image
    words = [np.frombuffer(image, "<u2", 360, at) for at in (24, len(image) // 2 + 24)]
    gains = 10 - (np.concatenate(words) >> 12)
    assert np.array_equal(gains, np.arange(1, 721) % 7)
    assert seen[:360] == [0, 0, 0, *gains[:357]]


def test_the_standard_rule_gives_the_same_words_when_it_is_run():
    class Wrapped(Firmware):
        def choose_gain(self, reading, previous):
            return Firmware.choose_gain(reading, previous)

    benches = SimulatedBench("prs4"), SimulatedBench("prs4", firmware=Wrapped)
    for bench in benches:
        bench.shake(lambda t: np.outer([1, -3, 9], 10 ** (2 * t - 8) * np.sin(50 * t)))
        bench.record(2)
    assert benches[0].upload().image == benches[1].upload().image
