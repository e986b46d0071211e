"""One PRS1 window of 120 s, against the same chain in plain SciPy and NumPy."""

import time

import numpy as np

from firmware_sim import Capture, ShakeTable, load_profile
from firmware_sim.hardware.front_end import FrontEnd
from firmware_sim.words import choose_gain, unpack
from tests.firmware_sim import oracle

CAPTURE = Capture(10**10, 10**10 + 3_217_000, 120 * (1 + 2e-7), 120, 14_400)


class Recorded(ShakeTable):
    """Ground motion that costs nothing to fetch."""

    ground = np.random.default_rng(0).normal(0, 1e-5, (1, 70_000)).astype(np.float32)

    def ground_velocity(self, start_ns, rate, count, components):
        self.start_ns, self.given = start_ns, self.ground[:, :count]
        return self.given


def best_seconds(work):
    times = []
    for _ in range(60):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def test_the_chain_is_five_times_as_fast_as_scipy():
    front_end, table = FrontEnd(load_profile("prs1"), serial=1, seed=0), Recorded(0)
    counts = unpack(front_end.digitise(CAPTURE, table, choose_gain).T)[0][0]
    chain = oracle.analog_chain(front_end, 0)

    def plain(apply):
        return oracle.digitise(
            front_end, chain, CAPTURE, table.given[0], table.start_ns, (0, 1), apply
        )[0]

    ours = best_seconds(lambda: front_end.digitise(CAPTURE, table, choose_gain))
    print(f"\nShotpoint: {1000 * ours:.2f} ms")
    ratios = {}
    for apply in (oracle.filter_exactly, oracle.filter_roughly):
        ratios[apply] = best_seconds(lambda apply=apply: plain(apply)) / ours
        error = np.std(plain(apply) - counts) / np.std(counts)
        print(f"{apply.__name__}: {ratios[apply]:.1f} times as long, differs by {error:.2%} RMS")
    assert ratios[oracle.filter_exactly] >= 5
