"""Joint tomography: accuracy on draws that played no part in its design, and its cost."""

import time
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import griddata

from processing.formats import read_picks
from processing.formats.rayinvr import read_v_in
from processing.tomography import Boundary, Settings, invert, invert_refractor
from tests.processing.tomography import crusts

MOHO = Settings(interfaces=(Boundary("Moho", "PmP", "Pn"),), statics=True)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("SHOTPOINT_THREADS", "1")


def timed(*arguments):
    start = time.process_time()
    return invert(*arguments), time.process_time() - start


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def test_random_crusts():
    errors, within, seconds = [], [], []
    for kind in crusts.KINDS:
        for seed in (101, 102, 103):
            model = crusts.crust(kind, seed)
            tomogram, cost = timed(crusts.crustal_survey(model, seed), MOHO)
            moho = tomogram.interfaces[0]
            wrong, sigma = crusts.depth_errors(model, moho)
            true, covered = model.to_grid(*tomogram.model.axes).velocity, tomogram.model.covered
            found, start = (
                np.nanmean(np.abs(m.velocity - true)[covered])
                for m in (tomogram.model, tomogram.start)
            )
            length = len(wrong) * (moho.x[1] - moho.x[0])
            print(
                f"\n{kind}: {rms(wrong):.0f} m, {length / 1e3:.0f} km, {found / start:.2f}",
                end="",
            )
            assert length > 100e3 and found < start
            errors.append(rms(wrong))
            within.extend(np.abs(wrong) < 2 * sigma)
            seconds.append(cost)
    print(
        f"\nmedian {np.median(errors):.0f} m, worst {max(errors):.0f} m, "
        f"{np.mean(within):.1%} within twice sigma, {np.median(seconds):.1f} s"
    )
    assert np.median(errors) < 500 and max(errors) < 1200
    assert 0.85 < np.mean(within) < 0.98


def test_random_soils():
    errors, within = [], []
    for seed in range(100, 120):
        model = crusts.soil(seed)
        with warnings.catch_warnings(action="ignore"):
            tomogram = invert_refractor(
                crusts.soil_survey(model, seed), settings=Settings(ground="stations")
            )
        (bedrock,) = (each for each in tomogram.interfaces if each.name == "bedrock")
        wrong, sigma = crusts.depth_errors(model, bedrock)
        errors.append(rms(wrong) / np.mean(model.depth[-2] - model.depth[0]))
        within.extend(np.abs(wrong) < 2 * sigma)
    print(f"\n{np.sort(errors).round(3)}\n{np.mean(within):.1%} within twice sigma")
    assert np.mean(np.less(errors, 0.15)) >= 0.95  # The cover's unseen base misleads one line.


def test_zelts_example_7(field_data):
    folder = field_data / "wideangle_zelt_example7"
    settings = Settings(phases=("1",), interfaces=(Boundary("Moho", "3", "5"),))
    tomogram, seconds = timed(read_picks(folder / "tx.in"), settings)
    wrong, _ = crusts.depth_errors(read_v_in(folder / "v.in").model, tomogram.interfaces[0])
    print(f"\n{1e3 * tomogram.rms:.0f} ms, Moho {rms(wrong):.0f} m from Zelt's, {seconds:.1f} s")
    assert tomogram.rms < 0.075 and rms(wrong) < 2000


def test_tasmania(field_data):
    picks, settings = (
        read_picks(field_data / "wideangle3d_tasmania/picks.csv"),
        replace(MOHO, statics=False),
    )
    tracemalloc.start()
    tomogram, seconds = timed(picks, settings)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    fewer = invert(picks.select(np.random.default_rng(2).random(len(picks)) > 0.2), settings)
    one, other = tomogram.interfaces[0], fewer.interfaces[0]
    moved = (one.depth - griddata((other.x, other.y), other.depth, (one.x, one.y), "nearest"))[
        one.held
    ]
    print(
        f"\n{1e3 * tomogram.rms:.0f} ms, moved {rms(moved):.0f} m, "
        f"{seconds:.0f} s, {peak / 1e9:.2f} GB"
    )
    assert tomogram.rms < 0.16 and rms(moved) < 1500 and peak < 2e9


def test_time_is_linear_in_the_shots():
    model, settings = crusts.crust("shield", 101), replace(MOHO, iterations=2)
    few, many = (timed(crusts.crustal_survey(model, 1, shots=n), settings)[1] for n in (8, 32))
    print(f"\nfour times the shots take {many / few:.1f} times as long")
    assert many < 4.4 * few
