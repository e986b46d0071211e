from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from processing.gather import Gather
from processing.picking import pick_first_breaks


def errors_of(gather, truth):
    """Each trace's error and stated uncertainty; NaN where it was declined."""
    picks = pick_first_breaks(gather)
    errors, sigmas = np.full((2, len(truth)), np.nan)
    errors[picks.trace], sigmas[picks.trace] = picks.time - truth[picks.trace], picks.sigma
    return errors, sigmas


@pytest.fixture(scope="module")
def crustal_line(crustal_shot):
    """Offsets, clarities, errors and uncertainties for small, middling and large charges."""
    columns = []
    for seed, fade, frequency in [
        (100, 100e3, 13),
        (101, 150e3, 9),
        (102, 220e3, 6),
        (103, 120e3, 8),
    ]:
        gather, truth, clarity = crustal_shot(seed, fade=fade, frequency=frequency)
        columns.append([gather.offsets, clarity, *errors_of(gather, truth)])
    return np.hstack(columns)


def test_crustal_arrivals_within_100_km_are_found_and_timed(crustal_line):
    offsets, clarity, errors, _ = crustal_line
    near = errors[(offsets < 100e3) & (clarity > 0)]
    assert np.isfinite(near).mean() >= 0.85
    assert np.mean(np.abs(near[np.isfinite(near)]) < 0.05) >= 0.98
    assert abs(np.nanmedian(near)) < 1 / 120


def test_uncertainties_cover_the_errors_and_grow_with_the_noise(crustal_line):
    _, clarity, errors, sigmas = crustal_line[:, np.isfinite(crustal_line[2])]
    assert np.mean(np.abs(errors) < 2 * sigmas) >= 0.90
    assert np.median(sigmas[clarity > 50]) < 0.02
    assert np.median(sigmas[clarity < 5]) > 1.3 * np.median(sigmas[clarity > 50])


@pytest.mark.parametrize(("fade", "fan"), [(100e3, 0), (200e3, 0), (110e3, 50e3), (200e3, 120e3)])
def test_the_moho_reflection_is_not_taken_for_a_faded_first_arrival(crustal_shot, fade, fan):
    gather, truth, clarity = crustal_shot(111, fade=fade, fan=fan)
    errors, _ = errors_of(gather, truth)
    assert np.sum(clarity < 2) > 10
    assert np.isfinite(errors[clarity > 6]).mean() > 0.95
    assert np.mean(np.abs(errors[np.isfinite(errors)]) > 0.1) < 0.02


@pytest.mark.parametrize(("noise", "frequency"), [(0.005, 40), (0.02, 70), (0.02, 120)])
def test_a_head_wave_is_picked_ahead_of_far_stronger_ground_roll(hammer_shot, noise, frequency):
    gather, truth, _ = hammer_shot(120, noise=noise, frequency=frequency)
    assert np.mean(np.abs(errors_of(gather, truth)[0]) < 0.002) >= 0.9


def test_noise_among_good_traces_is_declined(crustal_shot):
    picked = []
    for seed in (130, 131, 132, 133):
        gather = crustal_shot(seed, fade=200e3)[0]
        noise = crustal_shot(seed, fade=8e3)[0].data[gather.offsets > 40e3]
        data, rows = gather.data.copy(), np.arange(2, len(gather), 4)
        data[rows] = noise[: len(rows)]
        picked += [*np.isin(rows, pick_first_breaks(replace(gather, data=data)).trace)]
    assert np.mean(picked) < 0.02


def test_a_misfire_gets_no_picks(crustal_shot, hammer_shot):
    crustal = crustal_shot(140, fade=1e3, fan=100e3)[0]
    hammer = [hammer_shot(seed, noise=1e5)[0] for seed in range(141, 146)]
    assert len(pick_first_breaks(crustal)) < 0.02 * len(crustal)
    assert sum(len(pick_first_breaks(gather)) for gather in hammer) < 0.02 * 5 * 48


def with_hum(gather):
    phases = 2 * np.pi * 59.93 * gather.times + np.arange(len(gather))[:, None]
    return replace(gather, data=gather.data + 0.3 * np.sin(phases) + 0.1 * np.cos(3 * phases))


def with_trigger_pulse(gather):
    return replace(gather, data=gather.data + 2.0 * (np.abs(gather.times - 5e-4) < 3e-4))


def with_reversed_geophones(gather):
    return replace(gather, data=gather.data * np.where(gather.traces % 9 == 4, -1, 1)[:, None])


def clipped(gather):
    return replace(gather, data=gather.data.clip(-1, 1))


def with_gaps(gather):
    return replace(
        gather, data=np.where(np.abs(gather.times - 0.3) < 0.01, np.nan, gather.data + 50)
    )


def without_positions(gather):
    return replace(gather, source=np.zeros(3), receivers=np.zeros(3))


@pytest.mark.parametrize(
    "spoil",
    [with_hum, with_trigger_pulse, with_reversed_geophones, clipped, with_gaps, without_positions],
)
def test_field_troubles_do_not_move_the_picks(hammer_shot, spoil):
    gather, truth, _ = hammer_shot(150, noise=0.005)
    assert np.mean(np.abs(errors_of(spoil(gather), truth)[0]) < 0.002) >= 0.95


def test_only_live_vertical_geophones_are_picked(hammer_shot):
    gather = hammer_shot(160, noise=0.005)[0]
    data = gather.data.copy()
    data[30] = 1e-4 * data[29]  # unplugged, and hearing its neighbour through the cable
    components = np.where(gather.traces == 10, "N", "Z")
    gather = replace(
        gather, data=data, live=gather.traces != 20, components=components, file="a.sg2"
    )
    picks = pick_first_breaks(gather)
    assert set(range(48)) - set(picks.trace) == {10, 20, 30}
    assert np.array_equal(picks.receiver, gather.receivers[picks.trace])
    assert set(picks.file) == {"a.sg2"}


@given(
    st.integers(-40, 40), st.sampled_from([-1, 1]), st.permutations(range(48)), st.integers(0, 9)
)
def test_picks_follow_no_unit_polarity_or_order(hammer_shot, exponent, sign, order, octaves):
    gather = replace(hammer_shot(170)[0], sample_rate=Fraction(250))
    gather = gather.with_data(gather.data[:, :500], "cut")
    slower = 2**octaves
    changed = replace(
        gather,
        data=sign * 2.0**exponent * gather.data,
        sample_rate=gather.sample_rate / slower,
        source=gather.source * slower,
        receivers=gather.receivers * slower,
    ).select(order)
    before, after = pick_first_breaks(gather), pick_first_breaks(changed)
    assert len(before) > 40
    assert after.time[np.argsort(after.trace)] / slower == pytest.approx(before.time, abs=1e-6)


@given(
    arrays(np.float32, st.tuples(st.integers(0, 6), st.sampled_from([0, 1, 31, 32, 90, 400]))),
    st.sampled_from([-10.0, -0.01, 0.0, 10.0]),
    st.sampled_from([0.0, 1.0, np.nan]),
)
@pytest.mark.filterwarnings("error")
def test_any_samples_give_sound_picks_or_none(data, start, spacing):
    receivers = np.outer(np.arange(len(data)) // 2, [spacing, 0, 0])
    picks = pick_first_breaks(Gather(data, Fraction(1000), np.zeros(3), receivers, start=start))
    assert np.all((picks.time > start - 0.1) & (picks.time < start + 0.5) & (picks.sigma > 0))


@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_few_clear_traces_are_enough(hammer_shot, count):
    gather, truth, _ = hammer_shot(180, noise=0.002)
    rows = np.argsort(gather.offsets)[12 : 12 + count]
    assert np.abs(errors_of(gather.select(rows), truth)[0][rows]).max() < 0.002
