import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.errors import InputError
from processing.receiver_functions import (
    Conventions,
    Settings,
    compute,
    deconvolve_iterative,
    deconvolve_simultaneous,
    deconvolve_water_level,
    read_functions,
    read_recordings,
)

METHODS = [deconvolve_iterative, deconvolve_water_level, deconvolve_simultaneous]
SPIKES = {0.0: 0.5, 4.5: 0.2, 19.0: -0.1}
DT = 0.1


def pairs(count, noise=0.0, seed=0):
    random = np.random.default_rng(seed)
    vertical = np.zeros((count, 600))
    vertical[:, 100:140] = random.normal(size=(count, 40))
    radial = sum(size * np.roll(vertical, round(lag / DT), 1) for lag, size in SPIKES.items())
    return radial + noise * random.normal(size=radial.shape), vertical


def truth(lags, gauss=2.5):
    return sum(size * np.exp(-((gauss * (lags - lag)) ** 2)) for lag, size in SPIKES.items())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shift", [0.0, 5.0, 7.03])
def test_spikes_come_back_at_their_lags_and_sizes(method, shift):
    clean = {"water_level": 1e-4} if method is deconvolve_water_level else {}
    result = method(*pairs(3), DT, gauss=2.0, shift=shift, **clean)
    assert result.lags[0] == -shift
    assert np.abs(result.data - truth(result.lags, 2.0)).max() < 0.02
    assert (result.fit > 0.99).all()


@given(st.integers(-25, 25), st.integers(-25, 25), st.sampled_from(METHODS))
def test_units_only_scale_the_result(up, down, method):
    radial, vertical = pairs(2)
    scaled = method(radial * 10.0**up, vertical * 10.0**down, DT).data / 10.0 ** (up - down)
    np.testing.assert_allclose(scaled, method(radial, vertical, DT).data, atol=1e-4)


def test_the_iterative_method_is_the_plain_one_and_reports_its_true_fit():
    radial, vertical = pairs(1, noise=0.1)
    low_pass = np.exp(-((np.pi * np.fft.rfftfreq(1200, DT) / 2.5) ** 2))
    left, source = (np.fft.irfft(np.fft.rfft(x[0], 1200) * low_pass) for x in (radial, vertical))
    energy, lags, expected = left @ left, np.arange(-100, 500), np.zeros(600)
    shifted = np.array([np.roll(source, lag) for lag in lags])
    for _ in range(15):
        best = np.abs(shifted @ left).argmax()
        height = shifted[best] @ left / (source @ source)
        left = left - height * shifted[best]
        expected += height * np.exp(-((2.5 * DT * (lags - lags[best])) ** 2))
    result = deconvolve_iterative(radial, vertical, DT, max_spikes=15)
    np.testing.assert_allclose(result.data[0], expected, atol=1e-5)
    assert result.fit[0] == pytest.approx(1 - left @ left / energy, abs=1e-5)


def test_cross_validation_damps_noise_more_and_beats_a_stack_of_divisions():
    quiet, noisy = (deconvolve_simultaneous(*pairs(8, noise), DT) for noise in (0.003, 0.3))
    assert noisy.damping > 100 * quiet.damping
    stacked = deconvolve_water_level(*pairs(8, 0.3), DT, water_level=1e-4).data.mean(axis=0)
    assert np.std(noisy.data - truth(noisy.lags)) < 0.7 * np.std(stacked - truth(noisy.lags))


@pytest.mark.parametrize("method", METHODS)
def test_dead_traces_give_zeros_and_bad_arrays_a_reason(method):
    radial, vertical = pairs(2)
    assert not method(radial, 0 * vertical, DT).data.any()
    assert not method(0 * radial, vertical, DT).data.any()
    for arguments, words in (
        ((radial[:, 1:], vertical, DT), "shape"),
        ((radial * np.nan, vertical, DT), "NaN"),
        ((radial, vertical, 0), "positive"),
        ((radial[:, :50], vertical[:, :50], DT), "shift"),
    ):
        with pytest.raises(InputError, match=words):
            method(*arguments)


@pytest.mark.parametrize(
    ("raw", "reference", "gauss", "onset", "of_rf"),
    [
        ("rf_kul_turkey/KUL.[zrt]", "rf_kul_turkey/KUL.ri", 3.0, None, 0.95),
        ("rf_dec*/lac_sp.[zr]", "rf_deconvolution_references/lac.i.eqr", 2.5, 5.0, 0.99),
        ("rf_q20a*/raw/2008_08*/*", "rf_q20a_colorado/ears/2008_232_16_30_13.itr", 2.5, None, 0.96),
    ],
)
def test_other_programs_results_are_matched_as_well_as_by_rf(
    field_data, raw, reference, gauss, onset, of_rf
):
    archive = read_recordings(field_data.glob(raw), conventions=Conventions(onset=onset))
    ours = compute(archive, Settings(gauss=gauss)).radial
    theirs = read_functions([field_data / reference])
    lags = theirs.lags[(theirs.lags >= -5) & (theirs.lags <= 30)]
    assert np.corrcoef(ours.at(lags), theirs.at(lags))[0, 1] >= of_rf - 0.01
