"""Boland's (1989) Berlage experiment, and closed forms. Run this file to print the experiment."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from processing.errors import InputError
from processing.gather import Gather
from processing.traces import (
    correlate,
    deconvolve,
    extract_wavelets,
    spiking_deconvolution,
    stack_wavelets,
    zero_phase_deconvolution,
)

RATE, LENGTH, ONSET = 120, 0.6, 1.0


def gather(data):
    return Gather(np.atleast_2d(data), RATE, [0, 0, 0], [0, 0, 0])


def berlage(exponent, decay, frequency, phase):
    t = np.arange(RATE) / RATE
    wavelet = t**exponent * np.exp(-decay * t) * np.cos(2 * np.pi * frequency * t + phase)
    return wavelet / np.abs(wavelet).max()


MIXED, MINIMUM = berlage(2, 15, 5, 1.0), berlage(1, 14, 6, -np.pi / 2)


def experiment(wavelet, noise, count=60):
    """Traces of five arrivals, the second overlapping the first, in 1-15 Hz noise."""
    random = np.random.default_rng(1989)
    spikes = np.zeros((count, 6 * RATE))
    for row in spikes:
        gaps = [ONSET, random.uniform(0.25, 0.35), *random.uniform(0.25, 1, 3)]
        sizes = [1, *random.uniform(0.5, 0.9, 4) * random.choice([-1, 1], 4)]
        row[np.round(RATE * np.cumsum(gaps)).astype(int)] = sizes
    clean = signal.lfilter(wavelet, 1, spikes)
    band = signal.butter(4, [1, 15], "bandpass", fs=RATE, output="sos")
    hiss = signal.sosfiltfilt(band, random.normal(size=(count, 10 * RATE)))[:, 2 * RATE : 8 * RATE]
    scale = noise * np.abs(clean).max(axis=1) / np.abs(hiss).max(axis=1)
    return gather(clean + scale[:, None] * hiss), spikes


def likeness(wavelets, wavelet):
    """Correlation with the truth, allowing no change of lag or sign."""
    truth = np.interp(wavelets.times, np.arange(len(wavelet)) / RATE, wavelet, left=0)
    return wavelets.data @ truth / np.linalg.norm(wavelets.data, axis=1) / np.linalg.norm(truth)


def share_found(output, spikes):
    """The share of arrivals whose greatest swing within 0.1 s has their sign and is 25 ms near."""
    found = []
    for row, at in zip(*np.nonzero(spikes), strict=True):
        near = output.data[row, at - 12 : at + 13]
        top = np.argmax(np.abs(near))
        found.append(abs(top - 12) <= 3 and near[top] * spikes[row, at] > 0)
    return np.mean(found)


def scores(wavelet, noise):
    traces, spikes = experiment(wavelet, noise)
    wavelets = extract_wavelets(traces, LENGTH, onsets=ONSET)
    spiked = [spiking_deconvolution(traces, LENGTH, prewhitening=p) for p in (1e-4, 1e-3, 1e-2)]
    return {
        "wavelet": np.median(likeness(wavelets, wavelet)),
        "worst tenth": np.percentile(likeness(wavelets, wavelet), 10),
        "division": share_found(deconvolve(traces, wavelets), spikes),
        "correlation": share_found(correlate(traces, wavelets), spikes),
        "spiking": max(share_found(output, spikes) for output in spiked),
        "zero-phase": share_found(zero_phase_deconvolution(traces, LENGTH), spikes),
    }


def test_the_wavelets_are_of_the_phase_claimed():
    mixed, minimum = (np.abs(np.roots(wavelet[1:])) for wavelet in (MIXED, MINIMUM))
    assert mixed.min() < 0.95 and mixed.max() > 1.05 and minimum.max() < 1


@pytest.mark.parametrize("noise", [0, 0.1, 0.25])
def test_a_mixed_phase_wavelet_is_recovered_where_spiking_fails(noise):
    score = scores(MIXED, noise)
    assert score["wavelet"] > 0.97 and score["worst tenth"] > 0.9
    assert score["division"] > 0.95 and score["correlation"] > 0.85
    assert score["spiking"] < 0.5


def test_spiking_works_on_the_wavelet_that_it_assumes():
    assert scores(MINIMUM, 0)["spiking"] > 0.95


def test_extraction_beats_cutting_out_the_first_arrival():
    traces, _ = experiment(MIXED, 0.1)
    cut = gather(traces.data[:, RATE : round(RATE * (ONSET + LENGTH))])
    assert np.median(likeness(cut, MIXED)) < 0.9


def test_onsets_found_unaided_give_the_wavelet_within_a_quarter_period():
    traces, _ = experiment(MIXED, 0.25)
    stack = stack_wavelets(extract_wavelets(traces, LENGTH))
    shifted = [replace(stack, start=stack.start + lag / RATE) for lag in range(-6, 7)]
    assert max(likeness(wavelet, MIXED)[0] for wavelet in shifted) > 0.99


def test_a_stack_shrugs_off_reversed_dead_and_mistimed_traces():
    traces, _ = experiment(MIXED, 0.25, count=12)
    data = traces.data * np.array([-1, -1, 0, *[1] * 9])[:, None]
    onsets = ONSET + np.array([0, 0, 0, np.nan, -0.05, 0.03, *[0] * 6])
    wavelets = extract_wavelets(gather(data), LENGTH, onsets=onsets)
    assert np.flatnonzero(~wavelets.live).tolist() == [2, 3]
    assert likeness(stack_wavelets(wavelets), MIXED) > 0.99


def test_division_by_the_true_wavelet_gives_back_the_spikes():
    spikes = np.zeros(200)
    spikes[[20, 23, 90]] = [1, -0.5, 0.25]
    wavelet = replace(gather([0, 0, 1, -2.5, 1]), start=-2 / RATE)  # zeros at 2 and 1/2
    trace = gather(signal.lfilter([1, -2.5, 1], 1, spikes))
    assert deconvolve(trace, wavelet, water_level=1e-9).data[0] == pytest.approx(spikes, abs=1e-5)


def test_correlation_agrees_with_numpy():
    trace = np.random.default_rng(0).normal(size=300)
    expected = np.correlate(trace, MIXED, "full")[len(MIXED) - 1 :] / (MIXED @ MIXED)
    assert correlate(gather(trace), gather(MIXED)).data[0] == pytest.approx(expected, abs=1e-5)


def test_the_baselines_whiten_alike_but_only_one_turns_the_phase():
    trace = gather(np.roll(0.8 ** np.arange(400), 200))  # its inverse is (1, -0.8)
    spiked = spiking_deconvolution(trace, 0.1, prewhitening=1e-9).data[0]
    assert spiked == pytest.approx(np.eye(1, 400, 200)[0], abs=1e-5)
    spectrum = np.fft.rfft(zero_phase_deconvolution(trace, 0.1, prewhitening=1e-9).data[0])
    original = np.fft.rfft(trace.data[0])
    assert spectrum == pytest.approx(original / np.abs(original), abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda g: extract_wavelets(g, 0.01), "give between"),
        (lambda g: extract_wavelets(g, 0.5, lifter=0), "give a lifter"),
        (lambda g: extract_wavelets(g, 0.5, onsets=[1, 2]), "one for each"),
        (lambda g: stack_wavelets(extract_wavelets(g, 0.5, onsets=99)), "no trace gave a wavelet"),
        (lambda g: deconvolve(g, g, water_level=0), "water level"),
        (lambda g: deconvolve(g, replace(g, sample_rate=125)), "at 120 samples/s"),
        (lambda g: spiking_deconvolution(g, 0.5, prewhitening=0), "prewhitening"),
    ],
)
def test_bad_settings_are_explained(call, message):
    with pytest.raises(InputError, match=message):
        call(gather(MIXED))


if __name__ == "__main__":
    for name, wavelet in (("mixed", MIXED), ("minimum", MINIMUM)):
        for noise in (0, 0.1, 0.25):
            print(
                name, noise, *(f"{k} {v:.3f}" for k, v in scores(wavelet, noise).items()), sep=", "
            )
