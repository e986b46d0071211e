"""A sloping sea floor, which the mesh's rows follow."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth import ElasticGrid
from processing.errors import InputWarning
from processing.waves import Simulation
from processing.waves.drape import DEPTH_RATIO, Drape
from processing.waves.marching import SLAB
from tests.processing.waves.cases import late_motion, misfit, ricker

DT = 4e-3
WAVELET = ricker(DT * np.arange(100) - 0.11, 11)


@cache
def over_a_plane(degrees):
    """Pressure 150 m above a floor and on it, 900 m from a shot, until the surface's echo."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    x, z = np.ix_(np.arange(0, 1300, 4.0), np.arange(0, 1700, 4.0))
    wet = (z - 1202) * cos < (x - 200) * sin
    grid = ElasticGrid(
        *(np.where(wet, *pair) for pair in ((1500.0, 2400), (0, 1200), (1e3, 2100))), 4
    )
    source, *receivers = [(0, -20), (900, -150), (400, -6)] @ np.array(
        [[cos, sin], [-sin, cos]]
    ) + (200, 1202)
    return Simulation(grid, source, receivers, 1.4, 28, "line").run(WAVELET, DT).pressure


def rough(floor, vp_vs=1.8):
    x, z = np.ix_(5.0 * np.arange(121), 5.0 * np.arange(81))
    blocks = np.random.default_rng(1).uniform(0.8, 1.2, (21, 14))
    vp, rock = (2500 + 4 * z) * np.kron(blocks, np.ones((6, 6)))[:121, :81], z >= floor(x)
    density = np.where(rock, 0.3 * vp + 1400, 1000)
    return ElasticGrid(np.where(rock, vp, 1500), np.where(rock, vp / vp_vs, 0), density, 5.0)


def hills(x):
    return 190 + 0.1 * x + 15 * np.sin(x / 50)


@pytest.mark.parametrize("degrees", [2, 10, 20])
def test_a_sloping_floor_is_a_level_one_turned(degrees):
    (afloat, on_floor), (level, _) = over_a_plane(degrees), over_a_plane(0)
    coda = np.abs(on_floor[round(0.85 / DT) :]).max() / np.abs(on_floor).max()
    print(f"{degrees} degrees: misfit {misfit(afloat, level):.3f}, coda {coda:.4f}")
    assert misfit(afloat, level) < 0.16
    assert coda < 0.02


def test_source_and_receiver_may_change_places_across_the_floor():
    ends = ((100, 120), np.array([0.6, 0.8])), ((480, 245), np.array([-0.8, 0.6]))
    out, back = (
        listen
        @ Simulation(rough(hills), start, [end], 0.6, 28, "line")
        .run(WAVELET, DT, kind="force", direction=push)
        .velocity[0]
        for (start, push), (end, listen) in (ends, ends[::-1])
    )
    assert misfit(out, back) < 1e-3


def test_threads_do_not_change_a_bit_at_sea(monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "2")
    shot = Simulation(rough(hills), (100, 120), [(480, 390)], 0.2, 28, refinement=4)
    assert shot._problems[0].mesh.rows >= 2 * SLAB
    assert np.array_equal(*(shot.run(WAVELET, DT, threads=count).velocity for count in (1, 2)))


@pytest.mark.filterwarnings("ignore::processing.InputWarning")
@pytest.mark.parametrize("floor", [hills, lambda x: 120 + 170 * (x > 250), lambda x: 0.55 * x - 40])
def test_motion_dies_away_over_hills_a_cliff_and_a_beach(floor):
    assert late_motion(rough(floor, 4), (200, 150), "point", 8000)[-1] < 0.05


def test_a_shore_and_a_cliff_are_remarked_on():
    with pytest.warns(InputWarning, match=r"sloping sea floor in steps, from \d+ to \d+ m"):
        Simulation(rough(lambda x: 0.5 * x), (500, 9), [(9, 9)], 0.5, 28).run(WAVELET, DT)
    with pytest.warns(InputWarning, match="sea floor slopes at up to"):
        Simulation(rough(lambda x: 150 + 99 * (x > 50)), (9, 9), [(99, 9)], 0.2, 28).run(
            WAVELET, DT
        )


def test_a_pond_does_not_shorten_the_time_step():
    pond, dry = (
        Simulation(rough(floor), (9, 9), [(590, 9)], 0.5, 28).cost.time_step
        for floor in (lambda x: 12 - np.abs(x - 300) / 9, np.zeros_like)
    )
    assert pond > 0.8 * dry


@given(st.floats(1, DEPTH_RATIO), st.floats(0, 20_000))
def test_levels_follow_the_floor_and_can_be_found_again(ratio, level):
    floor = 500 * ratio
    drape = Drape(np.array([floor]), datum=500.0, fade=7500.0, water=500.0)
    assert drape.z(floor, [0, 500, 8000]) == pytest.approx([0, floor, 8000])
    assert drape.level(floor, drape.z(floor, level)) == pytest.approx(level, abs=1e-3)
