"""Vibroseis, editing and deconvolution."""

import numpy as np
import pytest
from scipy import linalg, signal

from processing.errors import InputError
from processing.reflection.deconvolution import surface_consistent_deconvolution
from processing.reflection.editing import keeping_mute, kill_outliers, mute
from processing.reflection.line import collect
from processing.reflection.peaks import pick_first_peaks
from processing.reflection.vibroseis import correlate_sweep, diversity_stack, repeats
from processing.traces import bandpass, predictive_deconvolution
from processing.traces.sweeps import linear_sweep
from tests.processing.reflection.shapes import RATE, gather_of, rms, roll_along, traces_at


def swept(sweep, delays, seconds):
    spikes = np.zeros((len(delays), round(250 * seconds) + 1))
    spikes[np.arange(len(delays)), np.round(250 * np.array(delays)).astype(int)] = 1
    return gather_of(signal.fftconvolve(spikes, sweep.data, axes=1)[:, : spikes.shape[1]])


def test_correlation_gives_klauders_wavelet():
    sweep = linear_sweep(10, 60, 8, RATE, taper=0)
    found = correlate_sweep(swept(sweep, [1.0], 10), sweep)
    lag = found.times - 1
    left = 1 - np.abs(lag) / 8
    klauder = left * np.sinc(50 * lag * left) * np.cos(2 * np.pi * 35 * lag)
    assert found.times[-1] == pytest.approx(2)
    assert found.data[0] == pytest.approx(klauder, abs=0.005)


def test_extended_correlation_loses_the_top_of_the_band_as_at_red_lake():
    sweep = linear_sweep(8, 54, 28, RATE)
    record = swept(sweep, [17, 31], 46)
    assert correlate_sweep(record, sweep).times[-1] == pytest.approx(18)
    found = correlate_sweep(record, sweep, 32)
    assert found.times[found.data.argmax(axis=1)] == pytest.approx([17, 31])
    spectra, hertz = np.abs(np.fft.rfft(found.data)), np.fft.rfftfreq(len(found.times), 0.004)
    tops = [hertz[spectrum > spectrum.max() / 2].max() for spectrum in spectra]
    assert tops == pytest.approx([54, 8 + 46 * (46 - 31) / 28], abs=1)


def test_a_record_shorter_than_its_sweep_is_refused():
    with pytest.raises(InputError, match="correlated already"):
        correlate_sweep(gather_of(np.ones((1, 500))), linear_sweep(10, 60, 8, RATE))


def test_a_diversity_stack_shuts_out_a_burst_that_a_mean_lets_in():
    clean = np.sin(np.arange(2000) / 3)
    noise = np.random.default_rng(0).normal(0, 0.2, (6, 1, 2000))
    noise[2, :, 800:1200] *= 200
    stacked = diversity_stack([gather_of(clean + own) for own in noise])
    assert rms(stacked.data - clean) < 0.1 < rms(noise.mean(axis=0)) / 10


def test_only_records_from_one_place_are_repeats():
    records = [gather_of(np.ones((1, 9)), source=x) for x in (0, 0, 0, 100, 100, 0)]
    assert [len(run) for run in repeats(records)] == [3, 2, 1]
    with pytest.raises(InputError, match="one source"):
        diversity_stack(records)


def test_first_peaks_are_the_first_arrivals_and_not_the_loudest():
    first = 0.1 + np.arange(20) * 0.0113
    data = traces_at(first) + 3 * traces_at(first + 0.4)
    data += np.random.default_rng(0).normal(0, 0.02, data.shape)
    data[5], data[6] = 0, np.random.default_rng(1).normal(size=300)
    picks = pick_first_peaks(gather_of(data))
    assert picks.trace.tolist() == [*range(5), *range(7, 20)]
    assert picks.time == pytest.approx(first[picks.trace], abs=0.002)


def test_loud_and_quiet_traces_die_but_a_decay_with_offset_does_not():
    offsets = 25.0 * np.arange(1, 41)
    data = np.random.default_rng(0).normal(size=(40, 200)) * np.exp(-offsets / 200)[:, None]
    data[7], data[20], data[30] = 20 * data[7], data[20] / 50, np.nan
    assert np.flatnonzero(~kill_outliers(gather_of(data, offsets)).live).tolist() == [7, 20, 30]


def test_a_mute_follows_its_line_and_outlasts_a_filter():
    muted = mute(gather_of(np.ones((2, 300)), [0, 3000]), 6000, 0.101)
    filtered = keeping_mute(lambda gather: bandpass(gather, 10, 60))(muted)
    assert filtered.times[(filtered.data != 0).argmax(axis=1)] == pytest.approx([0.104, 0.604])
    assert (muted.data[:, 160:] == 1).all()


def test_predictive_deconvolution_is_the_wiener_filter_and_removes_ringing():
    ringing = signal.lfilter([1], [1, *[0] * 14, 0.7], traces_at([0.1], 600, frequency=50))[0]
    found = predictive_deconvolution(gather_of([ringing]), 0.04, 0.06).data[0]
    lags = np.correlate(ringing, ringing, "full")[599:624] * [1.001, *[1] * 24]
    wiener = [1, *[0] * 9, *-linalg.solve_toeplitz(lags[:15], lags[10:])]
    assert found == pytest.approx(signal.lfilter(wiener, 1, ringing), abs=1e-4)
    assert found == pytest.approx(traces_at([0.1], 600, frequency=50)[0], abs=0.02)


def test_surface_consistent_filters_undo_the_ringing_of_each_shot_and_station():
    random = np.random.default_rng(0)
    shots, stations = random.uniform(-0.6, 0.6, (2, 60))
    white = random.normal(size=(60, 60, 300))

    def rung(shot, heard):
        echoes = [np.polymul([1, 0, 0, shots[shot]], [1, 0, stations[k]]) for k in heard]
        return [signal.lfilter([1], a, white[shot, k]) for a, k in zip(echoes, heard, strict=True)]

    with collect(roll_along(rung)) as line:
        gather, truth = line.gather(15), white[30, 18:43]
        together = surface_consistent_deconvolution(line, 0.004, 0.1, 1e-4)(gather)
    alone = predictive_deconvolution(gather, 0.004, 0.1)
    assert rms(together.data - truth) < 0.6 * rms(alone.data - truth)
    assert rms(together.data - truth) < rms(gather.data - truth) / 4
