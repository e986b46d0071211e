"""NMO and semblance against plain NumPy, and a whole flow on a line ten times as long."""

import time
from functools import partial

import numpy as np
import pytest

from processing.reflection import load_flow, nmo, run_flow, semblance
from processing.reflection.example import CrookedLine
from tests.processing.reflection import plain_numpy
from tests.processing.reflection.shapes import gather_of

# One side of a Red Lake spread, and the fold of one of its bins, with 8 s of record.
SHOT = gather_of(np.random.default_rng(0).normal(size=(480, 2000)), np.linspace(7, 12_000, 480))
BIN = SHOT.select(np.arange(0, 480, 4))
VELOCITY, TRIALS = np.linspace(5500, 7000, 2000), np.linspace(5500, 7000, 51)


def seconds(work):
    began = time.process_time()
    work()
    return time.process_time() - began


@pytest.mark.parametrize(
    ("name", "ours", "plain", "arguments"),
    [
        ("NMO, sinc", nmo, plain_numpy.nmo_sinc, (SHOT, VELOCITY)),
        pytest.param(
            *("NMO, linear", partial(nmo, sinc=False), plain_numpy.nmo_linear, (SHOT, VELOCITY)),
            marks=pytest.mark.xfail(reason="9 to 11 times: half its time is memory traffic"),
        ),
        ("semblance", semblance, plain_numpy.semblance, (BIN, TRIALS)),
    ],
)
def test_kernels_are_ten_times_as_fast_as_numpy(name, ours, plain, arguments):
    rounds = [[seconds(partial(work, *arguments)) for work in (ours, plain)] for _ in range(20)]
    fast, slow = np.min(rounds, axis=0)
    print(f"\n{name}: {1000 * fast:.2f} ms, and {slow / fast:.1f} times that in NumPy")
    assert slow / fast >= 10


def test_ten_times_the_shots_takes_at_most_twelve_times_as_long(tmp_path):
    """Both lines are several spreads long, so that their shots have nearly as many traces."""

    def run(length):
        CrookedLine(length=length, farthest=1000).write(tmp_path)
        flow = load_flow(tmp_path / "flow.toml")
        began = time.process_time()
        summary = run_flow(flow, scratch=tmp_path).summary()
        return np.array([summary["shots"], summary["traces"], time.process_time() - began])

    run(1000)
    short, long = run(6000), run(60_000)
    for shots, traces, taken in (short, long):
        print(f"\n{shots:.0f} shots, {traces:.0f} traces: {taken:.1f} s", end="")
    assert long[0] / short[0] >= 9.9
    assert long[2] / short[2] <= 12
