"""The search for reflections, and the contest between their possible names."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.earth import GridModel
from processing.phases.cover import Cover
from processing.phases.evidence import Evidence
from processing.phases.following import follow
from processing.phases.onsets import Onsets
from processing.phases.paths import best_path
from processing.phases.rivals import identify
from processing.tomography import Settings, invert
from tests.processing.phases.records import (
    CRUST,
    DEPTH,
    LINE,
    MANTLE,
    SHOTS,
    pg,
    pn,
    reflection,
    survey,
)


@pytest.fixture(scope="module")
def shallow():
    z = np.array([-1e3, 50e3])
    start = GridModel((np.array([0, 200e3]), z), np.tile(CRUST + z / 500, (2, 1)))
    near = Settings(offsets=(0, 70e3), spacing=1000, iterations=0)
    return invert(survey().first_breaks, near, start=start)


def onsets_of(made):
    return Onsets.concatenate([Onsets.of(each, made.first_breaks) for each in made.gathers])


@pytest.fixture
def named(shallow):
    def name(*waves, **options):
        made = survey(*waves, **options)
        found = identify(Evidence.of(onsets_of(made), made.first_breaks, shallow))
        depths = [(each.name, each.reflector.depth.mean()) for each in found.candidates]
        return found, depths

    return name


def near(depth):
    return pytest.approx(depth, rel=0.05)


def test_trial_times_are_those_of_a_uniform_crust(shallow):
    traces = onsets_of(survey()).traces
    cover, x = Cover.of(shallow, traces), traces.offsets
    wide = x < 5 * DEPTH
    times = cover.reflection(np.array([DEPTH]), CRUST)[:, 0]
    assert times[wide] == pytest.approx(np.hypot(x, 2 * DEPTH)[wide] / CRUST, rel=0.004)
    delay = 2 * DEPTH * np.sqrt(CRUST**-2 - MANTLE**-2)
    head = cover.head_wave(np.array([DEPTH]), CRUST, MANTLE)[:, 0]
    assert head == pytest.approx(x / MANTLE + delay, abs=0.06)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_is_made_out_of_noise(named, seed):
    found, depths = named(seed=seed)
    assert (depths, found.pn) == ([], ())
    assert "neither PmP nor Pn" in found.why_no_moho()


def test_pn_tells_the_moho_from_reflections_above_and_under_it(named):
    found, depths = named(reflection(13e3), reflection(24e3), reflection(42e3), pn(24e3))
    assert dict(depths) == {"PcP": near(13e3), "PmP": near(24e3), "unnamed": near(42e3)}
    assert not found.doubts


def test_with_no_pn_two_deep_reflections_leave_a_doubt(named):
    found, _ = named(reflection(44e3), reflection(60e3, offsets=(150e3, 175e3)))
    assert "could be PmP" in " ".join(found.doubts)


def test_a_reverberation_behind_pg_is_no_reflector(named):
    found, _ = named(lambda source: pg(source) + 1.6)
    assert {each.name for each in found.candidates} <= {"multiple"}
    assert np.isnan(found.depth)


def test_a_reflection_that_shines_only_far_out_is_not_the_moho(named):
    found, depths = named(reflection(22e3, offsets=(85e3, np.inf)))
    assert depths[0][0] == "PcP"
    assert "km is not PmP, since it is dim" in found.why_no_moho()


def test_a_wave_that_only_one_direction_shows_is_no_reflector(named):
    def one_way(source):
        return np.where(LINE[:, 0] > source[0], reflection(40e3)(source), np.nan)

    found, depths = named(one_way)
    assert np.isnan(found.depth)
    assert depths[0] == ("unnamed", near(40e3))


def test_one_shot_gives_a_moho_only_with_a_doubt(named):
    found, depths = named(reflection(42e3), shots=SHOTS[:1])
    assert depths[0][0] == "PmP"
    assert "no shot reverses" in found.doubts[0]


def test_a_wave_is_followed_where_it_is_and_nowhere_else():
    wave = reflection(DEPTH, offsets=(60e3, 120e3))
    onsets, none = onsets_of(survey(wave)), np.empty((0, 1))
    true = np.concatenate([reflection(DEPTH)(source) for source in SHOTS])
    expected = np.where(onsets.traces.offsets < 140e3, true + 0.6, np.nan)
    picks = follow(onsets, "PmP", expected, 1.0, none)
    inside = (onsets.traces.offsets >= 60e3) & (onsets.traces.offsets <= 120e3)
    rows = onsets.rows_of(picks)
    assert inside[rows].sum() > 0.95 * inside.sum()
    assert inside[rows].mean() > 0.95
    assert np.percentile(np.abs(picks.time - true[rows]), 90) < 0.05
    assert not len(follow(onsets, "PmP", expected + 4, 1.0, none))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_no_path_beats_the_best(seed):
    rng = np.random.default_rng(seed)
    gains, costs = rng.normal(size=(4, 3)), rng.uniform(0, 1, (3, 3))

    def total(rows, columns):
        return gains[rows, columns].sum() - costs[columns[1:], columns[:-1]].sum()

    every = (
        total(np.arange(first, first + count), np.array(columns))
        for count in range(1, 5)
        for first in range(5 - count)
        for columns in product(range(3), repeat=count)
    )
    best, *path = best_path(gains, costs)
    assert best == pytest.approx(max(every)) == pytest.approx(total(*path))
