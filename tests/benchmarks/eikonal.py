"""The eikonal solver beside eikonalfm's factored, second-order fast marching."""

import time

import numpy as np
import pytest

from processing.eikonal import travel_times

CASES = {
    "2-D": ((1601, 241), 250.0, (200_062.5, 1187.5), 0.5e-3, 8),
    "3-D": ((201, 201, 101), 500.0, (50_125, 49_800, 5375), 1e-3, 6),
}


@pytest.fixture
def marched():
    peer = pytest.importorskip("eikonalfm")

    def times(velocity, spacing, source):
        node, steps = tuple(round(at / spacing) for at in source), (spacing,) * velocity.ndim
        pace = peer.factored_fast_marching(velocity, node, steps, 2)
        return pace * peer.distance(velocity.shape, steps, node, indexing="ij")

    return times


def fastest(work, repeats=3, clock=time.process_time):
    seconds = []
    for _ in range(repeats):
        start = clock()
        work()
        seconds.append(clock() - start)
    return min(seconds)


def gradient(case):
    """The velocity, and sixteen sources spread along the grid, none of them on a node."""
    shape, spacing, source = CASES[case][:3]
    sources = np.tile(source, (16, 1)).astype(float)
    sources[1:, 0] = np.linspace(0.07, 0.93, 15) * (shape[0] - 1) * spacing + 0.3 * spacing
    return np.broadcast_to(4000 + 0.1 * spacing * np.arange(shape[-1]), shape).copy(), sources


@pytest.mark.parametrize("case", CASES)
def test_gradient(case, marched, monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "1")
    shape, spacing, source, tolerance, gain = CASES[case]
    velocity, sources = gradient(case)
    surface = travel_times(velocity, spacing, sources[:1])[0, ..., 0]
    level = np.moveaxis(np.indices(shape[:-1]), 0, -1) * spacing - source[:-1]
    square = np.sum(level**2, axis=-1) + source[-1] ** 2
    exact = 10 * np.arccosh(1 + 0.01 * square / (2 * 4000 * (4000 + 0.1 * source[-1])))
    error = np.abs(surface - exact)[square < 150e3**2].max()
    peer = fastest(lambda: marched(velocity, spacing, source))
    one = fastest(lambda: travel_times(velocity, spacing, sources[:1]))
    each = fastest(lambda: travel_times(velocity, spacing, sources)) / 16
    print(
        f"\n{case}: greatest error {1e3 * error:.2f} ms; eikonalfm {peer:.3f} s; one source "
        f"{one:.3f} s ({peer / one:.1f} times); each of 16 {each:.4f} s ({peer / each:.1f} times)"
    )
    assert error <= tolerance
    assert one <= peer
    assert gain * each <= peer


def test_rough(marched):
    def velocity(spacing):
        x, z = np.ix_(*(np.arange(0, end + spacing / 2, spacing) / 1000 for end in (400e3, 60e3)))
        waves = np.sin(np.pi * x / 20) * np.sin(np.pi * z / 10)
        return 1000 * (4 + 0.1 * z + (z > 10.1)) * (1 + 0.1 * waves)

    source = CASES["2-D"][2]
    truth = marched(velocity(31.25), 31.25, source)[::8, 0]
    near = np.abs(250 * np.arange(1601) - source[0]) < 150e3
    ours = travel_times(velocity(250), 250, [source])[0]
    ours, theirs = (
        np.sqrt(np.mean((times[:, 0] - truth)[near] ** 2))
        for times in (ours, marched(velocity(250), 250, source))
    )
    print(f"\nRough 2-D: RMS error {1e3 * ours:.1f} ms; eikonalfm {1e3 * theirs:.1f} ms")
    assert ours <= 4e-3


@pytest.mark.parametrize("case", CASES)
def test_two_threads(case, monkeypatch):
    (velocity, sources), seconds = gradient(case), []
    for threads in "12":
        monkeypatch.setenv("SHOTPOINT_THREADS", threads)
        seconds.append(
            fastest(lambda: travel_times(velocity, CASES[case][1], sources), 5, time.perf_counter)
        )
    print(f"\n{case}: two threads are {seconds[0] / seconds[1]:.2f} times as fast as one")
    assert seconds[0] >= 1.7 * seconds[1]
