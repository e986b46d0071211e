import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.reflection import nmo, semblance
from processing.reflection.analysis import join_picks
from processing.reflection.interpolation import resample, shift
from processing.reflection.midpoints import live_mean, live_median
from processing.reflection.moveout import Ensemble
from tests.processing.reflection import plain_numpy
from tests.processing.reflection.shapes import gather_of, peak_times, traces_at

OFFSETS = np.linspace(0, 3000, 31)


def hyperbola(t0, velocity, start=0.0):
    return gather_of(traces_at(np.hypot(t0, OFFSETS / velocity) - start), OFFSETS, start=start)


@given(st.floats(0, 75), st.floats(0, 1))
def test_interpolation_is_good_to_one_percent_over_sixty_percent_of_the_band(hertz, share):
    wave, at = np.cos(2 * np.pi * hertz / 250 * np.arange(60)), np.arange(10, 50) + share
    assert resample(wave[None], at)[0] == pytest.approx(
        np.cos(2 * np.pi * hertz / 250 * at), abs=0.01
    )


def test_beyond_a_trace_is_silence():
    found = resample(np.ones((1, 9)), np.array([-1e9, -0.01, 0, 8, 8.01, 1e30, np.inf]))
    assert found.tolist() == [[0, 0, 1, 1, 0, 0, 0]]


def test_a_positive_static_delays():
    moved = shift(gather_of(traces_at([0.3, 0.3])), [0.0103, -0.05])
    assert moved.data == pytest.approx(traces_at([0.3103, 0.25]), abs=0.01)


@given(st.floats(0.6, 0.9), st.floats(5000, 7500), st.sampled_from([-0.1, 0, 0.2]))
def test_nmo_flattens_a_hyperbola(t0, velocity, start):
    flat = nmo(hyperbola(t0, velocity, start), velocity)
    assert peak_times(flat.data) + start == pytest.approx(t0, abs=0.001)


def test_stretched_samples_are_muted():
    flat = nmo(gather_of(np.ones((1, 300)), [1500.0]), 6000, stretch=0.25)
    assert flat.times[flat.data[0] != 0][0] == pytest.approx(0.25 / 0.75, abs=0.004)


def test_kernels_agree_with_plain_numpy():
    gather = gather_of(np.random.default_rng(0).normal(size=(31, 300)), OFFSETS + 7)
    velocity, trials = np.linspace(5000, 7000, 300), np.linspace(5000, 7000, 7)
    linear, sinc = (nmo(gather, velocity, sinc=sinc).data for sinc in (False, True))
    assert linear == pytest.approx(plain_numpy.nmo_linear(gather, velocity), abs=1e-3)
    assert sinc == pytest.approx(plain_numpy.nmo_sinc(gather, velocity), abs=0.02)
    assert semblance(gather, trials) == pytest.approx(
        plain_numpy.semblance(gather, trials), abs=1e-3
    )


def test_semblance_peaks_at_the_true_velocity_and_never_passes_one():
    trials = np.arange(5000, 7001, 50)
    panel = semblance(hyperbola(0.6, 6150), trials)
    assert trials[panel[:, 150].argmax()] == 6150
    assert 0.97 < panel[:, 150].max() <= panel.max() < 1 + 1e-5


def test_dead_and_broken_traces_count_for_nothing():
    data = hyperbola(0.6, 6000).data.copy()
    data[3], data[4, 10] = 1e6, np.nan
    panel = semblance(gather_of(data, OFFSETS, live=np.arange(31) != 3), [6000])
    assert panel[0, 150] > 0.97


def test_an_empty_bin_has_no_semblance():
    assert not semblance(hyperbola(0.6, 6000).select([]), [6000]).any()


def test_noise_has_no_crossed_power_at_any_fold():
    for fold in (3, 30):
        noise = gather_of(np.random.default_rng(fold).normal(size=(fold, 20_000)))
        power, most, _ = Ensemble.of(noise).scan([[6000]], 0, 0.5).crossed_power.sum(axis=(1, 2))
        assert abs(power / most) < 0.01


@pytest.mark.parametrize("velocity", [0, -1, np.nan, [6000, 6100], []])
def test_unusable_velocities_are_refused(velocity):
    with pytest.raises(InputError, match="velocit"):
        nmo(hyperbola(0.6, 6000), velocity)


def test_stacks_pass_over_muted_samples():
    traces = np.array([[1, 0, 0, 4], [2, 5, 0, 1], [90, 0, 0, 0.0]])
    assert live_mean(traces).tolist() == [31, 5, 0, 2.5]
    assert live_median(traces).tolist() == [2, 5, 0, 2.5]


def test_picks_hold_across_their_wavelets_and_blend_between_places():
    picks = np.array([[0, 0.8, 7000], [0, 0.2, 5000], [100, 0.5, 4000]])
    field = join_picks(picks, np.array([0, 0.23, 0.5, 0.77, 2]), 0.03)
    assert field.at(-5) == pytest.approx([5000, 5000, 6000, 7000, 7000])
    assert field.at(50) == pytest.approx([4500, 4500, 5000, 5500, 5500])
