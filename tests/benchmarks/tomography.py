"""Koenigsee beside pyGIMLi, and Red Lake at full size.

pyGIMLi needs an environment of its own: set PYGIMLI_PYTHON to that environment's python.
"""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest

from acquisition import load_plan
from processing.formats import read_picks
from processing.tomography import Settings, invert
from tests.processing.tomography import near_surface

PYGIMLI = """
import sys, time
import numpy as np
from pygimli.physics import traveltime
data = traveltime.load(sys.argv[1])
data["err"] = np.full(data.size(), 5e-4)
start, manager = time.process_time(), traveltime.TravelTimeManager(data)
manager.invert(secNodes=3, paraMaxCellSize=5, zWeight=0.2, vTop=500, vBottom=5000, verbose=False)
print(time.process_time() - start, np.sqrt(np.mean((manager.inv.response - data["t"]) ** 2)))
"""


def timed(*arguments, **options):
    start = time.process_time()
    return invert(*arguments, **options), time.process_time() - start


def test_koenigsee(field_data, monkeypatch):
    python = os.environ.get("PYGIMLI_PYTHON") or pytest.skip("needs PYGIMLI_PYTHON")
    monkeypatch.setenv("SHOTPOINT_THREADS", "1")
    path = field_data / "picks_koenigsee/koenigsee.sgt"
    runs = [timed(read_picks(path), Settings(sigma=5e-4)) for _ in range(3)]
    found, seconds = min(runs, key=lambda run: run[1])
    peer = subprocess.run([python, "-c", PYGIMLI, path], capture_output=True, check=True).stdout
    their_seconds, their_rms = map(float, peer.split()[-2:])
    print(
        f"\nKoenigsee: {1e3 * found.rms:.3f} ms RMS in {seconds:.2f} s; pyGIMLi "
        f"{1e3 * their_rms:.3f} ms in {their_seconds:.1f} s ({their_seconds / seconds:.0f} times)"
    )
    assert found.rms <= 0.55e-3
    assert 10 * seconds <= their_seconds


@pytest.fixture(scope="module")
def red_lake(tmp_path_factory):
    """A rehearsal in a process of its own: its folder, and what it used."""
    folder = tmp_path_factory.mktemp("red-lake")
    program = "from acquisition.commands import main; main()"
    command = [sys.executable, "-c", program, "rehearse", "red-lake", "--out", str(folder)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    assert status == 0
    return folder, usage


def test_red_lake(red_lake):
    folder, usage = red_lake
    summary = json.loads((folder / "summary.json").read_text())
    fit, memory = summary["volume"], 1024 * usage.ru_maxrss
    levels = {at["depth_m"]: round(at["semblance"], 2) for at in summary["checkers"]["levels"]}
    print(
        f"\nRed Lake: {usage.ru_utime + usage.ru_stime:.0f} s of CPU, {memory / 1e9:.2f} GB, "
        f"chi-squared {fit['chi2']:.2f}; median semblance by depth {levels}"
    )
    assert (summary["shots"], fit["nodes"]) == (625, [481, 871, 16])
    assert fit["picks"] == pytest.approx(490_000, rel=0.01)
    assert memory < 4e9
    assert fit["chi2"] <= 1.5
    assert min(value for depth, value in levels.items() if depth <= 600) >= 0.7


def test_time_is_linear_in_the_shots(red_lake):
    """One iteration at a fixed lambda, so that every run does the same work for each shot."""
    picks = read_picks(red_lake[0] / "field/picks.csv")
    extent = load_plan("red-lake").pick_model.recipe.volume_m
    settings = Settings(extent=extent, spacing=100, iterations=1, trade_off=500)
    shots = np.unique(picks.shot)
    parts = [picks.select(np.isin(picks.shot, shots[::every])) for every in (4, 2, 1)]
    quarter, half, whole = (timed(part, settings)[1] for part in parts)
    print(f"\nRed Lake with 157, 313 and 625 shots: {quarter:.0f}, {half:.0f} and {whole:.0f} s")
    assert whole <= 4.4 * quarter


@pytest.mark.parametrize("kind", near_surface.KINDS)
def test_near_surface_lines(kind):
    """Seeds that played no part in any choice, with true uncertainties and with a third of them."""
    lines = [near_surface.draw(kind, seed) for seed in range(5000, 5008)]
    for share in (1, 1 / 3):
        found = [(invert(p, Settings(sigma=share * p.sigma[0])), earth) for p, earth in lines]
        start, result = np.transpose([near_surface.errors(*pair) for pair in found])
        print(
            f"\n{kind}, uncertainties x {share:.2f}: {np.median(result):.0f} m/s from "
            f"{np.median(start):.0f}; at worst {np.max(result / start):.2f} of the start's"
        )
        assert np.all(result < start)
