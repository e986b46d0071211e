"""Deconvolution beside rf, H-kappa beside seispy, and the two problems of Zhang (2005) in full."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import acquisition
from acquisition import load_plan
from processing import receiver_functions as ours
from processing.synthetics.plane_waves import plane_wave_response

DT, SAMPLES, GAUSS = 0.05, 2400, 2.5
HERTZ = np.fft.rfftfreq(4 * SAMPLES, DT)
CRUST = ours.Column([0, 35e3], [6300, 8100], [3600, 4600], [2800, 3300])
STATION = ours.Station("A", 45, -78)


@pytest.fixture(autouse=True)
def one_thread(monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "1")


def best_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def exact(rays):
    pulse = np.exp(-((np.pi * HERTZ / GAUSS) ** 2))
    up, out = np.stack([plane_wave_response(CRUST, ray.slowness, HERTZ) for ray in rays], axis=1)
    data = np.roll(np.fft.irfft(out / up * pulse), 200, axis=1)[:, :SAMPLES]
    return ours.ReceiverFunctions(data / np.fft.irfft(pulse)[0], DT, -10, rays, GAUSS), up, out


def fan(count):
    return [ours.Ray(STATION, 0, slowness) for slowness in np.linspace(4e-5, 8e-5, count)]


def test_iterative_deconvolution_is_a_hundred_times_as_fast_as_rfs():
    peer = pytest.importorskip("rf.deconvolve")
    random, (truth, up, out) = np.random.default_rng(0), exact(fan(40))
    sources = np.zeros((40, 4 * SAMPLES))
    sources[:, 200:400] = random.normal(size=(40, 200)) * np.exp(-np.arange(200) / 60)
    spectra = np.fft.rfft(sources) * np.exp(-(HERTZ**2))
    vertical, radial = np.fft.irfft(spectra * [up, out])[..., :SAMPLES]
    vertical, radial = [vertical, radial] + random.normal(size=(2, 40, SAMPLES)) * (
        0.02 * np.abs(vertical).max(axis=1, keepdims=True)
    )
    hertz = GAUSS / (np.pi * np.sqrt(2))
    contenders = {
        "Shotpoint": (20, lambda: ours.deconvolve_iterative(radial, vertical, DT).data),
        "rf": (2, lambda: [
            peer.deconv_iterative([r], z, 1 / DT, gauss=hertz, itmax=200)[0][0]
            for r, z in zip(radial, vertical, strict=True)
        ]),
    }  # fmt: skip
    rates, quality = {}, {}
    for name, (repeats, work) in contenders.items():
        seconds, traces = best_seconds(work, repeats)
        rates[name] = len(traces) / seconds
        quality[name] = np.mean(
            [np.corrcoef(a, b)[0, 1] for a, b in zip(traces, truth.data, strict=True)]
        )
        print(f"\n{name}: {rates[name]:,.0f} traces/s, correlation {quality[name]:.4f}", end="")
    print(f"\nratio {rates['Shotpoint'] / rates['rf']:.0f}")
    assert quality["Shotpoint"] >= quality["rf"] - 0.001
    assert rates["Shotpoint"] >= 100 * rates["rf"]


@pytest.mark.parametrize("noise", [0.05, 0.2])
def test_h_kappa_with_its_bootstrap_is_ten_times_as_fast_as_seispys_without(noise):
    """Ps is about 0.13. Run with OPENBLAS_NUM_THREADS=1, or idle threads count as work."""
    peer, clean = pytest.importorskip("seispy.hk"), exact(fan(200))[0]
    white = np.random.default_rng(0).normal(size=clean.data.shape)
    smooth = ndimage.gaussian_filter1d(white, 1 / (np.sqrt(2) * GAUSS * DT))
    data = clean.data + noise * smooth / smooth.std()
    functions, slowness = replace(clean, data=data), 1000 * clean.slowness
    axes = np.linspace(20, 60, 401), np.linspace(1.6, 2, 201)
    theirs, _ = best_seconds(lambda: peer.hkstack(data, 10, DT, slowness, *axes), 3)
    search = {"thickness": (20e3, 60e3), "nodes": (401, 201)}
    plain, _ = best_seconds(lambda: ours.h_kappa(functions, bootstrap=0, **search), 10)
    drawn, result = best_seconds(lambda: ours.h_kappa(functions, **search), 10)
    print(f"\nnoise {noise}: seispy {theirs:.3f} s; Shotpoint {drawn:.3f} s with 200 draws")
    print(f"ratio {theirs / drawn:.0f}, and {theirs / plain:.0f} with no bootstrap")
    assert result.thickness == pytest.approx(35e3, abs=max(150, 3 * result.errors[0]))
    assert theirs >= 10 * drawn


def solve_the_thesis():
    rays = [ray for own in load_plan("southern-ontario-2005").p_waves.values() for ray in own]
    rays = [rays[row] for row in np.linspace(0, len(rays) - 1, 935, dtype=int)]
    parts = [exact(rays[at : at + 55])[0] for at in range(0, 935, 55)]
    crs = ours.Grid.under([ray.station for ray in rays], cell=15e3, layer=5e3, max_depth=90e3).crs
    axes = 15e3 * (np.arange(40) - 16.5), 15e3 * (np.arange(34) - 14.5), 5e3 * (np.arange(18) + 0.5)
    began = time.process_time()
    image = ours.Scattering(
        ours.ReceiverFunctions.concatenate(parts), model=CRUST, grid=ours.Grid(crs, *axes)
    ).invert()
    moho = ours.map_moho([image]).under([ray.station for ray in rays])["scattering"]
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return 3 * image.values["dvs"].size, np.median(moho), time.process_time() - began, peak


def test_the_whole_scattering_problem_is_solved_jointly_in_two_gigabytes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        unknowns, moho, seconds, peak = pool.submit(solve_the_thesis).result()
    print(f"\n935 traces, {unknowns:,} unknowns: {seconds:.0f} s, {peak / 1e9:.2f} GB at the peak")
    assert (unknowns, moho) == (73_440, pytest.approx(35e3, abs=1500))
    assert peak < 2e9


def test_southern_ontario(tmp_path):
    summary = acquisition.rehearse("southern-ontario-2005", tmp_path)
    print(f"\n{summary}")
    assert summary["moho"]["average"]["stations"] == 29
    assert summary["moho"]["average"]["rms_km"] < 2
    graben = summary["belts"]["graben"]
    assert graben["thinning_km"] > graben["true_thinning_km"] / 2
